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
        let shared = sharing::copies_for(&inputs).and_then(|copies| read_copies(&mut inputs, copies, readings));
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
fn read_copies(inputs: &mut Vec<Input>, copies: usize, readings: Readings) -> Option<Loaded> {
    let mut contexts: Vec<_> = std::iter::repeat_with(Context::create).take(copies).collect();
    let modules = sharing::parse(&mut contexts, inputs.first()?)?;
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
