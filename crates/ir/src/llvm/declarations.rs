//! Reads the declared types that go with the values of the first reading.
//!
//! Any thread can sketch a function. Types are then read by one, since they are numbered in the order in which they are met.

use super::addressing::{destination, indexing};
use super::function::FunctionReader;
use super::handles::{Layout, Opcode, Ty, Val};
use super::metadata::{DebugInfo, Node};
use super::typed::raw::{Class, operand};
use super::typed::types::TypeReader;
use crate::program::body::Value;
use crate::program::declarations::{Declarations, Declared};
use crate::source_map::{FunctionId, SourceMap};
use crate::typed::reading::{Shape, TypeId, Types};
use rustc_hash::FxHashMap;

/// C++'s thunks declare `this` as what it will be once they have moved it.
const THUNKS: [&str; 3] = ["_ZTh", "_ZTv", "_ZTc"];

fn is_retreat(instruction: Val) -> bool {
    let is_negated =
        |it: Val| it.opcode() == Some(Opcode::LLVMSub) && it.operand(0).and_then(Val::as_integer) == Some(0);
    instruction.opcode() == Some(Opcode::LLVMGetElementPtr)
        && instruction.operand_count() == 2
        && instruction.operand(1).is_some_and(is_negated)
}

/// What a function declares, with the descriptions of its types in place of those.
pub struct Sketch<'m> {
    function: FunctionId,
    declared: Declared,
    variables: Vec<Node<'m>>,
    slots: Vec<(Value, Node<'m>)>,
    signature: Option<Signature<'m>>,
}

// SAFETY: its nodes are not followed until the thread that made it is done with their context.
#[allow(unsafe_code)]
unsafe impl Send for Sketch<'_> {}

struct Signature<'m> {
    subprogram: Node<'m>,
    has_sret: bool,
    /// How many parameters LLVM has, and their scalars.
    count: usize,
    passed: Vec<Value>,
}

impl<'m> Sketch<'m> {
    /// `reader` has just read `function`.
    pub fn of(reader: &FunctionReader<'_, 'm>, function: Val<'m>) -> Option<Sketch<'m>> {
        let (debug, is_thunk) = (reader.module.debug, THUNKS.iter().any(|prefix| function.name().starts_with(prefix)));
        let subprogram = debug.attached_to(function).filter(|_| !is_thunk)?;
        let mut declared = Declared { is_optimised: !function.is_unoptimised(), ..Declared::default() };
        let (mut variables, mut slots): (Vec<_>, _) = (reader.variables().collect(), Vec::new());
        variables.sort_unstable_by_key(|&(id, _)| id);
        // An optimiser may change what a function of one file is passed.
        let signature = (!declared.is_optimised || function.is_exported()).then(|| Signature {
            subprogram,
            has_sret: function.parameter_type_attribute(0, "sret").is_some(),
            count: function.parameters().count(),
            passed: reader.body.parameters.clone(),
        });
        let layout = reader.module.shapes.layout;
        for instruction in function.blocks().flat_map(|block| block.instructions()) {
            let bindings = debug.bindings(instruction).filter(|it| it.is_address && it.is_plain);
            slots.extend(bindings.filter_map(|it| Some((reader.value_of(it.value)?, it.variable))));
            if let Some((_, _, count @ 1..=3)) = instruction.call_parts().filter(|_| instruction.ty().is_pointer()) {
                let is_size = |argument: &Val| layout.size(argument.ty()) == Some(layout.word());
                let size = |argument: Val| u32::try_from(Some(argument).filter(is_size)?.as_integer()?).ok();
                let has_pool = count > 1 && instruction.operand(0).is_some_and(|it| it.ty().is_pointer());
                let mut factors = instruction.operands().take(count as usize).skip(has_pool.into());
                let product = factors.try_fold(1u32, |all, it| all.checked_mul(size(it)?));
                let sizes = if has_pool { &mut declared.piece_sizes } else { &mut declared.sizes };
                sizes.extend(reader.value_of(instruction).zip(product));
            }
            if instruction.opcode() == Some(Opcode::LLVMGetElementPtr) && instruction.operand_count() > 2 {
                let indexing = indexing(layout, instruction).filter(|it| !it.strides.is_empty());
                declared.indexings.extend(reader.value_of(instruction).zip(indexing));
            }
            if is_retreat(instruction) {
                declared.retreats.extend(reader.value_of(instruction));
            }
            if instruction.opcode() == Some(Opcode::LLVMGetElementPtr)
                && instruction.operand_count() > 2
                && instruction.operand(1).and_then(Val::as_integer) == Some(0)
                && let Some(structure) = instruction.indexed_type().filter(|ty| ty.is_struct())
                && let Some(size) = layout.size(structure).and_then(|size| size.try_into().ok())
            {
                declared.selections.extend(reader.value_of(instruction).map(|address| (address, size)));
                let element = |ty: &Ty<'m>| ty.member(0).filter(|_| ty.is_array());
                let field = destination(instruction).and_then(|field| element(&field.ty));
                if std::iter::successors(field, element).last().is_some_and(|ty| !ty.is_aggregate() && !ty.is_pointer())
                {
                    declared.scalar_arrays.extend(reader.value_of(instruction));
                }
            }
        }
        let variables = variables.into_iter().map(|(_, node)| node).collect();
        Some(Sketch { function: reader.body.function, declared, variables, slots, signature })
    }
}

pub struct DeclarationReader<'m> {
    types: TypeReader<'m>,
    debug: DebugInfo<'m>,
    functions: FxHashMap<FunctionId, Declared>,
}

