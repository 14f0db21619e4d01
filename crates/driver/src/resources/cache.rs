//! Results of earlier runs, by a hash of all that they depend on.
//!
//! An entry appears whole or not at all, and ends in a checksum. Every failure here only means a rebuild.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::ops::Deref;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use flare_cli::AtomicFile;
use memmap2::{Mmap, MmapOptions};
use xxhash_rust::xxh3::Xxh3Default;

const EXTENSION: &str = "flare-cache";

#[derive(Clone)]
pub(crate) struct Cache {
    pub directory: PathBuf,
    pub capacity: u64,
}

/// An entry whose checksum holds.
pub(crate) struct Payload(Mmap);

impl Deref for Payload {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0[..self.0.len() - size_of::<u128>()]
    }
}

impl Cache {
    pub fn default_directory() -> Option<PathBuf> {
        let configured = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
        Some(configured.or_else(|| Some(std::env::home_dir()?.join(".cache")))?.join("flare"))
    }

    pub fn holds(&self, key: u128) -> bool {
        self.path(key).is_file()
    }

    pub fn load(&self, key: u128) -> Option<Payload> {
        let file = File::open(self.path(key)).ok()?;
        // SAFETY: entries are replaced by renaming and removed by unlinking, so a mapped file never changes.
        #[allow(unsafe_code)]
        let bytes = unsafe { MmapOptions::new().populate().map(&file) }.ok()?;
        let (payload, stored) = bytes.split_last_chunk()?;
        let mut checksum = checksum_for(key);
        checksum.update(payload);
        if checksum.digest128() != u128::from_le_bytes(*stored) {
            return None;
        }
        // Eviction goes by this date.
        let _ = file.set_modified(SystemTime::now());
        Some(Payload(bytes))
    }

    pub fn store(&self, key: u128, produce: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        self.add(key, produce)?;
        self.evict()
    }

    /// Stores one of many entries. Call [`evict`](Self::evict) after the last.
    pub fn add(&self, key: u128, produce: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        fs::DirBuilder::new().recursive(true).mode(0o700).create(&self.directory)?;
        let entry = Entry { file: AtomicFile::create(&self.path(key))?, checksum: checksum_for(key) };
        let mut buffered = BufWriter::with_capacity(1 << 16, entry);
        produce(&mut buffered)?;
        let Entry { mut file, checksum } = buffered.into_inner().map_err(io::IntoInnerError::into_error)?;
        file.write_all(&checksum.digest128().to_le_bytes())?;
        file.commit()
    }

    /// Removes the least recently used entries that do not fit. Other files in the directory are left alone.
    pub fn evict(&self) -> io::Result<()> {
        let describe = |path: &Path| fs::metadata(path).and_then(|file| Ok((file.modified()?, file.len()))).ok();
        let mut entries: Vec<_> = fs::read_dir(&self.directory)?
            .filter_map(|entry| Some(entry.ok()?.path()).filter(|path| path.extension() == Some(EXTENSION.as_ref())))
            .filter_map(|path| Some((describe(&path)?, path)))
            .collect();
        entries.sort();
        let mut kept = 0;
        for ((_, size), path) in entries.into_iter().rev() {
            if kept + size <= self.capacity {
                kept += size;
            } else {
                // A concurrent run may have been first.
                let _ = fs::remove_file(path);
            }
        }
        Ok(())
    }

    fn path(&self, key: u128) -> PathBuf {
        self.directory.join(format!("{key:032x}.{EXTENSION}"))
    }
}

/// Starts from the key, so that an entry under another's name is refused too.
fn checksum_for(key: u128) -> Xxh3Default {
    let mut checksum = Xxh3Default::new();
    checksum.update(&key.to_le_bytes());
    checksum
}

struct Entry {
    file: AtomicFile,
    checksum: Xxh3Default,
}

impl Write for Entry {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.file.write(bytes)?;
        self.checksum.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn damage_of_any_kind_is_a_miss() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache { directory: folder.path().join("new"), capacity: 1000 };
        cache.store(1, |out| out.write_all(b"payload")).unwrap();
        assert_eq!(&*cache.load(1).unwrap(), b"payload");
        let whole = fs::read(cache.path(1)).unwrap();
        fs::write(cache.path(2), &whole).unwrap();
        assert!(cache.load(2).is_none());
        for at in 0..whole.len() {
            let mut flipped = whole.clone();
            flipped[at] ^= 1;
            for damaged in [&flipped, &whole[..at]] {
                fs::write(cache.path(1), damaged).unwrap();
                assert!(cache.load(1).is_none());
            }
        }
    }

    #[test]
    fn the_least_recently_used_entry_makes_room() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache { directory: folder.path().to_owned(), capacity: 250 };
        let foreign = folder.path().join("notes.txt");
        fs::write(&foreign, [0; 999]).unwrap();
        for key in [1, 2] {
            cache.store(key, |out| out.write_all(&[0; 100])).unwrap();
            File::open(cache.path(key)).unwrap().set_modified(SystemTime::now() - Duration::from_secs(60)).unwrap();
        }
        cache.load(1).unwrap();
        cache.store(3, |out| out.write_all(&[0; 100])).unwrap();
        assert_eq!([1, 2, 3].map(|key| cache.load(key).is_some()), [true, false, true]);
        assert!(foreign.exists());
    }
}
