//! Reads types: from the debug information, and where there is none, from LLVM's own.

use super::raw::{Class, TypeFacts, operand};
use crate::llvm::handles::{Layout, Ty};
use crate::llvm::locations::is_library;
use crate::llvm::metadata::{DebugInfo, Node};
use crate::typed::reading::{Author, Member, OPEN, Record, Shape, TYPE_DEPTH, Type, TypeId, Types, classify_records};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet, FxHasher};
use std::borrow::Cow;
use std::hash::{BuildHasher, Hash, Hasher};
use std::path::Path;

mod tag {
    pub const ARRAY: u16 = 0x01;
    pub const ENUMERATION: u16 = 0x04;
    pub const MEMBER: u16 = 0x0d;
    pub const POINTER: u16 = 0x0f;
    pub const REFERENCE: u16 = 0x10;
    pub const INHERITANCE: u16 = 0x1c;
    pub const MEMBER_POINTER: u16 = 0x1f;
    pub const VARIANT_PART: u16 = 0x33;
    pub const RVALUE_REFERENCE: u16 = 0x42;
}

const LIBRARY_NAMESPACES: [&str; 5] = ["std", "__gnu_cxx", "core", "alloc", "hashbrown"];
const WIDE_CHARACTERS: [&str; 5] = ["wchar_t", "char16_t", "char32_t", "char", "wint_t"];
/// The longest name kept of a record; those of templates run to pages.
const NAME_LENGTH: usize = 80;
/// How many members and types of a record without a name are compared. Every file describes it anew.
const DIGESTED_NODES: usize = 200;
/// Two structures of this many members seldom have one layout.
const TELLING_MEMBERS: u64 = 4;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Simple {
    Character(u32),
    Number(u32),
    Pointer(TypeId),
    Array(TypeId, u32),
    Anything(u32),
}

type MembersByOffset = Vec<(u32, TypeId)>;

