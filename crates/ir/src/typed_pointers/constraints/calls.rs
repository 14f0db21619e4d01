//! Reads a call, and applies the summary of its callee.

use super::lowering::{End, Fresh, Lowering, Output, Pending, Summary};
use crate::program::body::{Callee, Class};
use crate::program::{CallId, UnitId};
use crate::source_map::LocationId;
use crate::typed::reading::Types;
use crate::typed_pointers::ids::{LinkId, NodeId};
use crate::typed_pointers::layout::Step;
use crate::typed_pointers::objects::Objects;
use crate::typed_pointers::roots::Roots;
use crate::typed_pointers::system::{Access, Allocation, Direction, Holder, Interface, Link, Role, Slot, Visibility};
use crate::vertex::{OriginKind, VertexKind};
use flare_core::Label;
use rustc_hash::FxHashMap;

/// The caller's side of one call.
struct Site {
    link: LinkId,
    callee: UnitId,
    /// The node for each of the callee's ports, and for each argument as the type of its parameter.
    ends: FxHashMap<End, NodeId>,
    /// The allocation that stands for the callee's new buffers.
    buffer: Option<NodeId>,
}

impl Lowering<'_, '_> {
    pub fn read_call(&mut self, id: CallId) {
        let (program, call) = (self.builder.program, &self.unit.body.calls[id]);
        let results: Vec<_> = call.results.iter().map(|&value| self.define(value)).collect();
        let arguments: Vec<_> = self.unit.arguments(id).map(|value| self.use_of(value)).collect();
        let pointer = if let Callee::Indirect(pointer) = call.callee { self.use_of(pointer) } else { None };
        let callee = call.direct_callee().filter(|&callee| program.units[callee].is_some());
        let declared =
            callee.and_then(|callee| self.builder.functions.get(&program.unit(callee).body.function)?.result);
        let summary = callee.and_then(|callee| self.builder.summaries[callee].clone());
        for (&result, &value) in results.iter().zip(&call.results) {
            let Some(result) = result else { continue };
            self.add_source(result, if summary.is_some() { Roots::default() } else { Roots::ANYWHERE });
            if let (Some(ty), 1) = (declared, results.len()) {
                self.node_mut(result).ty = self.builder.layouts.pointee(ty);
            } else if callee.is_none() && self.unit.body.class(value) == Class::Pointer {
                self.node_mut(result).role = Role::Buffer;
            }
        }
        self.note_packed(&arguments, callee);
        if pointer.is_some() {
            self.note_numbers(id, &arguments, &results);
        }
        let link = Link {
            unit: self.id,
            call: Some(id),
            is_summarised: summary.is_some(),
            pointer,
            arguments,
            ports: Vec::new(),
            results,
            targets: callee.into_iter().collect(),
        };
        let link = self.builder.system.links.push(link);
        if let (Some(callee), Some(summary)) = (callee, summary) {
            self.apply(&summary, &mut Site { link, callee, ends: FxHashMap::default(), buffer: None });
        }
    }

    /// Calls the unit itself, with nodes of its own for the arguments and results.
    pub fn read_stub(&mut self) -> Interface {
        let Interface { parameters, results, .. } = &self.builder.system.interfaces[self.id];
        let [parameters, results] = [parameters.clone(), results.clone()].map(|nodes| {
            let copy = |inner: Option<NodeId>| {
                let inner = *self.node(inner?);
                let node = self.add_plumbing(inner.ty);
                self.node_mut(node).role = inner.role;
                self.add_source(node, inner.roots);
                Some(node)
            };
            nodes.into_iter().map(copy).collect::<Vec<_>>()
        });
        let link = self.builder.system.links.push(Link {
            unit: self.id,
            call: None,
            is_summarised: true,
            pointer: None,
            arguments: parameters.clone(),
            ports: Vec::new(),
            results: results.clone(),
            targets: vec![self.id],
        });
        if let Some(summary) = self.builder.summaries[self.id].clone() {
            self.apply(&summary, &mut Site { link, callee: self.id, ends: FxHashMap::default(), buffer: None });
        }
        Interface { parameters, results, ..Interface::default() }
    }

    /// Those that a call through a pointer passes and gets back.
    fn note_numbers(&mut self, id: CallId, arguments: &[Option<NodeId>], results: &[Option<NodeId>]) {
        let (unit, numbers) = (self.unit, &mut self.builder.system.numbers);
        let number = |value, node: &Option<NodeId>| node.filter(|_| unit.body.class(value) != Class::Pointer);
        for (position, (value, node)) in unit.arguments(id).zip(arguments).enumerate() {
            numbers.sent.extend(number(value, node).map(|node| (Slot::Argument(position), node)));
        }
        for (&value, node) in unit.body.calls[id].results.iter().zip(results) {
            numbers.received.extend(number(value, node).map(|node| (Slot::Result, node)));
        }
    }

    /// An integer may be a small record, unless its parameter is declared as a number.
    fn note_packed(&mut self, arguments: &[Option<NodeId>], callee: Option<UnitId>) {
        let body = callee.map(|callee| &self.builder.program.unit(callee).body);
        let declared = body.and_then(|body| Some((body, self.builder.functions.get(&body.function)?)));
        let is_declared = |at: usize| {
            declared.is_some_and(|(body, it)| {
                body.parameters.get(at).is_some_and(|value| it.parameters.contains_key(value))
            })
        };
        let undeclared = arguments.iter().enumerate().filter(|&(at, _)| !is_declared(at));
        self.builder.system.numbers.packed.extend(undeclared.filter_map(|(_, &node)| node));
    }

