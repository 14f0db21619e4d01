//! The bitcode of single files, kept for as long as nothing changes that the compiler read.
//!
//! A compilation's key leads to a record of its reads, and that to its products. Each is an entry of the cache.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::fs::{self, Metadata};
use std::hash::Hash;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use rustc_hash::{FxHashMap, FxHashSet};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_128};

use crate::objects::Blob;
use crate::resources::cache::Cache;

/// Raised whenever a stored type or its meaning changes.
const FORMAT: u32 = 3;
/// A file that changed more recently may change again without its date showing it.
const SETTLED: Duration = Duration::from_secs(2);
/// How many folders deep the name in an `#include` is taken to go.
const INCLUDE_DEPTH: usize = 3;

pub(crate) struct Store {
    cache: Option<Cache>,
    /// What this run made or loaded, which no eviction can take from it.
    blobs: Mutex<FxHashMap<u128, Blob>>,
    hashes: Memo<u128>,
    /// Each entry of a folder, and whether it leads to a folder.
    listings: Memo<Arc<FxHashMap<OsString, bool>>>,
}

/// What a compilation depended on.
pub(super) struct Reads {
    began: SystemTime,
    pub files: Vec<PathBuf>,
    /// Where a new file could take the place of one of `files`.
    pub folders: BTreeSet<PathBuf>,
    /// Files that were looked for, and perhaps not found.
    pub sought: Vec<PathBuf>,
}

#[derive(Serialize, Deserialize)]
struct Record {
    files: Vec<PathBuf>,
    folders: BTreeSet<PathBuf>,
    sought: Vec<PathBuf>,
    state: u128,
    products: Vec<u128>,
}

/// Something about each file that is worked out again only when the file changes.
struct Memo<T>(Mutex<FxHashMap<PathBuf, (SystemTime, T)>>);

impl Reads {
    pub fn from_now() -> Reads {
        Reads { began: SystemTime::now(), files: Vec::new(), folders: BTreeSet::new(), sought: Vec::new() }
    }
}

impl Store {
    pub fn new(cache: Option<Cache>) -> Store {
        Store { cache, blobs: Mutex::default(), hashes: Memo(Mutex::default()), listings: Memo(Mutex::default()) }
    }

    pub fn keep(&self, bytes: Vec<u8>) -> Blob {
        let blob = Blob::new(bytes);
        if let Some(cache) = &self.cache {
            // An unwritable cache only means compiling again.
            let _ = cache.add(blob.hash, |out| out.write_all(&blob.bytes));
        }
        lock(&self.blobs).entry(blob.hash).or_insert(blob).clone()
    }

    pub fn blob(&self, hash: u128) -> Option<Blob> {
        if let Some(held) = lock(&self.blobs).get(&hash) {
            return Some(held.clone());
        }
        let blob = Blob { bytes: Arc::new(self.cache.as_ref()?.load(hash)?.to_vec()), hash };
        lock(&self.blobs).insert(hash, blob.clone());
        Some(blob)
    }

    pub fn load<T: DeserializeOwned>(&self, name: impl Hash) -> Option<T> {
        postcard::from_bytes(&self.cache.as_ref()?.load(key_of(name))?).ok()
    }

    pub fn save(&self, name: impl Hash, value: &impl Serialize) {
        if let Some(cache) = &self.cache {
            let _ =
                cache.add(key_of(name), |out| out.write_all(&postcard::to_stdvec(value).map_err(io::Error::other)?));
        }
    }

    pub(super) fn recall(&self, key: u128) -> Option<Vec<Blob>> {
        let record: Record = self.load(key)?;
        (self.state(&record)? == record.state).then(|| record.products.iter().map(|&hash| self.blob(hash)).collect())?
    }

    pub(super) fn remember(&self, key: u128, Reads { began, files, folders, sought }: Reads, products: &[&Blob]) {
        let products = products.iter().map(|product| product.hash).collect();
        let mut record = Record { files, folders, sought, state: 0, products };
        let Some(state) = self.cache.as_ref().and_then(|_| self.state(&record)) else { return };
        record.state = state;
        // Of a file that changed meanwhile, the compiler may have read either text.
        if record.files.iter().all(|file| fs::metadata(file).is_ok_and(|file| changed_at(&file) <= began)) {
            self.save(key, &record);
        }
    }

