//! Reads bitcode, and copies it into a [`Program`]. No other module touches LLVM.
//!
//! The inputs are parsed and read in parallel, and are not linked: `resolution` says which definition each name means.

mod addressing;
mod binding;
mod bodies;
mod calls;
mod constants;
mod declarations;
mod fields;
mod function;
mod handles;
mod input;
mod intrinsics;
mod limits;
mod linker_sets;
mod linking;
mod locations;
mod metadata;
mod module;
mod parsing;
mod pending;
mod reader;
mod resolution;
mod shapes;
mod sharing;
mod typed;

use crate::program::Program;
use crate::typed::Draft;
use inkwell::context::Context;
use inkwell::module::Module;
pub use input::{Input, LoadError, llvm_version};
use linking::link;
use module::Readings;
pub use pending::PendingDraft;
use resolution::Resolution;

impl Input {
    /// Links the inputs into one module of bitcode.
    pub fn linked(name: String, mut inputs: Vec<Input>) -> Result<Input, LoadError> {
        let context = Context::create();
        let bytes = link(&context, &mut inputs)?.write_bitcode_to_memory().as_slice().to_vec();
        Ok(Input { name, bytes })
    }

    /// The same module as bitcode of this LLVM release, with other names for some symbols, and with the definitions in
    /// `overridden` giving way to those of other inputs. That is how a caller can link as a native linker would.
    pub fn rewritten(mut self, renamed: &[(String, String)], overridden: &[String]) -> Result<Input, LoadError> {
        let context = Context::create();
        let module = parsing::parse(&context, &mut self)?;
        binding::rename(&module, renamed);
        binding::weaken(&module, overridden);
        Ok(Input { name: self.name, bytes: module.write_bitcode_to_memory().as_slice().to_vec() })
    }
}

impl Program {
    /// Reads and links the inputs. LLVM's reader can crash or hang on damaged bitcode: the caller must contain that.
    pub fn load(inputs: Vec<Input>) -> Result<Program, LoadError> {
        Program::read(inputs, Readings::Conservative).map(|(program, _)| program)
    }

    /// Like [`load`](Self::load), with the draft that the typed graph is made from.
    pub fn load_with_types(inputs: Vec<Input>) -> Result<(Program, Option<Draft>), LoadError> {
        let (program, pending) = Program::load_with_pending_types(inputs)?;
        let (draft, remains) = pending.map(PendingDraft::read).unzip();
        Ok((Program { remains: Some(Box::new(remains)), ..program }, draft))
    }

    /// Likewise, but another thread can read the draft while the program is analysed.
    pub fn load_with_pending_types(inputs: Vec<Input>) -> Result<(Program, Option<PendingDraft>), LoadError> {
        Program::read(inputs, Readings::Both)
    }

    /// Like [`load`](Self::load), for an alias graph that assumes types. Only C and C++ with debug information have them.
    pub fn load_with_declarations(inputs: Vec<Input>) -> Result<Program, LoadError> {
        Program::read(inputs, Readings::Declarations).map(|(program, _)| program)
    }

    fn read(mut inputs: Vec<Input>, readings: Readings) -> Result<Loaded, LoadError> {
        let shared = sharing::copies_for(&inputs)
            .and_then(|copies| read_copies(&mut inputs, copies, sharing::first_come(), readings));
        if let Some(loaded) = shared {
            return Ok(loaded);
        }
        match read_apart(&mut inputs, readings)? {
            Some(loaded) => Ok(loaded),
            None => read_linked(inputs, readings),
        }
    }
}

type Loaded = (Program, Option<PendingDraft>);

/// Takes the inputs only if it succeeds, as does the next.
fn read_copies(
    inputs: &mut Vec<Input>,
    copies: usize,
    takes: impl Fn(usize, usize) -> bool + Sync,
    readings: Readings,
) -> Option<Loaded> {
    let mut contexts: Vec<_> = std::iter::repeat_with(Context::create).take(copies).collect();
    let modules = sharing::parse(&mut contexts, inputs.first()?, takes)?;
    inputs.clear();
    Some(Copied::new(&Resolution::of_copies(&modules), readings).leaving(modules).owning(contexts))
}

fn read_apart(inputs: &mut Vec<Input>, readings: Readings) -> Result<Option<Loaded>, LoadError> {
    let mut contexts = parsing::contexts_for(inputs);
    let modules = parsing::parse_all(&mut contexts, inputs)?;
    resolution::refuse_duplicates(&modules, inputs)?;
    let Some(resolution) = Resolution::of(&modules) else { return Ok(None) };
    inputs.clear();
    Ok(Some(Copied::new(&resolution, readings).leaving(modules).owning(contexts)))
}

fn read_linked(mut inputs: Vec<Input>, readings: Readings) -> Result<Loaded, LoadError> {
    let context = Context::create();
    let module = link(&context, &mut inputs)?;
    drop(inputs);
    Ok(Copied::new(&Resolution::of_one(&module), readings).leaving(vec![module]).owning(vec![context]))
}

/// A program that has yet to take over what it was read from.
struct Copied(Program, Option<pending::Detached>);

impl Copied {
    fn new(resolution: &Resolution, readings: Readings) -> Copied {
        let (program, groundwork) = module::read(resolution, readings);
        // SAFETY: each caller goes on to `leaving` and `owning`.
        #[allow(unsafe_code)]
        Copied(program, groundwork.map(|groundwork| unsafe { pending::Detached::new(groundwork) }))
    }

    /// A context owns its modules and frees them too.
    fn leaving(self, modules: Vec<Module>) -> Copied {
        modules.into_iter().for_each(std::mem::forget);
        self
    }

