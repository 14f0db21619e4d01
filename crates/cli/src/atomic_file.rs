//! Files that appear whole or not at all.
//!
//! The file has no name while it is written, so a crash, Ctrl-C or a full disk leaves nothing behind.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD, linkat};

/// A file that replaces its target on [`commit`](Self::commit), and vanishes if dropped before.
pub struct AtomicFile {
    file: File,
    target: PathBuf,
}

impl AtomicFile {
    pub fn create(target: &Path) -> io::Result<AtomicFile> {
        // Write through a symbolic link, not over it.
        let target = fs::canonicalize(target).or_else(|_| std::path::absolute(target))?;
        fs::metadata(directory_of(&target))?;
        Ok(AtomicFile { file: tempfile::tempfile_in(directory_of(&target))?, target })
    }

    pub fn commit(self) -> io::Result<()> {
        let named =
            tempfile::Builder::new().prefix(".flare").make_in(directory_of(&self.target), |name| self.name(name))?;
        if let Ok(replaced) = fs::metadata(&self.target) {
            fs::set_permissions(named.path(), replaced.permissions())?;
        }
        named.persist(&self.target).map_err(|failure| failure.error)
    }

    fn name(&self, name: &Path) -> io::Result<()> {
        let descriptor = format!("/proc/self/fd/{}", self.file.as_raw_fd());
        if linkat(CWD, descriptor, CWD, name, AtFlags::SYMLINK_FOLLOW).is_ok() {
            return Ok(());
        }
        // Not every file system can give a name to a file that has none.
        let (mut written, mut copy) = (&self.file, File::create_new(name)?);
        let copied = written.rewind().and_then(|()| io::copy(&mut written, &mut copy));
        copied.map(drop).inspect_err(|_| drop(fs::remove_file(name)))
    }
}

fn directory_of(file: &Path) -> &Path {
    file.parent().unwrap_or(file)
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