pub struct TypeReader<'m> {
    types: Types,
    debug: DebugInfo<'m>,
    layout: Layout<'m>,
    by_node: FxHashMap<Node<'m>, TypeId>,
    by_layout: FxHashMap<Ty<'m>, TypeId>,
    /// Each module has structures of its own, so those go by their names and members.
    by_members: FxHashMap<(String, u32, MembersByOffset), TypeId>,
    simple: FxHashMap<Simple, TypeId>,
    /// Every file describes a record anew, and the linker merges those of one layout, so records go by name. The first
    /// definition of a name is also what a mere declaration means.
    by_name: FxHashMap<Cow<'m, str>, (TypeId, bool)>,
    definitions: FxHashMap<(Cow<'m, str>, u64, u64), TypeId>,
    unread: Vec<(TypeId, Node<'m>)>,
    /// The further descriptions of records, whose members are not read.
    repeated: Vec<(TypeId, Node<'m>)>,
    template_arguments: Vec<(TypeId, TypeId)>,
    bases: Vec<TypeId>,
    /// For each structure that is indexed: what stands for it until all records are known.
    indexed: FxHashMap<Ty<'m>, TypeId>,
    /// The same by LLVM's name, length and size, which every copy of a module has alike; with the record's name.
    stand_ins: FxHashMap<(Cow<'m, str>, u64, u32), (TypeId, String)>,
    /// Likewise for the classes that are cast to, by their identifiers.
    described: FxHashMap<String, TypeId>,
}

impl<'m> TypeReader<'m> {
    pub fn new(debug: DebugInfo<'m>, layout: Layout<'m>) -> TypeReader<'m> {
        let word = layout.word().clamp(1, 16) as u32;
        TypeReader {
            types: Types::new(word),
            debug,
            layout,
            by_node: FxHashMap::default(),
            by_layout: FxHashMap::default(),
            by_members: FxHashMap::default(),
            simple: [(Simple::Character(1), Types::BYTE), (Simple::Anything(word), Types::ANY_WORD)]
                .into_iter()
                .collect(),
            by_name: FxHashMap::default(),
            definitions: FxHashMap::default(),
            unread: Vec::new(),
            repeated: Vec::new(),
            template_arguments: Vec::new(),
            bases: Vec::new(),
            indexed: FxHashMap::default(),
            stand_ins: FxHashMap::default(),
            described: FxHashMap::default(),
        }
    }

    pub fn types(&self) -> &Types {
        &self.types
    }

    /// Stands for the record that one of LLVM's structures is, if its name turns out to tell. The linker merges those of
    /// one layout, so the name of a simple one does not.
    pub fn indexed(&mut self, ty: Ty<'m>, size: u32) -> TypeId {
        let new = || {
            let full = ty.struct_name();
            let name =
                full.split('.').nth(1).and_then(|it| it.rsplit("::").next()).filter(|_| ty.length() >= TELLING_MEMBERS);
            (self.types.all.push(Type { size, shape: Shape::Unknown }), name.unwrap_or_default().to_owned())
        };
        *self
            .indexed
            .entry(ty)
            .or_insert_with(|| self.stand_ins.entry((ty.struct_name(), ty.length(), size)).or_insert_with(new).0)
    }

    /// Stands for the class that a C++ type description is of.
    pub fn described_by(&mut self, symbol: &str) -> TypeId {
        let new = || self.types.all.push(Type { size: 0, shape: Shape::Unknown });
        *self.described.entry(symbol.replacen("_ZTI", "_ZTS", 1)).or_insert_with(new)
    }

    /// The record that each such stand-in turned out to be.
    pub fn identified(&self) -> FxHashMap<TypeId, TypeId> {
        let mut by_name = FxHashMap::default();
        for (id, record) in self.types.all.indices().filter_map(|id| Some((id, self.types.record(id)?))) {
            by_name.entry((record.name.as_str(), self.types[id].size)).and_modify(|it| *it = None).or_insert(Some(id));
        }
        let named = self.stand_ins.values().filter(|(_, name)| !name.is_empty());
        let indexed =
            named.filter_map(|(id, name)| Some((*id, (*by_name.get(&(name.as_str(), self.types[*id].size))?)?)));
        indexed
            .chain(self.described.iter().filter_map(|(name, &id)| Some((id, self.by_name.get(name.as_str())?.0))))
            .collect()
    }

    /// The first description of a record may point to one that its file only declares, and a later one to the definition.
    /// Where files define that differently, the pointer may be to anything.
    pub fn reconcile_files(&mut self) {
        let is_hidden = |types: &Types, pointee: TypeId| types[pointee].size == 0 && types.record(pointee).is_some();
        let mut done = 0;
        while let Some(&(record, node)) = self.repeated.get(done) {
            self.read_pointers_again(record, node, is_hidden);
            done += 1;
        }
        let mut namesakes = FxHashMap::<&str, Vec<TypeId>>::default();
        self.definitions.iter().for_each(|((name, ..), &id)| namesakes.entry(name).or_default().push(id));
        let ambiguous: FxHashSet<TypeId> = namesakes.into_values().filter(|it| it.len() > 1).flatten().collect();
        let erased = self.intern(Simple::Pointer(Types::UNKNOWN));
        for (record, node) in std::mem::take(&mut self.repeated) {
            for (name, ty) in self.read_pointers_again(record, node, |_, pointee| ambiguous.contains(&pointee)) {
                let members = self.types.record_mut(record).into_iter().flat_map(|it| &mut it.members);
                members.filter(|it| it.name == name && it.ty != ty).for_each(|it| it.ty = erased);
            }
        }
    }

    /// What another description of a record says of the pointers whose targets are `wanted`.
    fn read_pointers_again(
        &mut self,
        record: TypeId,
        node: Node<'m>,
        is_wanted: impl Fn(&Types, TypeId) -> bool,
    ) -> Vec<(Cow<'m, str>, TypeId)> {
        let members = self.types.record(record).map_or(&[][..], |it| &it.members);
        let is_wanted =
            |it: &&Member| matches!(self.types[it.ty].shape, Shape::Pointer(to) if is_wanted(&self.types, to));
        let names: Vec<String> = members.iter().filter(is_wanted).map(|it| it.name.clone()).collect();
        let entries = if names.is_empty() { Vec::new() } else { self.debug.children(node, operand::MEMBERS) };
        let read = |entry: Node<'m>| {
            let name = (entry.type_facts().tag == tag::MEMBER).then(|| self.debug.string(entry, operand::NAME))?;
            names.iter().any(|it| *it == name).then(|| (name, self.declared(self.debug.child(entry, operand::BASE))))
        };
        entries.into_iter().flatten().filter_map(read).collect()
    }

    pub fn finish(mut self) -> Types {
        for base in self.bases {
            self.types.record_mut(base).into_iter().for_each(|record| record.is_base = true);
        }
        classify_records(&mut self.types, &self.template_arguments);
        self.types
    }

    pub fn declared(&mut self, node: Option<Node<'m>>) -> TypeId {
        let ty = self.convert(node, 0);
        while let Some((record, node)) = self.unread.pop() {
            self.read_members(record, node);
        }
        ty
    }

    /// An element of this size, in an array of anything.
    pub fn anything(&mut self, size: u32) -> TypeId {
        self.intern(Simple::Anything(size))
    }

    /// The node behind typedefs and qualifiers.
    pub fn unqualified(&self, node: Node<'m>) -> Node<'m> {
        let inner = |node: &Node<'m>| {
            let is_plain = node.class() == Class::Derived && !is_pointer(node.type_facts());
            is_plain.then(|| self.debug.child(*node, operand::BASE)).flatten()
        };
        std::iter::successors(Some(node), inner).take(TYPE_DEPTH).last().unwrap_or(node)
    }

    fn intern(&mut self, simple: Simple) -> TypeId {
        let (size, shape) = match simple {
            Simple::Character(size) => (size, Shape::Character),
            Simple::Number(size) => (size, Shape::Number),
            Simple::Pointer(pointee) => (self.types.word, Shape::Pointer(pointee)),
            Simple::Array(element, size) => (size, Shape::Array(element)),
            Simple::Anything(size) => (size, Shape::Unknown),
        };
        *self.simple.entry(simple).or_insert_with(|| self.types.all.push(Type { size, shape }))
    }

    fn convert(&mut self, node: Option<Node<'m>>, depth: usize) -> TypeId {
        let Some(node) = node.filter(|_| depth < TYPE_DEPTH) else { return Types::UNKNOWN };
        if let Some(&ty) = self.by_node.get(&node) {
            return ty;
        }
        let facts = node.type_facts();
        let (size, base) = (bytes(facts.bits), || self.debug.child(node, operand::BASE));
        let ty = match node.class() {
            Class::Subroutine => Types::FUNCTION,
            Class::Basic => {
                let name = self.debug.string(node, operand::NAME);
                let is_character = size == 1 && !name.ends_with("ool") || WIDE_CHARACTERS.contains(&&*name);
                match size {
                    0 => Types::UNKNOWN,
                    _ if is_character => self.intern(Simple::Character(size)),
                    _ => self.intern(Simple::Number(size)),
                }
            }
            Class::Derived if is_pointer(facts) => {
                let pointee = self.convert(base(), depth + 1);
                self.intern(Simple::Pointer(pointee))
            }
            Class::Derived if facts.tag == tag::MEMBER_POINTER => self.anything(size),
            Class::Derived => {
                let inner = self.convert(base(), depth + 1);
                if let Some(record) = self.types.record_mut(inner).filter(|record| record.name.is_empty()) {
                    record.name = shortened(&self.debug.string(node, operand::NAME));
                }
                let is_number = matches!(self.types[inner].shape, Shape::Number);
                if is_number && WIDE_CHARACTERS.contains(&&*self.debug.string(node, operand::NAME)) {
                    self.intern(Simple::Character(self.types[inner].size))
                } else {
                    inner
                }
            }
            Class::Composite if facts.tag == tag::ENUMERATION => self.intern(Simple::Number(size)),
            Class::Composite if facts.tag == tag::ARRAY => {
                let element = self.convert(base(), depth + 1);
                let element = self.row_of(node, element).unwrap_or(element);
                self.intern(Simple::Array(element, if size == 0 { OPEN } else { size }))
            }
            Class::Composite => self.record(node, facts),
            _ => Types::UNKNOWN,
        };
        self.by_node.insert(node, ty);
        ty
    }

    /// An array of several ranks is one array, but for a table of functions, whose rows have different uses.
    fn row_of(&mut self, array: Node<'m>, element: TypeId) -> Option<TypeId> {
        let is_function = matches!(self.types[element].shape, Shape::Pointer(Types::FUNCTION));
        let ranks = self.debug.children(Some(array).filter(|_| is_function)?, operand::MEMBERS);
        ranks.into_iter().skip(1).rev().try_fold(element, |inner, rank| {
            let count = u32::try_from(self.debug.number(rank?, operand::COUNT)?).ok()?;
            Some(self.intern(Simple::Array(inner, self.types[inner].size.checked_mul(count).filter(|&it| it > 0)?)))
        })
    }

    fn record(&mut self, node: Node<'m>, facts: TypeFacts) -> TypeId {
        let name = self.debug.string(node, operand::NAME);
        let identifier = self.debug.string(node, operand::IDENTIFIER);
        let file = self.debug.child(node, operand::FILE).and_then(Node::path);
        // A header may be reached by several paths.
        let place = (file.as_ref().and_then(|(name, _)| name.rsplit('/').next()).unwrap_or_default(), facts.line);
        let (key, variant) = match (identifier.is_empty(), name.is_empty()) {
            (false, _) => (identifier, 0),
            (_, false) => (name.clone(), FxBuildHasher.hash_one(place)),
            _ => (Cow::Owned(format!("{}:{}", place.0, place.1)), self.members_digest(node)),
        };
        let named = self.by_name.get(&key).copied();
        let definition = (key.clone(), facts.bits, variant);
        let known =
            if facts.is_declaration() { named.map(|it| it.0) } else { self.definitions.get(&definition).copied() };
        if let Some(known) = known {
            self.repeated.extend((!facts.is_declaration()).then_some((known, node)));
            return known;
        }
        let is_system = file.is_some_and(|(name, folder)| is_library(&Path::new(&*folder).join(&*name)));
        let record =
            Record { name: shortened(&name), author: self.author(node, &name), is_system, ..Record::default() };
        let ty = Type { size: bytes(facts.bits), shape: Shape::Record(Box::new(record)) };
        let id = match named {
            Some((declared, false)) => {
                self.types.all[declared] = ty;
                declared
            }
            _ => self.types.all.push(ty),
        };
        if named.is_none_or(|(_, is_defined)| !is_defined) {
            self.by_name.insert(key, (id, !facts.is_declaration()));
        }
        if !facts.is_declaration() {
            self.definitions.insert(definition, id);
        }
        self.unread.push((id, node));
        id
    }

    /// Tells apart the records without a name that one line declares, as a macro does.
    fn members_digest(&self, record: Node<'m>) -> u64 {
        let (mut hasher, mut pending) = (FxHasher::default(), vec![record]);
        for _ in 0..DIGESTED_NODES {
            let Some(node) = pending.pop() else { break };
            let (name, tag) = (self.debug.string(node, operand::NAME), node.type_facts().tag);
            (&name, tag).hash(&mut hasher);
            if matches!(node.class(), Class::Derived | Class::Composite) && (name.is_empty() || tag == tag::MEMBER) {
                pending.extend(self.debug.child(node, operand::BASE));
            }
            if node.class() == Class::Composite && name.is_empty() {
                pending.extend(self.debug.children(node, operand::MEMBERS).into_iter().flatten());
            }
        }
        hasher.finish()
    }

    fn author(&self, node: Node<'m>, name: &str) -> Author {
        let outer = |scope: &Node<'m>| {
            let is_nested = matches!(scope.class(), Class::Namespace | Class::Composite | Class::Subprogram);
            is_nested.then(|| self.debug.child(*scope, operand::SCOPE)).flatten()
        };
        let scopes = std::iter::successors(Some(node), outer).take(TYPE_DEPTH);
        match scopes.filter(|scope| scope.class() == Class::Namespace).last() {
            Some(root) if LIBRARY_NAMESPACES.contains(&&*self.debug.string(root, operand::NAME)) => Author::Library,
            None if name.starts_with(['(', '&', '*', '[']) || name.contains("::") && !name.starts_with("dyn") => {
                Author::Language
            }
            _ => Author::Program,
        }
    }

    fn read_members(&mut self, id: TypeId, node: Node<'m>) {
        let (mut members, mut pending) = (Vec::new(), self.debug.children(node, operand::MEMBERS));
        pending.reverse();
        let mut parts = 0;
        while let Some(entry) = pending.pop() {
            let Some(entry) = entry else { continue };
            let facts = entry.type_facts();
            if facts.tag == tag::VARIANT_PART && parts < TYPE_DEPTH {
                parts += 1;
                pending.extend(self.debug.children(entry, operand::MEMBERS).into_iter().rev());
            } else if matches!(facts.tag, tag::MEMBER | tag::INHERITANCE) && !facts.is_static() {
                let ty = self.convert(self.debug.child(entry, operand::BASE), 0);
                if facts.tag == tag::INHERITANCE {
                    self.bases.push(ty);
                }
                if !facts.is_virtual() {
                    let name = self.debug.string(entry, operand::NAME).into_owned();
                    members.push(Member { name, offset: bytes(facts.offset_bits & !7), ty });
                }
            }
        }
        members.sort_by_key(|member| member.offset);
        self.open_last_array(&mut members);
        let mut arguments = self.debug.children(node, operand::TEMPLATE_ARGUMENTS);
        let packs = arguments.iter().flatten().filter(|argument| argument.class() == Class::ValueArgument);
        arguments.extend(packs.flat_map(|&pack| self.debug.children(pack, operand::ARGUMENT_PACK)).collect::<Vec<_>>());
        for argument in arguments.into_iter().flatten().filter(|argument| argument.class() == Class::TypeArgument) {
            let ty = self.convert(self.debug.child(argument, operand::ARGUMENT_TYPE), 0);
            self.template_arguments.push((id, ty));
        }
        self.types.record_mut(id).into_iter().for_each(|record| record.members = std::mem::take(&mut members));
    }

    /// A last member of one element is the old spelling of a flexible array.
    fn open_last_array(&mut self, members: &mut [Member]) {
        if let [_, .., last] = members
            && let Shape::Array(element) = self.types[last.ty].shape
            && self.types[last.ty].size == self.types[element].size
        {
            last.ty = self.intern(Simple::Array(element, OPEN));
        }
    }

    /// What LLVM's own type tells. Its pointers point to anything.
    pub fn laid_out(&mut self, ty: Ty<'m>) -> TypeId {
        self.lay_out(ty, 0)
    }

    fn lay_out(&mut self, ty: Ty<'m>, depth: usize) -> TypeId {
        if let Some(&known) = self.by_layout.get(&ty) {
            return known;
        }
        let Some(size) = self.layout.size(ty).filter(|_| depth < TYPE_DEPTH) else { return Types::UNKNOWN };
        let size = bytes(size.saturating_mul(8));
        let id = if ty.is_pointer() {
            self.intern(Simple::Pointer(Types::UNKNOWN))
        } else if ty.is_union() || ty.is_vector() {
            self.anything(size)
        } else if let Some(element) = ty.member(0).filter(|_| ty.is_array()) {
            let element = self.lay_out(element, depth + 1);
            self.intern(Simple::Array(element, if size == 0 { OPEN } else { size }))
        } else if ty.is_struct() {
            let member = |index| {
                let offset = bytes(self.layout.offset(ty, index)?.saturating_mul(8));
                Some(Member { name: format!("field{index}"), offset, ty: self.lay_out(ty.member(index)?, depth + 1) })
            };
            let mut members: Vec<_> = (0..ty.length()).filter_map(member).collect();
            self.open_last_array(&mut members);
            let full = ty.struct_name();
            let qualified = full.split('.').nth(1).unwrap_or_default();
            let is_library = LIBRARY_NAMESPACES.contains(&qualified.split("::").next().unwrap_or_default());
            let name = qualified.split('<').next().and_then(|it| it.rsplit("::").next()).unwrap_or_default();
            let author = if is_library { Author::Library } else { Author::Program };
            let key = (qualified.to_owned(), size, members.iter().map(|it| (it.offset, it.ty)).collect());
            // Nothing tells a base class from a first member here.
            let record = Record { name: shortened(name), members, author, is_base: true, ..Record::default() };
            let new = || self.types.all.push(Type { size, shape: Shape::Record(Box::new(record)) });
            *self.by_members.entry(key).or_insert_with(new)
        } else {
            self.intern(if size == 1 { Simple::Character(1) } else { Simple::Number(size) })
        };
        self.by_layout.insert(ty, id);
        id
    }
}

fn is_pointer(facts: TypeFacts) -> bool {
    matches!(facts.tag, tag::POINTER | tag::REFERENCE | tag::RVALUE_REFERENCE)
}

/// Sizes stay small enough for offsets to be added without overflow.
fn bytes(bits: u64) -> u32 {
    bits.div_ceil(8).min(1 << 29) as u32
}

fn shortened(name: &str) -> String {
    name.chars().take(NAME_LENGTH).collect()
}
