//! Turns debug information into the locations of a [`SourceMap`].

use super::limits::MAX_INLINING;
use super::metadata::Node;
use crate::source_map::{FunctionId, Location, LocationId, SourceFile, SourceMap};
use rustc_hash::FxHashMap;
use std::path::Path;

/// Whether a file belongs to a system library, a cross compiler's or a sysroot's included. Code inlined from there is
/// reported at the place in the user's program that called it.
pub fn is_library(path: &Path) -> bool {
    const FOLDERS: [&str; 5] = ["/usr/lib/", "/usr/bin/../", "/lib/../include/", "/rustc/", "/rust/deps/"];
    let parts: Vec<_> = path.iter().map(|part| part.to_string_lossy()).collect();
    FOLDERS.iter().any(|folder| path.starts_with(folder))
        || parts.windows(2).any(|it| it[0] == "usr" && it[1] == "include")
        || parts.windows(3).any(|it| it[0] == "usr" && it[1].contains('-') && it[2] == "include")
}

#[derive(Default)]
pub struct Locations<'m> {
    pub map: SourceMap,
    file_nodes: FxHashMap<Node<'m>, Option<(u32, bool)>>,
    files: FxHashMap<SourceFile, u32>,
    /// Of the function being read.
    nodes: FxHashMap<Node<'m>, LocationId>,
}

impl<'m> Locations<'m> {
    pub fn start_function(&mut self) {
        self.nodes = FxHashMap::default();
    }

    pub fn number_of(&mut self, file: SourceFile) -> u32 {
        *self.files.entry(file).or_insert_with_key(|file| {
            self.map.files.push(file.clone());
            self.map.files.len() as u32 - 1
        })
    }

    pub fn is_in_library(&mut self, node: Node<'m>) -> bool {
        self.file(node.position().0).is_some_and(|(_, is_library)| is_library)
    }

    /// A new location with no line, distinct from all others.
    pub fn unplaced(&mut self, function: FunctionId, file: Option<u32>) -> LocationId {
        self.add(Location { function, file, line: 0, column: 0 })
    }

    pub fn of(&mut self, function: FunctionId, node: Node<'m>) -> LocationId {
        if let Some(&id) = self.nodes.get(&node) {
            return id;
        }
        let mut place = node;
        for _ in 0..MAX_INLINING {
            let (file, line, _) = place.position();
            let is_library = self.file(file).is_some_and(|(_, is_library)| is_library);
            match place.inlined_at().filter(|_| is_library || line == 0) {
                Some(caller) => place = caller,
                None => break,
            }
        }
        let (file, line, column) = place.position();
        let file = self.file(file).map(|(index, _)| index);
        let id = self.add(Location { function, file, line, column });
        self.nodes.insert(node, id);
        id
    }

    fn add(&mut self, location: Location) -> LocationId {
        self.map.locations.push(location);
        LocationId(self.map.locations.len() as u32 - 1)
    }

    /// The file's index, and whether it belongs to a system library.
    fn file(&mut self, node: Option<Node<'m>>) -> Option<(u32, bool)> {
        let node = node?;
        if let Some(&known) = self.file_nodes.get(&node) {
            return known;
        }
        let found = node.path().map(|(name, directory)| {
            let is_library = is_library(&Path::new(&*directory).join(&*name));
            (self.number_of(SourceFile { name: name.into_owned(), directory: directory.into_owned() }), is_library)
        });
        *self.file_nodes.entry(node).or_insert(found)
    }
}

/// Where a function and its instructions are. The first reading finds that out, for the second too.
#[derive(Default)]
pub struct Placement {
    pub function: Option<LocationId>,
    pub instructions: Vec<LocationId>,
    pub is_in_library: bool,
}
