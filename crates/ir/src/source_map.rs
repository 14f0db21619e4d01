//! Names and source positions: what a report needs to talk about the program.

use serde::{Deserialize, Serialize};

/// An index into [`SourceMap::functions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct FunctionId(pub u32);

/// An index into [`SourceMap::locations`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct LocationId(pub u32);

/// The functions, files and positions of a program.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SourceMap {
    pub functions: Vec<FunctionInfo>,
    pub files: Vec<SourceFile>,
    pub locations: Vec<Location>,
}

/// A function, defined or only declared.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FunctionInfo {
    /// The linker's name: mangled, and with a suffix such as `.123` where linking renamed a static function.
    pub symbol: String,
    /// The unqualified name in the debug information.
    pub source_name: Option<String>,
    /// Where a defined function starts.
    pub location: Option<LocationId>,
    pub is_defined: bool,
}

/// A file as the debug information names it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct SourceFile {
    /// Absolute, or relative to `directory`.
    pub name: String,
    /// Where the compiler ran.
    pub directory: String,
}

/// A position in a function. Inlined code keeps its own file and line, under the function that it was inlined into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Location {
    pub function: FunctionId,
    /// An index into [`SourceMap::files`]; `None` without debug information.
    pub file: Option<u32>,
    /// From 1; 0 when unknown.
    pub line: u32,
    /// From 1; 0 when unknown.
    pub column: u32,
}

impl SourceMap {
    pub fn function(&self, id: FunctionId) -> &FunctionInfo {
        &self.functions[id.0 as usize]
    }

    pub fn location(&self, id: LocationId) -> &Location {
        &self.locations[id.0 as usize]
    }
}
