//! Which programs a build command is about, for it may have had nothing to do for some of them.
//!
//! Where the command does not tell, all count: one too many costs time, and one too few would hide flows.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::compile::{is_compiler, is_launcher};
use crate::objects::formats::{file_name, resolved};
use crate::objects::native::is_linked;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Goal {
    /// Where the build works: `make -C DIR`, `cmake --build DIR`.
    pub folder: Option<PathBuf>,
    /// The files that are asked for, if nothing else is.
    files: Vec<PathBuf>,
    /// The name of the folder for Cargo's profile.
    profile: Option<String>,
    /// The command is a compiler, which is about nothing but what it makes.
    pub is_single_step: bool,
}

impl Goal {
    pub fn of(directory: &Path, command: &[OsString]) -> Goal {
        let words: Vec<_> = command.iter().map(|word| word.to_string_lossy()).collect();
        let tool = file_name(Path::new(&command[0]));
        let mut goal = Goal {
            folder: None,
            files: Vec::new(),
            profile: (tool == "cargo").then(|| "debug".to_owned()),
            is_single_step: is_compiler(tool) || is_launcher(tool) || tool == "rustc",
        };
        if !["make", "gmake", "ninja", "meson", "cmake", "cargo"].contains(&tool) {
            return goal;
        }
        let (mut targets, mut words) = (Vec::new(), words[1..].iter().map(AsRef::<str>::as_ref));
        while let Some(word) = words.next() {
            let (option, joined) =
                word.strip_prefix("-C").map_or(word.split_once('='), |rest| Some(("-C", rest))).unwrap_or((word, ""));
            let mut value = || if joined.is_empty() { words.next().unwrap_or_default() } else { joined };
            match option {
                "-C" | "--directory" | "--build" | "--target-dir" => {
                    goal.folder = Some(resolved(goal.folder.as_deref().unwrap_or(directory), value()));
                }
                "-r" | "--release" if tool == "cargo" => goal.profile = Some("release".to_owned()),
                "--profile" => goal.profile = Some(value().replace("dev", "debug")),
                "-f" | "--file" => drop(value()),
                _ if word.starts_with('-') || word.contains('=') || word.parse::<u32>().is_ok() => {}
                _ => targets.push(word),
            }
        }
        goal.folder = goal.folder.map(|folder| folder.canonicalize().unwrap_or(folder));
        let file = |target: &&str| goal.folder.as_deref().unwrap_or(directory).join(target).canonicalize().ok();
        let files: Option<Vec<_>> = targets.iter().map(file).collect();
        goal.files = files.filter(|files| files.iter().all(|file| is_linked(file))).unwrap_or_default();
        goal
    }

    /// Whether it is about `output`, which an earlier command made in `directory`.
    pub fn covers(&self, directory: &Path, output: &Path) -> bool {
        // Cargo marks the folder of each profile so.
        let profile = output.ancestors().skip(1).take(3).find(|folder| folder.join(".fingerprint").is_dir());
        !self.is_single_step
            && self.folder.as_ref().is_none_or(|folder| directory.starts_with(folder) || output.starts_with(folder))
            && (self.files.is_empty() || self.files.iter().any(|file| file == output))
            && self.profile.as_ref().zip(profile).is_none_or(|(wanted, folder)| file_name(folder) == wanted)
    }
}
