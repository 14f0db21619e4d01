//! Copies the modules' functions and globals into a [`Program`].

use super::bodies::{self, Batch};
use super::constants::Symbols;
use super::declarations::DeclarationReader;
use super::handles::{Opcode, Ty, Val};
use super::linker_sets;
use super::reader::{MEMORY_FUNCTIONS, ModuleReader, Outline};
use super::resolution::Resolution;
use super::typed::Groundwork;
use crate::ids::IndexVec;
use crate::program::body::Class;
use crate::program::offset::{Offset, Span};
use crate::program::{FieldUses, Function, Global, GlobalId, Program, Signature, Symbol, Target};
use crate::source_map::{FunctionId, FunctionInfo};
use rustc_hash::FxHashMap;

/// The C library's variables that hold outside data, each with its other names. A load of one is followed by a call
/// of a made-up function of that name, which has a model and can be named as a source.
const INPUT_VARIABLES: [&[&str]; 2] = [
    &["environ", "__environ", "_environ"],
    &["program_invocation_name", "program_invocation_short_name", "__progname", "__progname_full"],
];

#[derive(Clone, Copy, PartialEq)]
pub enum Readings {
    Conservative,
    /// For the typed graph too.
    Both,
    /// For the alias graph that assumes types.
    Declarations,
}

pub fn read<'m>(resolution: &Resolution<'m>, readings: Readings) -> (Program, Option<Groundwork<'m>>) {
    let mut table = FunctionTable::of(&resolution.functions);
    let outline = outline(resolution, &mut table);
    // A location needs a function.
    let no_function = table.find_or_declare("(global)");
    let (layout, FunctionTable { mut functions, infos }) = (outline.layout, table);

    let with_declarations = readings == Readings::Declarations;
    let mut batches = Batch::by_context(&outline, &resolution.layout_text, with_declarations);
    let sketches = batches.iter_mut().flat_map(|batch| std::mem::take(&mut batch.sketches)).collect();
    let declarations = with_declarations.then(|| DeclarationReader::new(outline.debug, layout, sketches));
    let mut reader = outline.reader(layout);
    reader.locations.map.functions = infos;
    let placements = bodies::merge(batches, &mut functions, &mut reader.locations);
    let startup_lists = resolution.lists.iter().filter(|list| list.name().starts_with("llvm.global_"));
    for list in startup_lists.filter_map(|it| it.initializer()) {
        for entry in reader.symbols.addresses_in(layout, list) {
            if let Symbol::Function(id) = entry.target {
                functions[id].is_startup = true;
            }
        }
    }

    let mut globals: IndexVec<GlobalId, Global> =
        outline.globals.iter().map(|&global| reader.global(global, resolution, no_function)).collect();
    globals.push(Global { name: "memory at fixed addresses".to_owned(), ..Global::default() });
    let program = Program {
        field_uses: outline.is_unoptimised.then(|| reader.field_uses(&globals)),
        declarations: declarations.and_then(|it| it.finish(&outline.globals, &reader.locations.map)),
        source_map: reader.locations.map,
        instructions: placements.iter().map(|placement| placement.instructions.len() as u64).sum(),
        target: outline.target,
        functions,
        globals,
        remains: None,
    };
    let groundwork = (readings == Readings::Both).then(|| Groundwork::new(outline, placements, &program));
    (program, groundwork)
}

fn outline<'m>(resolution: &Resolution<'m>, table: &mut FunctionTable) -> Outline<'m> {
    let Resolution { functions, globals, namesakes, .. } = resolution;
    let mut known: FxHashMap<Val, Symbol> = (functions.iter().zip((0..).map(FunctionId).map(Symbol::Function)))
        .chain(globals.iter().zip((0..).map(GlobalId::new).map(Symbol::Global)))
        .map(|(&value, symbol)| (value, symbol))
        .collect();
    known.reserve(namesakes.len());
    for (meant, others) in namesakes {
        let symbol = known[meant];
        known.extend(others.iter().map(|&other| (other, symbol)));
    }
    let memory_functions = MEMORY_FUNCTIONS.map(|name| table.find_or_declare(name));
    let mut input_variables = Vec::new();
    for &global in globals.iter().filter(|global| global.is_declaration()) {
        if let Some(names) = INPUT_VARIABLES.iter().find(|names| names.contains(&&*global.name())) {
            let function = table.find_or_declare(names[0]);
            input_variables.extend(resolution.mentions_of(global).map(|mention| (mention, function)));
        }
    }
    let absolute = Symbol::Global(GlobalId::new(globals.len()));
    Outline {
        layout: resolution.layout,
        debug: resolution.debug,
        target: target(&resolution.triple, resolution.layout.word()),
        symbols: Symbols { known, absolute, linker_sets: linker_sets::members(globals) },
        functions: functions.clone(),
        globals: globals.clone(),
        is_unoptimised: functions.iter().all(|it| it.is_declaration() || it.is_unoptimised()),
        memory_functions,
        input_variables,
    }
}