    fn owning(self, contexts: Vec<Context>) -> Loaded {
        match self {
            Copied(program, Some(groundwork)) => (program, Some(PendingDraft::new(groundwork, contexts))),
            Copied(program, None) => (Program { remains: Some(Box::new(contexts)), ..program }, None),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Models;
    use crate::typed::{Code, Question, Source};
    use inkwell::memory_buffer::MemoryBuffer;
    use std::fmt::Write;

    /// It is not verified.
    fn bitcode(text: &str) -> Vec<Input> {
        let context = Context::create();
        let module = context.create_module_from_ir(MemoryBuffer::create_from_memory_range_copy(text.as_bytes(), ""));
        vec![Input { name: "test.bc".to_owned(), bytes: module.unwrap().write_bitcode_to_memory().as_slice().to_vec() }]
    }

    /// Functions in several files, among which are all kinds that more than one copy must read.
    fn program() -> String {
        let mut text = r#"
            %pair = type { ptr, i64, ptr, ptr }
            @kept_once = global [1 x i8] zeroinitializer
            @kept_by_one = global [1 x i8] zeroinitializer
            @kept_twice = global [1 x i8] zeroinitializer
            @holder = global { ptr, ptr, ptr } { ptr @kept_by_one, ptr @kept_twice, ptr blockaddress(@jumps, %there) }
            @environ = external global ptr
            @chosen = ifunc void (ptr), ptr @choose
            define ptr @choose() { ret ptr @f17 }
            define void @jumps(ptr %to) {
              store ptr @kept_once, ptr %to
              indirectbr ptr %to, [label %there]
            there:
              ret void
            }
            define void @keeps(ptr %to) {
              store ptr @kept_twice, ptr %to
              ret void
            }
            !llvm.module.flags = !{!0}
            !llvm.dbg.cu = !{!1}
            !0 = !{i32 2, !"Debug Info Version", i32 3}
            !1 = distinct !DICompileUnit(language: DW_LANG_C, file: !DIFile(filename: "unit.c", directory: "/"))
        "#
        .to_owned();
        for number in 0..20 {
            let (node, file, next) = (number + 2, number * number % 7, (number + 1) % 20);
            let at = format!("!dbg !DILocation(line: {node}, scope: !{node})");
            writeln!(
                text,
                r#"define void @f{number}(ptr %pair) !dbg !{node} {{
                  %field = getelementptr %pair, ptr %pair, i32 0, i32 2
                  %variables = load ptr, ptr @environ, {at}
                  store ptr %variables, ptr %field
                  store ptr @chosen, ptr %pair
                  call void @f{next}(ptr %field), {at}
                  ret void
                }}
                !{node} = distinct !DISubprogram(name: "f", unit: !1, spFlags: DISPFlagDefinition, line: {node},
                  type: !DISubroutineType(types: !{{null}}), file: !DIFile(filename: "{file}.c", directory: "/"))"#
            )
            .unwrap();
        }
        text
    }

    fn in_turn(copies: usize) -> impl Fn(usize, usize) -> bool + Sync {
        move |copy, function| function % copies == copy
    }

    fn described((program, pending): Loaded) -> (Vec<bool>, String) {
        let bodies: Vec<_> = program.functions.iter().map(|function| &function.body).collect();
        let names: Vec<_> = program.source_map.functions.iter().map(|function| function.symbol.as_str()).collect();
        let code = Code::prepare(pending.unwrap().read().0, &Models::builtin(), &names);
        let source = crate::FunctionId(names.iter().position(|&name| name == "environ").unwrap() as u32);
        let (graph, facts) =
            code.grow(&Question { sources: vec![Source::Result(source)], ..Question::default() }, None).unwrap();
        let moments: Vec<_> =
            (0..graph.vertex_count() as u32).map(|it| facts.describe(&code, flare_core::Vertex(it))).collect();
        assert!(moments.iter().any(|moment| moment.location.is_some()));
        let sentinels = program.globals.iter().take(3).map(|global| global.is_sentinel).collect();
        assert_eq!(program.source_map.files.len(), 4);
        (sentinels, format!("{:?} {bodies:?} {graph:?} {moments:?}", program.source_map))
    }

    #[test]
    fn copies_are_read_as_the_whole_is() {
        let whole = described(read_apart(&mut bitcode(&program()), Readings::Both).unwrap().unwrap());
        assert_eq!(whole.0, [false, false, true]);
        for copies in 2..=4 {
            let shared = read_copies(&mut bitcode(&program()), copies, in_turn(copies), Readings::Both);
            assert_eq!(described(shared.unwrap()), whole, "in {copies} copies");
            let raced = read_copies(&mut bitcode(&program()), copies, sharing::first_come(), Readings::Both);
            assert_eq!(described(raced.unwrap()), whole, "in {copies} copies that race");
        }
    }

    #[test]
    fn a_fault_in_any_copy_is_left_for_the_whole_to_name() {
        let text = |faulty: usize| -> String {
            let operand = |number| if number == faulty { "%sum" } else { "1" };
            let function = |at| format!("define void @f{at}() {{ %sum = add i32 {}, 1 ret void }}\n", operand(at));
            (0..8).map(function).collect()
        };
        assert!(read_copies(&mut bitcode(&text(8)), 2, in_turn(2), Readings::Conservative).is_some());
        for faulty in [0, 7] {
            let mut inputs = bitcode(&text(faulty));
            assert!(read_copies(&mut inputs, 2, in_turn(2), Readings::Conservative).is_none());
            assert!(matches!(read_apart(&mut inputs, Readings::Conservative), Err(LoadError::Unreadable { .. })));
        }
    }
}
