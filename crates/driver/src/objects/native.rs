//! Machine code, and the bitcode that it may carry.

use std::fs::File;
use std::path::Path;

use memmap2::Mmap;
use object::{Object, ObjectKind, ObjectSection, ObjectSymbol};
use xxhash_rust::xxh3::xxh3_128;

use super::formats::{is_bitcode, is_elf, magic};

#[derive(PartialEq)]
pub(crate) enum Native {
    Linked,
    Object,
    GccLto,
}

pub(crate) fn kind(bytes: &[u8]) -> Option<Native> {
    let Ok(file) = object::File::parse(bytes) else {
        return (bytes.starts_with(b"MZ") || is_elf(bytes)).then_some(Native::Linked);
    };
    Some(if file.kind() != ObjectKind::Relocatable {
        Native::Linked
    } else if file.sections().any(|section| section.name().is_ok_and(|name| name.starts_with(".gnu.lto_"))) {
        Native::GccLto
    } else {
        Native::Object
    })
}

/// The modules in a file: itself if it is bitcode, or those that `-ffat-lto-objects`, `-fembed-bitcode` or rustc left.
pub(crate) fn modules(bytes: &[u8]) -> Vec<&[u8]> {
    if is_bitcode(bytes) {
        return vec![bytes];
    }
    let Ok(file) = object::File::parse(bytes) else { return Vec::new() };
    let section = [".llvm.lto", ".llvmbc", "__bitcode"].iter().find_map(|name| file.section_by_name(name));
    let mut rest = section.and_then(|section| section.data().ok()).unwrap_or_default();
    // A linker puts its objects' sections one after the other, with zeros between.
    let mut modules = Vec::new();
    while is_bitcode(rest) {
        let (module, after) = rest.split_at(module_length(rest));
        modules.push(module);
        rest = &after[after.iter().take_while(|&&byte| byte == 0).count()..];
    }
    modules
}

/// After its magic number a module is a row of blocks, each with a word that opens it and one with its length.
fn module_length(bytes: &[u8]) -> usize {
    const OPENS_BLOCK: u8 = 1;
    let mut end = 4;
    while let Some(&[opening, _, _, _, a, b, c, d]) = bytes.get(end..end + 8)
        && opening & 0b11 == OPENS_BLOCK
    {
        end += 8 + 4 * u32::from_le_bytes([a, b, c, d]) as usize;
    }
    // A wrapped module has no block there, and stands alone.
    if end == 4 { bytes.len() } else { end.min(bytes.len()) }
}

/// A file's contents, read only as far as they are used.
pub(crate) fn map(path: &Path) -> Option<Mmap> {
    let file = File::open(Some(path).filter(|path| path.is_file())?).ok()?;
    // SAFETY: these are a build's finished products, which linkers replace and do not change in place.
    #[allow(unsafe_code)]
    unsafe { Mmap::map(&file) }.ok()
}

pub(crate) fn is_linked(path: &Path) -> bool {
    is_elf(&magic(path)) && map(path).is_some_and(|bytes| kind(&bytes) == Some(Native::Linked))
}

/// Tells linked files apart. Where they have a build ID, it outlasts `strip`.
pub(crate) fn fingerprint(bytes: &[u8]) -> u128 {
    xxh3_128(object::File::parse(bytes).ok().and_then(|file| file.build_id().ok()?).unwrap_or(bytes))
}

/// Whether an executable has LeakSanitizer, alone or as part of AddressSanitizer.
pub(crate) fn checks_leaks(bytes: &[u8]) -> bool {
    let is_entry = |name: &str| matches!(name, "__asan_init" | "__lsan_init");
    object::File::parse(bytes).is_ok_and(|file| file.dynamic_symbols().any(|symbol| symbol.name().is_ok_and(is_entry)))
}

/// The global functions and variables that an executable holds, unless it is stripped.
pub(crate) fn definitions(bytes: &[u8]) -> Vec<String> {
    let Ok(file) = object::File::parse(bytes) else { return Vec::new() };
    let defined = file.symbols().filter(|symbol| symbol.is_global() && symbol.is_definition());
    defined.filter_map(|symbol| Some(symbol.name().ok()?.to_owned())).collect()
}