    pub(super) fn hash_of_file(&self, path: &Path) -> Option<u128> {
        self.hashes.get(path, || Some(xxh3_128(&fs::read(path).ok()?)))
    }

    /// A hash of the files' contents, and of where else there are files of their names.
    fn state(&self, record: &Record) -> Option<u128> {
        let contents = record.files.iter().map(|file| self.hash_of_file(file)).collect::<Option<Vec<_>>>()?;
        let paths = || record.files.iter().chain(&record.sought);
        let file_names: FxHashSet<_> = paths().filter_map(|path| path.file_name()).collect();
        let folder_names: FxHashSet<_> =
            paths().flat_map(|path| path.iter().rev().skip(1).take(INCLUDE_DEPTH)).collect();
        let mut namesakes = BTreeSet::new();
        let mut pending: Vec<_> = record.folders.iter().map(|folder| (folder.clone(), 0)).collect();
        while let Some((folder, depth)) = pending.pop() {
            let Some(entries) = self.listing(&folder) else { continue };
            let is = |name: &OsStr, is_folder| entries.get(name) == Some(&is_folder);
            namesakes.extend(file_names.iter().filter(|name| is(name, false)).map(|name| folder.join(name)));
            let below = folder_names.iter().filter(|name| depth < INCLUDE_DEPTH && is(name, true));
            pending.extend(below.map(|name| (folder.join(name), depth + 1)));
        }
        Some(key_of((contents, namesakes)))
    }

    fn listing(&self, folder: &Path) -> Option<Arc<FxHashMap<OsString, bool>>> {
        let describe = |entry: fs::DirEntry| {
            let is_folder =
                entry.file_type().is_ok_and(|kind| kind.is_dir() || kind.is_symlink() && entry.path().is_dir());
            (entry.file_name(), is_folder)
        };
        self.listings.get(folder, || Some(Arc::new(fs::read_dir(folder).ok()?.flatten().map(describe).collect())))
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        if let Some(cache) = self.cache.as_ref().filter(|_| !lock(&self.blobs).is_empty()) {
            let _ = cache.evict();
        }
    }
}

impl<T: Clone> Memo<T> {
    fn get(&self, path: &Path, work_out: impl FnOnce() -> Option<T>) -> Option<T> {
        let changed = changed_at(&fs::metadata(path).ok().filter(|file| file.is_file() || file.is_dir())?);
        if let Some((_, known)) = lock(&self.0).get(path).filter(|(then, _)| *then == changed) {
            return Some(known.clone());
        }
        let is_settled = changed.elapsed().is_ok_and(|age| age > SETTLED);
        let value = work_out()?;
        if is_settled {
            lock(&self.0).insert(path.to_owned(), (changed, value.clone()));
        }
        Some(value)
    }
}

/// Unlike the time of modification, no program can set this one.
fn changed_at(file: &Metadata) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::new(file.ctime().unsigned_abs(), file.ctime_nsec() as u32)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn key_of(value: impl Hash) -> u128 {
    let mut hasher = Xxh3Default::new();
    (env!("CARGO_PKG_VERSION"), FORMAT, flare_ir::llvm_version(), value).hash(&mut hasher);
    hasher.digest128()
}

/// The prerequisites of the first rule in a file that a compiler wrote for Make.
pub(super) fn dependencies(directory: &Path, list: &Path) -> Vec<PathBuf> {
    let text = String::from_utf8_lossy(&fs::read(list).unwrap_or_default()).replace("\\\n", " ");
    let (_, names) = text.lines().next().and_then(|rule| rule.split_once(": ")).unwrap_or_default();
    let names = names.replace("\\ ", "\0").replace("\\#", "#").replace("$$", "$");
    names.split(' ').filter(|name| !name.is_empty()).map(|name| directory.join(name.replace('\0', " "))).collect()
}
