//! Code that belongs to a program and was not analysed.

use std::collections::BTreeMap;
use std::fmt;

use flare_cli::count;
use serde::Serialize;

use super::object::{Gap, Object};

pub(crate) const BUILD_FAILED: &str = "build-failed";
pub(crate) const CLEAN_BUILD: &str = "clean the build (`make clean`, `cargo clean`) and run this again";

/// Something that was left out of the analysis, so that a clean report proves less than it seems to.
///
/// It displays as the text for a person, and serialises as the object for JSON.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Omission {
    /// A fixed word for tools, such as `build-failed` or `not-compiled`.
    pub kind: &'static str,
    /// What was left out and how much, as one sentence without its full stop.
    pub message: String,
    /// What to do about it, likewise.
    pub cure: String,
    /// Every file concerned. There may be none.
    pub files: Vec<String>,
}

impl fmt::Display for Omission {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}; {}", self.message, self.cure)
    }
}

/// "a", "a and b", "a, b, c and 4 more".
pub(crate) fn such_as(names: &[String]) -> String {
    const LISTED: usize = 3;
    match names {
        [] => String::new(),
        [only] => only.clone(),
        [first @ .., last] if first.len() <= LISTED => format!("{} and {last}", first.join(", ")),
        _ => format!("{} and {} more", names[..LISTED].join(", "), names.len() - LISTED),
    }
}

/// One omission for each reason why some of these objects have no bitcode.
pub(crate) fn gaps_in<'a>(objects: impl IntoIterator<Item = &'a Object>) -> Vec<Omission> {
    let mut gaps = BTreeMap::<&str, Option<&Gap>>::new();
    for object in objects.into_iter().filter(|object| !object.is_excluded()) {
        let gap = gaps.entry(&object.name).or_default();
        *gap = gap.or(object.code.as_ref().err());
    }
    let mut by_kind = BTreeMap::<_, (&Gap, Vec<String>)>::new();
    for (name, gap) in gaps.iter().filter_map(|(&name, &gap)| Some((name, gap?))) {
        by_kind.entry(wording(gap).0).or_insert((gap, Vec::new())).1.push(name.to_owned());
    }
    let omission = |(first, files): (&Gap, Vec<String>)| {
        let (kind, reason, cure) = wording(first);
        let (number, total) = (files.len(), count(gaps.len(), "file"));
        let mut message = format!("left out {number} of {total}, {reason}: {}", such_as(&files));
        if let Gap::NotCompiled(cause) | Gap::Unreadable(cause) = first {
            message += &format!(" ({cause})");
        }
        Omission { kind, message, cure, files }
    };
    by_kind.into_values().map(omission).collect()
}

/// The kind, the reason and the cure.
fn wording(gap: &Gap) -> (&'static str, &'static str, String) {
    let (kind, reason, cure) = match gap {
        Gap::NotCompiled(error) if error.contains("file not found") => (
            "not-compiled",
            "which could not be compiled to bitcode",
            "build the project once if it generates headers, or install the one that is missing",
        ),
        Gap::NotCompiled(_) => (
            "not-compiled",
            "which could not be compiled to bitcode",
            "mend the error, configure the project for clang, or accept the gap with --exclude",
        ),
        Gap::Unreadable(_) => ("unreadable", "which LLVM cannot read", "build it again, or skip it with --exclude"),
        Gap::OtherLanguage => (
            "other-language",
            "not in C, C++ or Rust",
            "its functions count as unknown; describe them with --models, or configure the project without assembly",
        ),
        Gap::Native | Gap::Excluded => (
            "native-code",
            "native objects without bitcode",
            "their functions count as unknown; let Flare run the build, with `-- make` in place of the inputs",
        ),
        Gap::Unseen => {
            let cure = format!("if their sources are in this project, {CLEAN_BUILD}");
            return ("not-captured", "which the build linked but Flare did not see compiled", cure);
        }
    };
    (kind, reason, cure.to_owned())
}
