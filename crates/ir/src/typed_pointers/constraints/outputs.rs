//! Summarises where a unit's results, and the values that it leaves to its callers to store, come from.

use super::lowering::{Callers, End, Fresh, Lowering, Output, Summary};
use crate::lists::Lists;
use crate::typed_pointers::ids::NodeId;
use crate::typed_pointers::layout::Step;
use crate::typed_pointers::limits::{MAX_CONTAINER_WORDS, MAX_SUMMARY_NODES, MAX_SUMMARY_SOURCES};
use crate::typed_pointers::objects::Objects;
use crate::typed_pointers::system::{Direction, Move, Role, Visibility};
use crate::vertex::OriginKind;
use rustc_hash::{FxHashMap, FxHashSet};

/// The inputs that an output comes from, and the allocation that it may be.
type Sources = (Vec<(End, Step)>, Option<Fresh>);

impl Lowering<'_, '_> {
    pub fn outputs(&self) -> impl Iterator<Item = (End, NodeId)> {
        let results = self.builder.system.interfaces[self.id].results.iter().enumerate();
        let written = self.ports.iter().enumerate().filter(|(_, port)| port.shape.direction == Direction::Write);
        let results = results.filter_map(|(index, node)| Some((End::Result(index), (*node)?)));
        results.chain(written.map(|(index, port)| (End::Port(index), port.node)))
    }

    pub fn summarise(&mut self) -> Summary {
        self.spread_roots();
        let mut outputs: Vec<Output> = Vec::new();
        if self.outputs().next().is_some() {
            let (entering, ends, wrapped) = (self.moves_by(|edge| edge.to), self.ends(), self.hand_over_buffers());
            for (end, node) in self.outputs() {
                let (sources, fresh) =
                    self.trace(node, &entering, &ends).unwrap_or((vec![(End::Node(node), Step::NONE)], None));
                outputs.push(Output {
                    end,
                    sources,
                    fresh,
                    is_new_buffer: wrapped.contains(&node),
                    roots: self.node(node).roots,
                });
            }
        }
        outputs.iter_mut().filter(|output| output.fresh.is_some()).for_each(|output| self.drop_stand_ins(output));
        // One allocation for the call could not stand for those of several outputs.
        if outputs.iter().filter(|output| output.fresh.is_some()).count() > 1 {
            for output in &mut outputs {
                let Some(Fresh { inner, step }) = output.fresh.take() else { continue };
                output.sources.extend(inner.into_iter().map(|node| (End::Node(node), step)));
            }
        }
        Summary { ports: self.ports.clone(), outputs }
    }

    /// This ends the unit.
    pub fn finish(self) {
        let system = &mut self.builder.system;
        self.inward.iter().for_each(|&(from, to)| system.add_move(from, to, Step::NONE, Visibility::Hidden));
        system.numbers.loaded.extend(&self.numbers);
    }

    /// An allocator may return one constant for every empty block. That is no object, or all blocks would be one.
    fn drop_stand_ins(&mut self, output: &mut Output) {
        let builder = &mut *self.builder;
        let is_constant =
            |node: NodeId| builder.symbols.global_at(node).is_some_and(|it| builder.program.globals[it].is_inert());
        let constants =
            output.sources.extract_if(.., |source| matches!(source.0, End::Node(node) if is_constant(node)));
        for (constant, _) in constants.collect::<Vec<_>>() {
            builder.system.moves.extract_if(self.first_move.., |edge| End::Node(edge.from) == constant).for_each(drop);
        }
    }

    /// The nodes that a trace ends at, whatever their type.
    fn ends(&self) -> FxHashMap<NodeId, End> {
        let loads = self.accesses.iter().filter(|it| it.shape.direction == Direction::Read).map(|it| it.value);
        let links = self.builder.system.links.raw[self.first_link..].iter();
        let unsummarised = links.filter(|link| !link.is_summarised);
        let results = unsummarised.flat_map(|link| link.results.iter().flatten().copied());
        let allocations = self.builder.system.allocations[self.first_allocation..].iter().map(|it| it.node);
        let numbers = self.numbers.iter().copied();
        let mut ends: FxHashMap<_, _> =
            loads.chain(results).chain(allocations).chain(numbers).map(|it| (it, End::Node(it))).collect();
        let parameters = self.builder.system.interfaces[self.id].parameters.iter().enumerate();
        ends.extend(parameters.filter_map(|(index, node)| Some(((*node)?, End::Parameter(index)))));
        let read = self.ports.iter().enumerate().filter(|(_, port)| port.shape.direction == Direction::Read);
        ends.extend(read.map(|(index, port)| (port.node, End::Port(index))));
        ends
    }

