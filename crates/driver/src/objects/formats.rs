//! Telling files apart, by their names and their first bytes.

use std::fs::File;
use std::io::Read;
use std::path::{Component, Path, PathBuf};

/// In lower case, but for those whose case tells the language.
pub(crate) fn extension(path: &Path) -> String {
    match path.extension().and_then(|extension| extension.to_str()).unwrap_or_default() {
        telling @ ("C" | "M") => telling.to_owned(),
        other => other.to_ascii_lowercase(),
    }
}

pub(crate) fn file_name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

/// `path` as seen from `directory`, without `.` and `..`. It keeps its file name even if that is a symbolic link.
pub(crate) fn resolved(directory: &Path, path: impl AsRef<Path>) -> PathBuf {
    let joined: PathBuf = directory.join(path).components().collect();
    if !joined.components().any(|component| component == Component::ParentDir) {
        return joined;
    }
    let real = match (joined.parent(), joined.file_name()) {
        (Some(parent), Some(name)) => parent.canonicalize().map(|parent| parent.join(name)),
        _ => joined.canonicalize(),
    };
    real.unwrap_or(joined)
}

/// What messages call a file: relative to `root` if it is below it.
pub(crate) fn shown(root: &Path, path: &Path) -> String {
    path.strip_prefix(root).unwrap_or(path).display().to_string()
}

/// The start of a regular file, or zeros.
pub(crate) fn magic(path: &Path) -> [u8; 8] {
    let mut magic = [0; 8];
    let is_read = path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok();
    if is_read { magic } else { [0; 8] }
}

pub(crate) fn is_bitcode(bytes: &[u8]) -> bool {
    bytes.starts_with(b"BC\xc0\xde") || bytes.starts_with(b"\xde\xc0\x17\x0b")
}

pub(crate) fn is_archive(bytes: &[u8]) -> bool {
    bytes.starts_with(&object::archive::MAGIC) || bytes.starts_with(&object::archive::THIN_MAGIC)
}

pub(crate) fn is_elf(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x7fELF")
}

/// The name of a tool from the LLVM release that Flare reads, such as `clang-22`.
pub(crate) fn llvm_tool(tool: &str) -> String {
    format!("{tool}-{}", flare_ir::llvm_version().split('.').next().unwrap_or_default())
}