/// The modules' functions, of which only the names are read so far, and then the made-up ones.
struct FunctionTable {
    functions: IndexVec<FunctionId, Function>,
    infos: Vec<FunctionInfo>,
}

impl FunctionTable {
    fn of(functions: &[Val]) -> FunctionTable {
        let info = |function: &Val| FunctionInfo {
            symbol: function.name().into_owned(),
            source_name: None,
            location: None,
            is_defined: !function.is_declaration(),
        };
        let infos = functions.iter().map(info).collect();
        FunctionTable { functions: functions.iter().map(|_| Function::default()).collect(), infos }
    }

    fn find_or_declare(&mut self, name: &str) -> FunctionId {
        if let Some(known) = self.infos.iter().position(|info| info.symbol == name) {
            return FunctionId(known as u32);
        }
        self.infos.push(FunctionInfo { symbol: name.to_owned(), source_name: None, location: None, is_defined: false });
        let signature =
            Signature { parameters: vec![Class::Pointer, Class::Pointer, Class::Word], ..Signature::default() };
        self.functions.push(Function { signature, ..Function::default() })
    }
}

fn target(triple: &str, word: u64) -> Target {
    let machine = triple.split('-').next().unwrap_or_default();
    let is_plain_pointer = triple.contains("windows")
        || (triple.contains("apple") && machine != "x86_64")
        || ["i386", "i486", "i586", "i686", "riscv", "wasm", "mips", "powerpc64"]
            .iter()
            .any(|it| machine.starts_with(it));
    let va_list = match machine {
        _ if is_plain_pointer => None,
        "x86_64" => Some(Span::bytes(8, 2 * word)),
        "aarch64" => Some(Span::bytes(0, 3 * word)),
        _ if machine.starts_with("arm") || machine.starts_with("thumb") => None,
        _ => Some(Span::ONWARD),
    };
    Target { word: word.max(1), va_list }
}

impl<'m> ModuleReader<'m> {
    fn field_uses(&mut self, globals: &IndexVec<GlobalId, Global>) -> FieldUses {
        let mut uses = FieldUses::default();
        for (id, global) in globals.iter_enumerated() {
            for pointer in &global.initial_pointers {
                if let Symbol::Function(function) = pointer.target {
                    let field = self.field_at(Symbol::Global(id), Offset::exact(pointer.at.start().into()));
                    uses.initial.push((field.filter(|_| pointer.at != Span::ONWARD), function));
                }
                uses.exposed.extend(self.field_at(pointer.target, pointer.offset));
            }
        }
        uses
    }

    fn global(&mut self, global: Val<'m>, resolution: &Resolution<'m>, no_function: FunctionId) -> Global {
        let layout = self.shapes.layout;
        let variable = self.debug.attached_to(global);
        let (ty, symbol) = (global.held_type(), global.name());
        // A declaration's type may be incomplete.
        let size = ty.and_then(|ty| layout.size(ty)).filter(|&size| size > 0 && !global.is_declaration());
        Global {
            name: variable.and_then(|node| self.debug.name(node)).unwrap_or_else(|| symbol.to_string()),
            location: variable.map(|node| self.locations.of(no_function, node)),
            size,
            is_constant: global.is_constant_global(),
            is_exported: global.is_exported(),
            is_external: global.is_declaration(),
            is_outside: false,
            is_pointer: ty.is_some_and(|ty| ty.is_pointer()),
            is_sentinel: is_sentinel(global, resolution, size),
            is_vtable: symbol.starts_with("_ZTV"),
            initial_pointers: global.initializer().map_or_else(Vec::new, |it| self.symbols.addresses_in(layout, it)),
        }
    }
}

/// Whether it is an empty string or list that stands in for a buffer not yet allocated: an array with room for the
/// terminator alone, never written by name, that pointers are compared against. A one-byte array also counts if several
/// pointers start out as it. It has no contents, so its users can be kept apart.
fn is_sentinel<'m>(global: Val<'m>, resolution: &Resolution<'m>, size: Option<u64>) -> bool {
    let holds_one =
        |ty: Ty| ty.is_array() && ty.length() == 1 && (size == Some(1) || ty.member(0).is_some_and(Ty::is_pointer));
    if !global.held_type().is_some_and(holds_one) || global.initializer().is_none_or(|it| it.operand_count() > 0) {
        return false;
    }
    let is_compared = |user: Val| user.opcode() == Some(Opcode::LLVMICmp);
    let is_harmless = |global: Val<'m>, user: Val<'m>| match user.opcode() {
        Some(Opcode::LLVMStore) => user.operand(1) != Some(global),
        Some(Opcode::LLVMGetElementPtr) => false,
        _ => true,
    };
    let is_kept = |user: Val| user.is_constant() || user.opcode() == Some(Opcode::LLVMStore);
    let users = || resolution.users_of(global);
    resolution.mentions_of(global).all(|mention| mention.users().all(|user| is_harmless(mention, user)))
        && (users().any(is_compared) || (size == Some(1) && users().filter(|&it| is_kept(it)).count() > 1))
}