    /// Goes back from an output as long as no node on the way could convert. `None` if there is too much of it.
    fn trace(&self, output: NodeId, entering: &Lists<Move>, ends: &FxHashMap<NodeId, End>) -> Option<Sources> {
        let (mut sources, mut fresh) = (Vec::new(), None::<Fresh>);
        let is_contained = self.ports.iter().any(|port| port.node == output && self.is_container(port.base));
        let (mut pending, mut seen) = (vec![(output, Step::NONE)], FxHashSet::default());
        while let Some((id, step)) = pending.pop() {
            let node = self.node(id);
            let is_retreat = || {
                self.builder.system.retreats.contains(&id)
                    && self.local(id).is_some_and(|it| entering[it].iter().all(|edge| self.node(edge.from).is_typed()))
            };
            let is_plain = node.role == Role::Value && !node.is_typed() && !is_retreat();
            let is_transparent = is_plain
                || node.is_typed() && node.role != Role::Field && node.ty == self.node(output).ty && step.is_none();
            match (ends.get(&id), self.local(id)) {
                _ if !seen.insert((id, step)) => {}
                _ if seen.len() > MAX_SUMMARY_NODES || sources.len() > MAX_SUMMARY_SOURCES => return None,
                _ if self.clonable.contains(&id) && (is_contained || !node.is_typed()) => {
                    let Fresh { inner, step: known } = fresh.get_or_insert(Fresh { inner: Vec::new(), step });
                    inner.extend((!inner.contains(&id)).then_some(id));
                    *known = if *known == step { step } else { Step::ANY };
                }
                (Some(&end), _) => sources.push((end, step)),
                (None, Some(local)) if is_transparent => {
                    pending.extend(entering[local].iter().map(|edge| (edge.from, edge.step.then(step))));
                }
                _ => sources.push((End::Node(id), step)),
            }
        }
        Some((sources, fresh))
    }

    /// A small record is there to hold its array, whereas the arrays of a large one mostly meet anyway.
    fn is_container(&self, base: End) -> bool {
        let End::Parameter(position) = base else { return false };
        let (layouts, parameter) = (self.builder.layouts, self.builder.system.interfaces[self.id].parameters[position]);
        parameter.is_some_and(|it| layouts.of(self.node(it).ty).size <= MAX_CONTAINER_WORDS * layouts.word())
    }

    /// Marks the new buffers that only leave by outputs, and returns those outputs.
    fn hand_over_buffers(&mut self) -> FxHashSet<NodeId> {
        let is_buffer = |index: &usize| {
            let allocation = &self.builder.system.allocations[*index];
            allocation.place == Objects::PLAIN && allocation.kind == OriginKind::Heap
        };
        let buffers: Vec<usize> =
            (self.first_allocation..self.builder.system.allocations.len()).filter(is_buffer).collect();
        let mut found = FxHashSet::default();
        if buffers.is_empty() || self.callers == Callers::Any {
            return found;
        }
        let (leaving, exits) = (self.moves_by(|edge| edge.from), self.exits(Vec::new()));
        for index in buffers {
            let (mut pending, mut seen) = (vec![self.builder.system.allocations[index].node], FxHashSet::default());
            let mut escapes = false;
            while let Some(node) = pending.pop() {
                if let Some(local) = self.local(node).filter(|_| seen.insert(node)) {
                    escapes |= !exits[local].is_empty();
                    pending.extend(leaving[local].iter().map(|edge| edge.to));
                }
            }
            let reached: Vec<NodeId> =
                self.outputs().map(|(_, node)| node).filter(|node| seen.contains(node)).collect();
            if !escapes && !reached.is_empty() {
                self.builder.system.allocations[index].is_wrapped = true;
                found.extend(reached);
            }
        }
        found
    }

    fn spread_roots(&mut self) {
        let drawn = self.moves().iter().filter(|edge| edge.visibility == Visibility::Drawn);
        let edges: Vec<_> = drawn.map(|edge| (edge.from, edge.to)).chain(self.passages.iter().copied()).collect();
        let leaving =
            Lists::grouped(self.local_count(), edges.iter().filter_map(|&edge| Some((self.local(edge.0)?, edge))));
        let mut pending = edges;
        pending.reverse();
        while let Some((from, to)) = pending.pop() {
            let roots = self.node(from).roots;
            if self.node_mut(to).roots.add(roots) {
                pending.extend(self.local(to).map_or(&[][..], |local| &leaving[local]));
            }
        }
    }
}