impl<'m> DeclarationReader<'m> {
    pub fn new(debug: DebugInfo<'m>, layout: Layout<'m>, mut sketches: Vec<Sketch<'m>>) -> DeclarationReader<'m> {
        let mut reader =
            DeclarationReader { types: TypeReader::new(debug, layout), debug, functions: FxHashMap::default() };
        sketches.sort_by_cached_key(|sketch| sketch.function);
        sketches.into_iter().for_each(|sketch| reader.read(sketch));
        reader
    }

    fn read(&mut self, Sketch { function, mut declared, variables, slots, signature }: Sketch<'m>) {
        declared.variables = variables.into_iter().map(|node| self.type_of(node)).collect();
        signature.into_iter().for_each(|signature| self.read_signature(signature, &mut declared));
        for (slot, variable) in slots {
            let ty = self.type_of(variable);
            let known = declared.slots.entry(slot).or_insert(ty);
            if *known != ty {
                *known = Types::UNKNOWN;
            }
        }
        self.functions.insert(function, declared);
    }

    /// `None` without debug information on types, and for Rust, whose library keeps everything as bytes.
    pub fn finish(mut self, globals: &[Val<'m>], source_map: &SourceMap) -> Option<Declarations> {
        let has_types = self.functions.values().any(|it| !it.variables.is_empty() || !it.parameters.is_empty());
        let has_types = has_types || globals.iter().any(|&global| self.debug.attached_to(global).is_some());
        if !has_types || source_map.files.iter().any(|file| file.name.ends_with(".rs")) {
            return None;
        }
        let globals = globals.iter().map(|&it| self.debug.attached_to(it).map(|node| self.type_of(node))).collect();
        self.types.reconcile_files();
        Some(Declarations { globals, types: self.types.finish(), functions: self.functions })
    }

    fn type_of(&mut self, variable: Node<'m>) -> TypeId {
        self.types.declared(self.debug.child(variable, operand::VARIABLE_TYPE))
    }

    /// A record that is passed by value takes any number of registers, so nothing is known from the first of those on.
    fn read_signature(
        &mut self,
        Signature { subprogram, has_sret, count, passed }: Signature<'m>,
        declared: &mut Declared,
    ) {
        let Some(signature) = self.debug.child(subprogram, operand::SUBPROGRAM_TYPE) else { return };
        let nodes = self.debug.children(signature, operand::BASE);
        let Some((&result, parameters)) = nodes.split_first() else { return };
        let result = self.types.declared(result);
        let mut pointees = Vec::new();
        if has_sret {
            pointees.push(Some(result));
        } else if let Shape::Pointer(pointee) = self.types.types()[result].shape {
            declared.result = Some(pointee);
        }
        for &node in parameters.iter().flatten() {
            let (ty, node) = (self.types.declared(Some(node)), self.types.unqualified(node));
            let types = self.types.types();
            pointees.push(match types[ty].shape {
                Shape::Pointer(pointee) => Some(pointee),
                Shape::Record(_) if node.class() == Class::Composite && node.type_facts().is_passed_by_reference() => {
                    Some(ty)
                }
                Shape::Number | Shape::Character if types[ty].size <= types.word => Some(Types::UNKNOWN),
                _ => None,
            });
        }
        // The constructor of a class with virtual bases is passed a table that it does not declare, after `this`.
        let has_hidden = !pointees.contains(&None) && pointees.len() != count;
        let known = pointees.into_iter().map_while(|it| it).take(if has_hidden { 1 } else { usize::MAX });
        declared.parameters.extend(passed.into_iter().zip(known));
    }
}
