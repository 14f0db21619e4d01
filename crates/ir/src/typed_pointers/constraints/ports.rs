//! Leaves to a unit's callers the accesses behind its parameters, and those behind the pointers that it reads there.

use super::inference::pointee;
use super::lowering::{End, Lowering, Port};
use crate::lists::Lists;
use crate::typed::reading::Types;
use crate::typed_pointers::ids::NodeId;
use crate::typed_pointers::layout::{Step, Way};
use crate::typed_pointers::limits::{PORTS_PER_FUNCTION, PORTS_PER_POINTER};
use crate::typed_pointers::roots::Roots;
use crate::typed_pointers::system::{Access, Direction, Mode, Move, Role, Shape, Visibility};

impl Lowering<'_, '_> {
    /// Takes the accesses that become ports out of `accesses`.
    pub fn open_ports(&mut self, accesses: &mut Vec<Access>) {
        let parameters = self.builder.system.interfaces[self.id].parameters.clone();
        for (position, node) in parameters.into_iter().enumerate() {
            self.open_behind(End::Parameter(position), |address| Some(address) == node, accesses);
        }
        let is_array = |port: &Port| port.shape.direction == Direction::Read && self.node(port.node).is_typed();
        let read: Vec<usize> = (0..self.ports.len()).filter(|&number| is_array(&self.ports[number])).collect();
        if read.is_empty() {
            return;
        }
        let entering = self.moves_by(|edge| edge.to);
        let starts: Vec<(NodeId, NodeId)> = accesses
            .iter()
            .filter_map(|it| Some((it.address, self.array_of(it.address, &entering, accesses)?)))
            .collect();
        for number in read {
            let port = self.ports[number].node;
            self.open_behind(End::Port(number), |address| starts.contains(&(address, port)), accesses);
        }
    }

    /// The port that a node is read from, if it is no more than indexed on the way.
    fn array_of(&self, mut node: NodeId, entering: &Lists<Move>, accesses: &[Access]) -> Option<NodeId> {
        let mut way = Vec::new();
        while !self.ports.iter().any(|port| port.node == node) {
            let [edge] = entering[self.local(node)?] else { return None };
            let is_loaded = || accesses.iter().any(|it| it.value == node && it.shape.direction == Direction::Read);
            // Unreachable code may hold a cycle.
            if edge.visibility == Visibility::Hidden || way.len() > PORTS_PER_FUNCTION || is_loaded() {
                return None;
            }
            way.push(edge);
            node = edge.from;
        }
        let ty = self.node(node).ty;
        let size = self.builder.layouts.of(ty).size.max(1);
        let keeps = |edge: &Move| {
            let (to, Step { bytes, stride, way }) = (self.node(edge.to), edge.step);
            [Types::UNKNOWN, ty].contains(&to.ty)
                && to.role == Role::Value
                && way == Way::Element
                && bytes % size == 0
                && stride % size == 0
        };
        way.iter().all(keeps).then_some(node)
    }

    fn open_behind(&mut self, base: End, is_base: impl Fn(NodeId) -> bool, accesses: &mut Vec<Access>) {
        let word = self.builder.layouts.word();
        let is_port = |access: &Access| {
            let Shape { span, mode, .. } = access.shape;
            matches!(mode, Mode::Pointer | Mode::Piece)
                && span.is_exact()
                && span.breadth().1 == word
                && is_base(access.address)
        };
        let mut shapes: Vec<Shape> = Vec::new();
        for access in accesses.iter().filter(|access| is_port(access)) {
            if shapes.len() <= PORTS_PER_POINTER && !shapes.contains(&access.shape) {
                shapes.push(access.shape);
            }
        }
        if shapes.len() > PORTS_PER_POINTER || self.ports.len() + shapes.len() > PORTS_PER_FUNCTION {
            return;
        }
        for shape in shapes {
            let moved: Vec<Access> = accesses.extract_if(.., |it| is_port(it) && it.shape == shape).collect();
            let cell = self.cell_of(self.inferred(moved[0].address), &moved[0]);
            let node = self.add_plumbing(cell.map_or(Types::UNKNOWN, |it| pointee(it, &moved[0])));
            if shape.direction == Direction::Read {
                self.node_mut(node).roots = Roots::port(self.ports.len());
            }
            self.ports.push(Port { base, shape, node });
            for Access { value, .. } in moved {
                let is_read = |it: &Access| it.value == value && it.shape.direction == Direction::Read;
                if shape.direction == Direction::Read && !accesses.iter().any(is_read) {
                    self.node_mut(value).roots.remove(Roots::ANYWHERE);
                }
                let (from, to) = shape.direction.edge(node, value);
                self.builder.system.add_move(from, to, Step::NONE, Visibility::Drawn);
            }
        }
    }
}
