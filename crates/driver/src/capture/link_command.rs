//! Reads a linker's command line.

use std::path::{Path, PathBuf};

use crate::objects::formats::resolved;

/// Options whose value could be taken for an input.
const WITH_VALUE: &str = "soname h rpath rpath-link R T script version-script dynamic-list dynamic-linker Map plugin \
    just-symbols out-implib exclude-libs dependency-file m z e";

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Product {
    #[default]
    Executable,
    SharedLibrary,
    /// `-r`
    Object,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Members {
    #[default]
    Needed,
    /// `--whole-archive`
    All,
}

#[derive(Debug, Default)]
pub(super) struct LinkCommand {
    pub product: Product,
    pub output: Option<String>,
    /// In order. A library that is in none of the named folders is the system's, and is not among them.
    pub inputs: Vec<(PathBuf, Members)>,
    /// `-u`
    pub wanted: Vec<String>,
    /// `--wrap`
    pub wrapped: Vec<String>,
}

enum Named<'a> {
    File(&'a str),
    /// With the extensions to try.
    Library(&'a str, &'a [&'a str]),
}

impl LinkCommand {
    /// `library_path` is the variable `LIBRARY_PATH`.
    pub fn parse(directory: &Path, words: &[String], library_path: Option<&String>) -> LinkCommand {
        let (any, only_static): (&[_], &[_]) = (&["so", "a"], &["a"]);
        let mut command = LinkCommand::default();
        let (mut named, mut folders, mut saved) = (Vec::new(), Vec::new(), Vec::new());
        let (mut members, mut extensions) =
            (Members::Needed, if words.iter().any(|word| word == "-static") { only_static } else { any });
        let mut words = words.iter().map(String::as_str);
        while let Some(word) = words.next() {
            let (option, joined) = match word.split_at_checked(2) {
                _ if word == "-" || !word.starts_with('-') => {
                    named.push((Named::File(word), members));
                    continue;
                }
                Some((short @ ("-l" | "-L"), value)) => (short, value),
                _ => word.split_once('=').unwrap_or((word, "")),
            };
            let mut value = || if joined.is_empty() { words.next().unwrap_or_default() } else { joined };
            match option.trim_start_matches('-') {
                "l" | "library" => named.push((Named::Library(value(), extensions), members)),
                "L" | "library-path" => folders.push(value()),
                "o" | "output" => command.output = Some(value().to_owned()),
                "u" | "undefined" | "require-defined" | "entry" => command.wanted.push(value().to_owned()),
                "wrap" => command.wrapped.push(value().to_owned()),
                "shared" | "Bshareable" => command.product = Product::SharedLibrary,
                "r" | "relocatable" => command.product = Product::Object,
                "whole-archive" => members = Members::All,
                "no-whole-archive" => members = Members::Needed,
                "Bstatic" | "dn" => extensions = only_static,
                "Bdynamic" | "dy" => extensions = any,
                "push-state" => saved.push((members, extensions)),
                "pop-state" => (members, extensions) = saved.pop().unwrap_or((members, extensions)),
                other if WITH_VALUE.split(' ').any(|listed| listed == other) => drop(value()),
                _ => {}
            }
        }
        folders.extend(library_path.iter().flat_map(|list| list.split(':')));
        let find = |named| match named {
            Named::File(path) => Some(resolved(directory, path)),
            Named::Library(name, extensions) => {
                let file = |extension| name.strip_prefix(':').map_or(format!("lib{name}.{extension}"), str::to_owned);
                let within = |folder| extensions.iter().map(move |extension| Path::new(folder).join(file(extension)));
                folders.iter().flat_map(within).map(|path| resolved(directory, path)).find(|path| path.is_file())
            }
        };
        command.inputs = named.into_iter().filter_map(|(named, members)| Some((find(named)?, members))).collect();
        command
    }
}
