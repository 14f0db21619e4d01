//! A finding written out, so that it outlives the analysis of its program.

use std::fmt;
use std::sync::{Arc, OnceLock};

use flare_cli::printable;
use flare_driver::{Action, File, Place, Step};

use crate::finding::Threat;
use crate::fingerprint::{Identity, Key};
use crate::flow::Confidence;
use crate::spec::{SourceClass, Subject};

pub(super) struct Card {
    pub rule: usize,
    pub identity: Identity,
    pub at: Arc<Call>,
    /// Never empty, and the most threatening first. Those of a shown finding are all shown.
    pub ways: Vec<Way>,
    /// The programs that have it.
    pub programs: Vec<usize>,
}

/// How one source reaches a finding.
pub(super) struct Way {
    pub source: Arc<Call>,
    pub sink: Arc<Call>,
    pub confidence: Confidence,
    pub threat: Threat,
    /// Of its flow.
    pub identity: Identity,
    pub is_precise: bool,
    /// Empty unless the format asked for it.
    pub path: Vec<Arc<Move>>,
}

/// A source, a sink, or the call of a wrapper.
pub(super) struct Call {
    pub key: Key,
    pub name: String,
    pub position: Position,
    pub subject: Subject,
    pub argument: Option<u32>,
    pub parameter: Option<usize>,
    pub class: Option<SourceClass>,
    pub literal: Option<String>,
    /// It goes through a pointer that has other possible targets.
    pub is_guess: bool,
}

/// A step of a path.
pub(super) struct Move {
    /// Its ids are those of a program that may be gone.
    pub step: Step,
    pub position: Position,
    pub description: String,
    pub callee: Option<String>,
    pub holder: Option<Arc<str>>,
    /// It is at the function or call that the user asked for.
    pub is_waypoint: bool,
}

pub(super) struct Position {
    pub file: Option<Arc<SourceFile>>,
    pub line: Option<u32>,
    pub column: Option<u32>,
    pub function: String,
}

/// A file, which is read when a line of it is first wanted.
pub(super) struct SourceFile {
    pub file: File,
    lines: OnceLock<Vec<String>>,
}

impl Card {
    pub fn leading(&self) -> &Way {
        &self.ways[0]
    }

    pub fn confidence(&self) -> Confidence {
        self.leading().confidence
    }

    /// Whether it stands at the call of a wrapper, rather than at the sink.
    pub fn is_wrapped(&self) -> bool {
        self.at.key != self.leading().sink.key
    }

    /// Takes in the same finding of another program.
    pub fn absorb(&mut self, other: Card) {
        self.programs.extend(other.programs);
        self.programs.dedup();
        self.ways.extend(other.ways);
        self.ways.sort_by(|a, b| a.threat.cmp(&b.threat));
        let (is_shown, mut seen) = (self.confidence().is_shown(), rustc_hash::FxHashSet::default());
        self.ways.retain(|way| way.confidence.is_shown() == is_shown && seen.insert(way.source.key));
    }
}

impl Move {
    pub fn action(&self) -> Action {
        self.step.action
    }
}

impl Position {
    pub fn place(&self) -> Place<'_> {
        let file = self.file.as_ref().map(|source| source.file.name.as_str());
        Place { file, line: self.line, column: self.column, function: &self.function }
    }

    pub fn code(&self) -> Option<&str> {
        self.file.as_ref()?.lines().get(self.line? as usize - 1).map(String::as_str)
    }

    /// Whether it is in a system header or in Rust's standard library.
    pub fn is_in_library(&self) -> bool {
        const ROOTS: [&str; 4] = ["/usr/include", "/usr/lib", "/usr/local/include", "/rustc"];
        self.file.as_ref().is_some_and(|source| {
            let path = &source.file.path;
            ROOTS.iter().any(|root| path.starts_with(root))
                || path.iter().any(|part| part == "rustlib" || part == "c++")
        })
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.place().fmt(f)
    }
}

impl SourceFile {
    pub fn new(file: &File) -> SourceFile {
        SourceFile { file: File { name: file.name.clone(), path: file.path.clone() }, lines: OnceLock::new() }
    }

    /// Empty for a file that cannot be read.
    pub fn lines(&self) -> &[String] {
        self.lines.get_or_init(|| self.file.read_lines().unwrap_or_default())
    }

    pub fn printable_name(&self) -> String {
        printable(&self.file.name).into_owned()
    }
}