    fn apply(&mut self, summary: &Summary, site: &mut Site) {
        for (index, port) in summary.ports.iter().enumerate() {
            let Some(address) = self.end(site, port.base) else { continue };
            let value = self.add_plumbing(self.node(port.node).ty);
            self.add_source(value, Roots::ANYWHERE);
            site.ends.insert(End::Port(index), value);
            self.accesses.push(Access { address, value, shape: port.shape });
            if port.shape.direction == Direction::Read {
                self.builder.system.crossings.push((value, port.node, Label::Call(site.link.raw())));
                self.inward.push((value, port.node));
                self.builder.system.links[site.link].ports.push((index, value));
            } else {
                self.builder.system.crossings.push((port.node, value, Label::Return(site.link.raw())));
            }
        }
        let fresh = summary.outputs.iter().any(|output| output.roots.has_allocation()).then(|| self.next_allocation());
        for output in &summary.outputs {
            let Some(to) = self.end(site, output.end) else { continue };
            for &(source, step) in &output.sources {
                if let Some(from) = self.end(site, source) {
                    self.builder.system.add_move(from, to, step, Visibility::Hidden);
                }
            }
            self.allocate_for(site, output, to);
            if output.roots.meets(Roots::ANYWHERE) {
                self.node_mut(to).roots.add(Roots::ANYWHERE);
            }
            self.node_mut(to).roots.add(fresh.filter(|_| output.roots.has_allocation()).unwrap_or_default());
            let inputs = self.builder.system.links[site.link].inputs();
            self.passages.extend(inputs.filter(|it| output.roots.meets(Roots::input(it.0))).map(|it| (it.1, to)));
        }
    }

    fn end(&mut self, site: &mut Site, end: End) -> Option<NodeId> {
        let system = &self.builder.system;
        match end {
            _ if site.ends.contains_key(&end) => site.ends.get(&end).copied(),
            End::Node(node) => Some(node),
            End::Port(_) => None,
            End::Result(index) => *system.links[site.link].results.get(index)?,
            End::Parameter(index) => {
                let argument = (*system.links[site.link].arguments.get(index)?)?;
                let wanted = self.node(system.interfaces[site.callee].parameters[index]?).ty;
                if wanted == Types::UNKNOWN || wanted == self.node(argument).ty {
                    return Some(argument);
                }
                let converted = self.add_plumbing(wanted);
                self.builder.system.add_move(argument, converted, Step::NONE, Visibility::Hidden);
                site.ends.insert(end, converted);
                Some(converted)
            }
        }
    }

    /// The call is itself an allocation, if its callee only hands one on.
    fn allocate_for(&mut self, site: &mut Site, output: &Output, to: NodeId) {
        let location = self.builder.system.links[site.link]
            .call
            .map_or(self.unit.body.location, |it| self.unit.body.calls[it].location);
        if let Some(Fresh { inner, step }) = &output.fresh {
            let mut types = inner.iter().map(|&it| self.node(it).ty);
            let ty = types.next().filter(|&first| types.all(|ty| ty == first)).unwrap_or(Types::UNKNOWN);
            let stored = self.accesses.iter().rfind(|it| it.value == to).filter(|_| matches!(output.end, End::Port(_)));
            let field = stored.map(|it| (it.address, it.shape, ty));
            let known = field.and_then(|it| self.stored_allocations.get(&it)).copied();
            let node = known.unwrap_or_else(|| {
                let node = self.add_node(Types::UNKNOWN, VertexKind::Plumbing, location);
                self.add_source(node, Roots::default());
                self.stored_allocations.extend(field.map(|it| (it, node)));
                let is_pooled = inner.iter().any(|it| self.builder.pooled.contains(it));
                let declared = Some(ty).filter(|&ty| ty != Types::UNKNOWN);
                self.pending.push(Pending { is_pooled, declared, ..Pending::new(node, OriginKind::Heap) });
                node
            });
            self.builder.system.add_move(node, to, *step, Visibility::Drawn);
            self.builder.system.outlets.push((node, to));
            self.inward.extend(inner.iter().map(|&inner| (node, inner)));
        }
        if output.is_new_buffer {
            let node = site.buffer.unwrap_or_else(|| self.allocate_buffer(location));
            site.buffer = Some(node);
            self.builder.system.add_move(node, to, Step::NONE, Visibility::Drawn);
        }
    }

    fn allocate_buffer(&mut self, location: LocationId) -> NodeId {
        let (ty, place, holder) = (Types::BYTE, Objects::PLAIN, Holder::Nothing);
        let node = self.add_node(ty, VertexKind::Plumbing, location);
        self.add_source(node, Roots::default());
        self.builder.system.seeds.push((node, place));
        self.builder.system.allocations.push(Allocation {
            node,
            place,
            kind: OriginKind::Heap,
            holder,
            ty,
            is_wrapped: false,
        });
        node
    }
}
