//! What `--exclude` and `--program` name.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use wildmatch::WildMatch;

pub(crate) struct Choice {
    excluded: Vec<WildMatch>,
    programs: Vec<String>,
    working_directory: PathBuf,
}

impl Choice {
    pub fn new(excluded: &[String], programs: &[String]) -> Choice {
        let pattern = |typed: &String| WildMatch::new(&format!("*/{}/*", as_components(typed)));
        Choice {
            excluded: excluded.iter().map(pattern).collect(),
            programs: programs.to_vec(),
            working_directory: std::env::current_dir().unwrap_or_default(),
        }
    }

    /// A pattern names whole components of a path, or a member of an archive.
    pub fn excludes(&self, name: &str) -> bool {
        // `--exclude build` does not mean all of a project that lies in /build.
        let shared = self.working_directory.ancestors().find(|ancestor| Path::new(name).starts_with(ancestor));
        let shared = shared.and_then(Path::to_str).unwrap_or_default();
        self.excluded.iter().any(|pattern| {
            let matches = |name| pattern.matches(&format!("/{}/", as_components(name)));
            matches(name) && (!matches(shared) || matches(name.strip_prefix(shared).unwrap_or(name)))
        })
    }

    pub fn names_programs(&self) -> bool {
        !self.programs.is_empty()
    }

    /// Keeps the programs that `--program` names, by the end of their path, with or without its extensions.
    pub fn keep_programs<T>(&self, programs: &mut Vec<T>, name: impl Fn(&T) -> String) -> Result<()> {
        let means = |typed: &str, name: &str| {
            ["", ".*"].iter().any(|extension| {
                WildMatch::new(&format!("*/{}{extension}", as_components(typed)))
                    .matches(&format!("/{}", as_components(name)))
            })
        };
        let names: Vec<_> = programs.iter().map(&name).collect();
        if let Some(typed) = self.programs.iter().find(|typed| !names.iter().any(|name| means(typed, name))) {
            bail!("there is no program `{typed}`; the programs are: {}", names.join(", "));
        }
        programs
            .retain(|program| !self.names_programs() || self.programs.iter().any(|typed| means(typed, &name(program))));
        Ok(())
    }
}

fn as_components(name: &str) -> String {
    name.trim_start_matches("./").replace(['(', ')'], "/").trim_matches('/').to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn excludes(pattern: &str, name: &str) -> bool {
        Choice { working_directory: "/build/app".into(), ..Choice::new(&[pattern.to_owned()], &[]) }.excludes(name)
    }

    #[test]
    fn exclusions_name_whole_components() {
        assert!(excludes("tests/", "build/tests/a.o") && excludes("a.o", "a.o") && excludes("./b/*.o", "./b/a.o"));
        assert!(excludes("a.o", "lib.a(a.o)") && excludes("lib.a(a.o)", "b/lib.a(a.o)"));
        assert!(!excludes("a.o", "data.o") && !excludes("test", "tests/a.o"));
    }

    #[test]
    fn the_place_of_the_project_excludes_nothing() {
        assert!(!excludes("build", "/build/app/a.c") && excludes("build", "/build/app/build/a.c"));
        assert!(excludes("/build/app/tests", "/build/app/tests/a.c"));
    }
}
