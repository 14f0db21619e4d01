//! From prepared units to a [`System`], callees first.
//!
//! Two things give the solver calling context. What a function reads and writes directly behind a parameter becomes a
//! *port*, and each caller makes that access itself (`accesses`). And each output gets a summary of where it comes from,
//! which the caller applies, with an allocation of its own for each that is still untyped (`outputs`).

mod accesses;
mod allocations;
mod calls;
mod evidence;
mod function;
mod inference;
mod lowering;
mod order;
mod outputs;
mod ports;
mod slots;
mod symbols;
mod variables;

use super::allocators;
use super::layout::Step;
use super::objects::Objects;
use super::system::{Holder, Interface, Node, System, Visibility};
use super::typing::Typing;
use crate::prepare::Prepared;
use crate::program::UnitId;
use crate::program::declarations::Declared;
use crate::source_map::FunctionId;
use crate::typed::reading::Types;
use flare_core::Label;
use lowering::{Builder, Callers, Lowering};
use rustc_hash::FxHashSet;
pub use symbols::{Symbols, is_entry};

pub struct Constraints {
    pub system: System,
    pub objects: Objects,
    pub symbols: Symbols,
    /// Callees first.
    pub order: Vec<UnitId>,
}

pub fn build(program: &Prepared, typing: &Typing, advancing: &FxHashSet<FunctionId>) -> Constraints {
    let Typing { layouts, functions, .. } = typing;
    let (mut system, mut objects) = (System::default(), Objects::new());
    system.nodes.extend(System::SHARED_CELLS.map(|_| Node::shared(Types::UNKNOWN, Holder::Nothing)));
    system.interfaces = program.units.iter().map(|_| Interface::default()).collect();
    let symbols = Symbols::add(program, typing, &mut system, &mut objects);
    let summaries = program.units.iter().map(|_| None).collect();
    let mut builder =
        Builder { program, layouts, functions, symbols, system, objects, summaries, pooled: FxHashSet::default() };
    let gives_memory = allocators::find(program, functions, |result| result.is_some());

    let (order, callers) = order::find(program, layouts, functions);
    let undeclared = Declared { is_optimised: true, ..Declared::default() };
    for &id in &order {
        let declared = functions.get(&program.unit(id).body.function).unwrap_or(&undeclared);
        let mut lowering = Lowering::new(&mut builder, id, declared, callers[id]);
        lowering.read_body();
        lowering.promote_slots();
        // One that gets no memory of its own may walk over objects that are already there.
        if advancing.contains(&program.unit(id).body.function) && gives_memory[id] {
            lowering.allocate_piece();
        }
        lowering.infer_types();
        lowering.place_accesses();
        lowering.type_allocations();
        let summary = lowering.summarise();
        lowering.finish();
        builder.summaries[id] = Some(summary);
        if callers[id] == Callers::Mixed {
            let mut lowering = Lowering::new(&mut builder, id, declared, Callers::Any);
            let stub = lowering.read_stub();
            lowering.infer_types();
            lowering.place_accesses();
            lowering.type_allocations();
            lowering.finish();
            builder.system.interfaces[id].stub = Some(Box::new(stub));
        }
    }
    let Builder { mut system, objects, symbols, summaries, .. } = builder;
    let outputs = summaries
        .iter_enumerated()
        .filter(|it| callers[it.0] != Callers::Any)
        .flat_map(|it| it.1)
        .flat_map(|it| &it.outputs);
    let wrapped: FxHashSet<_> = outputs.flat_map(|output| &output.fresh).flat_map(|fresh| &fresh.inner).collect();
    system.allocations.iter_mut().for_each(|it| it.is_wrapped |= wrapped.contains(&it.node));
    for id in system.links.indices() {
        let link = &system.links[id];
        let Some(&target) = link.targets.first() else { continue };
        let is_summarised = link.is_summarised;
        for (from, to, label) in system.crossings_of(id, target).collect::<Vec<_>>() {
            system.crossings.push((from, to, label));
            if !is_summarised || matches!(label, Label::Call(_)) {
                system.add_move(from, to, Step::NONE, Visibility::Hidden);
            }
        }
    }
    Constraints { system, objects, symbols, order }
}
