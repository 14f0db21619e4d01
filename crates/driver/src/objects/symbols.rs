//! The names by which an object is linked with others.

use std::ops::Range;

use object::{Object, ObjectKind, ObjectSymbol};
use serde::{Deserialize, Serialize};

use super::bitstream::{Block, Item};

// The numbers of LLVM's bitcode format, which never change.
const MODULE_BLOCK: u64 = 8;
const STRING_TABLE_BLOCK: u64 = 23;
const VARIABLE: u64 = 7;
const FUNCTION: u64 = 8;
const ALIAS: u64 = 14;
const IFUNC: u64 = 15;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Symbols {
    /// Definitions of which a program may have only one.
    pub strong: Vec<String>,
    /// Definitions that give way to another.
    pub weak: Vec<String>,
    /// What it uses, and another object must define.
    pub wanted: Vec<String>,
    /// Whether it runs code before `main`, and so matters even if nothing names it.
    pub has_constructors: bool,
}

enum Binding {
    Strong,
    Weak,
    Wanted,
    /// A list that the linker joins, such as that of the constructors.
    Appended,
}

impl Symbols {
    pub fn defined(&self) -> impl Iterator<Item = &str> {
        self.strong.iter().chain(&self.weak).map(String::as_str)
    }

    pub fn mentioned(&self) -> impl Iterator<Item = &str> {
        self.defined().chain(self.wanted.iter().map(String::as_str))
    }

    /// Skips all code and debug information, which makes it far quicker than LLVM's reader.
    pub fn of_bitcode(bytes: &[u8]) -> Option<Symbols> {
        // Apple's wrapper gives the offset in its third word.
        let offset = bytes.strip_prefix(b"\xde\xc0\x17\x0b").and_then(|header| header.get(4..)?.first_chunk().copied());
        let start = offset.map_or(0, u32::from_le_bytes) as usize;
        let mut file = Block::outermost(bytes.get(start..)?.strip_prefix(b"BC\xc0\xde")?);
        let mut globals = Vec::new();
        loop {
            match file.item()? {
                Item::Block { id: MODULE_BLOCK, mut contents } => loop {
                    match contents.item()? {
                        Item::Record { fields, .. } => globals.extend(global(&fields)),
                        Item::Block { .. } => {}
                        Item::End => break,
                    }
                },
                Item::Block { id: STRING_TABLE_BLOCK, mut contents } => {
                    let Item::Record { blob: strings, .. } = contents.item()? else { return None };
                    let mut symbols = Symbols::default();
                    for (name, binding) in globals {
                        symbols.add(strings.get(name)?, binding);
                    }
                    return Some(symbols);
                }
                _ => {}
            }
        }
    }

    /// Of an executable or a shared library, those that the dynamic linker sees.
    pub fn of_machine_code(bytes: &[u8]) -> Symbols {
        let mut symbols = Symbols::default();
        let Ok(file) = object::File::parse(bytes) else { return symbols };
        let table = if file.kind() == ObjectKind::Relocatable { file.symbols() } else { file.dynamic_symbols() };
        for symbol in table.filter(ObjectSymbol::is_global) {
            let binding = match (symbol.is_undefined(), symbol.is_weak() || symbol.is_common()) {
                (true, true) => continue,
                (true, false) => Binding::Wanted,
                (false, true) => Binding::Weak,
                (false, false) => Binding::Strong,
            };
            symbols.add(symbol.name_bytes().unwrap_or_default(), binding);
        }
        // GCC's own LTO objects have only this marker, and keep their symbols to themselves.
        symbols.weak.retain(|symbol| symbol != "__gnu_lto_slim");
        symbols
    }

    fn add(&mut self, name: &[u8], binding: Binding) {
        let name = String::from_utf8_lossy(name).into_owned();
        match binding {
            Binding::Appended => self.has_constructors |= name == "llvm.global_ctors",
            _ if name.is_empty() || name.starts_with("llvm.") => {}
            Binding::Strong => self.strong.push(name),
            Binding::Weak => self.weak.push(name),
            Binding::Wanted => self.wanted.push(name),
        }
    }
}

/// Where a record's name is in the string table, if it is of a global that other objects can see.
fn global(record: &[u64]) -> Option<(Range<usize>, Binding)> {
    let &[kind @ (VARIABLE | FUNCTION | ALIAS | IFUNC), start, length, _, _, body, linkage, ..] = record else {
        return None;
    };
    let (start, length) = (usize::try_from(start).ok()?, usize::try_from(length).ok()?);
    let is_declaration = match kind {
        VARIABLE => body == 0,
        FUNCTION => body != 0,
        _ => false,
    };
    let binding = match linkage {
        0 if is_declaration => Binding::Wanted,
        0 => Binding::Strong,
        2 => Binding::Appended,
        // `available_externally`: a copy of a definition that is elsewhere.
        12 => Binding::Wanted,
        // `common`, and the kinds of `weak` and `linkonce`.
        1 | 4 | 8 | 10 | 11 | 16..=19 => Binding::Weak,
        _ => return None,
    };
    Some((start..start.checked_add(length)?, binding))
}
