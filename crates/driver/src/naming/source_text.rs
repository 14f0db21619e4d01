//! The lines of the analysed program, where its files can still be found.

use std::fs;
use std::sync::OnceLock;

use flare_cli::decode_text;
use flare_ir::LocationId;

use crate::{File, Names};

const LARGEST_FILE: u64 = 64 << 20;

/// Reads each file once, when it is first asked for.
pub struct SourceText<'a> {
    names: &'a Names,
    files: Vec<OnceLock<Vec<String>>>,
    /// For single lines: each file's text, and where its lines start.
    texts: Vec<OnceLock<(String, Vec<usize>)>>,
}

impl<'a> SourceText<'a> {
    pub fn new(names: &'a Names) -> SourceText<'a> {
        let files = || names.files().iter();
        SourceText {
            names,
            files: files().map(|_| OnceLock::new()).collect(),
            texts: files().map(|_| OnceLock::new()).collect(),
        }
    }

    /// Empty for a file that cannot be read.
    pub fn lines(&self, file: u32) -> &[String] {
        self.files[file as usize].get_or_init(|| self.names.files()[file as usize].read_lines().unwrap_or_default())
    }

    pub fn line(&self, at: LocationId) -> Option<&str> {
        let location = self.names.location(at);
        let file = location.file? as usize;
        let (text, starts) = self.texts[file].get_or_init(|| {
            let text = self.names.files()[file].read().unwrap_or_default();
            let starts = [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
            (text, starts)
        });
        text[*starts.get((location.line as usize).checked_sub(1)?)?..].lines().next()
    }
}

impl File {
    /// `None` if it cannot be read.
    pub fn read_lines(&self) -> Option<Vec<String>> {
        Some(self.read()?.lines().map(str::to_owned).collect())
    }

    fn read(&self) -> Option<String> {
        // The name comes from the bitcode, and might be that of a pipe or a device.
        fs::metadata(&self.path).ok().filter(|found| found.is_file() && (1..LARGEST_FILE).contains(&found.len()))?;
        decode_text(fs::read(&self.path).ok()?).ok()
    }
}
