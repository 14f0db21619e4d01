//! Machine code given where bitcode was wanted.

use object::{Object, ObjectKind, ObjectSection};

use super::{is_bitcode, llvm_tool, rebuild_with_lto};

pub(super) enum Native {
    Linked,
    Object,
    GccLto,
}

pub(super) fn kind(bytes: &[u8]) -> Option<Native> {
    let Ok(file) = object::File::parse(bytes) else {
        return (bytes.starts_with(b"MZ") || bytes.starts_with(b"\x7fELF")).then_some(Native::Linked);
    };
    Some(if file.kind() != ObjectKind::Relocatable {
        Native::Linked
    } else if file.sections().any(|section| section.name().is_ok_and(|name| name.starts_with(".gnu.lto_"))) {
        Native::GccLto
    } else {
        Native::Object
    })
}

/// The bitcode that `-ffat-lto-objects`, `-fembed-bitcode` or rustc left in an object file.
pub(super) fn embedded_bitcode(bytes: &[u8]) -> Option<&[u8]> {
    let file = object::File::parse(bytes).ok().filter(|file| file.kind() == ObjectKind::Relocatable)?;
    let section = [".llvm.lto", ".llvmbc", "__bitcode"].iter().find_map(|name| file.section_by_name(name))?;
    section.data().ok().filter(|data| is_bitcode(data))
}

impl Native {
    pub fn advice(&self, name: &str) -> String {
        let (clang, rebuild) = (llvm_tool("clang"), rebuild_with_lto());
        match self {
            Native::Linked => format!(
                "{name} is an executable or shared library, not bitcode; {rebuild} and pass the build directory"
            ),
            Native::Object => {
                format!(
                    "{name} is a native object file, not bitcode; compile it with `{clang} -g -c -emit-llvm` or -flto"
                )
            }
            Native::GccLto => format!("{name} holds GCC's intermediate code, not LLVM bitcode; {rebuild}"),
        }
    }
}
