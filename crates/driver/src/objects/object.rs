//! One compiled file.

use std::fmt;
use std::sync::Arc;

use flare_ir::{Input, LoadError};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use super::symbols::Symbols;

/// Bytes that are known by their hash.
#[derive(Clone)]
pub(crate) struct Blob {
    pub bytes: Arc<Vec<u8>>,
    pub hash: u128,
}

impl Blob {
    pub fn new(bytes: Vec<u8>) -> Blob {
        Blob { hash: xxh3_128(&bytes), bytes: Arc::new(bytes) }
    }
}

impl fmt::Debug for Blob {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:032x}", self.hash)
    }
}

/// Why an object has no bitcode.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Gap {
    /// With the compiler's first error.
    NotCompiled(String),
    /// With LLVM's reason.
    Unreadable(String),
    OtherLanguage,
    /// Machine code among the inputs.
    Native,
    /// Machine code that a build linked without compiling it.
    Unseen,
    /// On the user's wish, so it needs no warning.
    Excluded,
}

#[derive(Clone, Debug)]
pub(crate) struct Object {
    pub name: String,
    /// Those of the machine code if there is no bitcode, and none if that is not known either.
    pub symbols: Symbols,
    pub code: Result<Blob, Gap>,
}

impl Object {
    pub fn missing(name: String, symbols: Symbols, gap: Gap) -> Object {
        Object { name, symbols, code: Err(gap) }
    }

    /// Takes bitcode or textual IR.
    pub fn new(name: String, code: Blob) -> Object {
        if let Some(symbols) = Symbols::of_bitcode(&code.bytes) {
            return Object { name, symbols, code: Ok(code) };
        }
        // LLVM turns text and old bitcode into today's, or tells what is wrong with them.
        let unread = Object { name, symbols: Symbols::default(), code: Ok(code) };
        unread.rewritten(&[], &[]).unwrap_or_else(|error| {
            Object::missing(unread.name.clone(), Symbols::default(), Gap::Unreadable(error.to_string()))
        })
    }

    /// See [`Input::rewritten`].
    pub fn rewritten(&self, renamed: &[(String, String)], overridden: &[String]) -> Result<Object, LoadError> {
        let Ok(code) = &self.code else { return Ok(self.clone()) };
        let input = Input { name: self.name.clone(), bytes: code.bytes.to_vec() };
        let Input { name, bytes } = input.rewritten(renamed, overridden)?;
        let Some(symbols) = Symbols::of_bitcode(&bytes) else {
            return Err(LoadError::Unreadable { name, reason: "its symbols cannot be listed".to_owned() });
        };
        Ok(Object { name, symbols, code: Ok(Blob::new(bytes)) })
    }

    pub fn hash(&self) -> Option<u128> {
        self.code.as_ref().ok().map(|code| code.hash)
    }

    pub fn defines_main(&self) -> bool {
        self.symbols.strong.iter().any(|symbol| symbol == "main")
    }

    pub fn is_excluded(&self) -> bool {
        matches!(self.code, Err(Gap::Excluded))
    }
}
