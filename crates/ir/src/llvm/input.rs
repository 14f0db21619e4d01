//! What is read, and why it may not be.

/// The contents of one file of bitcode or textual IR.
pub struct Input {
    /// What messages call it.
    pub name: String,
    pub bytes: Vec<u8>,
}

impl Input {
    pub(super) fn is_bitcode(&self) -> bool {
        self.bytes.starts_with(b"BC\xc0\xde") || self.bytes.starts_with(b"\xde\xc0\x17\x0b")
    }
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    #[error("{name} is empty")]
    Empty { name: String },
    #[error("{name} is not LLVM bitcode or IR that can be read: {reason}")]
    Unreadable { name: String, reason: String },
    #[error("{name} was made by LLVM {producer}, but this build of Flare reads only up to LLVM {reader}")]
    TooNew { name: String, producer: String, reader: String },
    #[error("`{symbol}` is defined in both {first} and {second}")]
    Duplicate { symbol: String, first: String, second: String },
    #[error("{name} cannot be linked with the inputs before it: {reason}")]
    Link { name: String, reason: String },
}

/// The version of the LLVM library in use, such as `22.1.0`.
pub fn llvm_version() -> String {
    let (major, minor, patch) = inkwell::support::get_llvm_version();
    format!("{major}.{minor}.{patch}")
}
