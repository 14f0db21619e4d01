//! The constraints of a whole program: nodes, the moves between them, and their accesses to memory.

use super::ids::{LinkId, NodeId, PlaceId};
use super::layout::{Cell, Step, Way};
use super::roots::Roots;
use crate::ids::{IndexVec, Reach};
use crate::lists::Lists;
use crate::program::offset::Span;
use crate::program::{CallId, Symbol, UnitId, VariableId};
use crate::source_map::LocationId;
use crate::typed::reading::{TypeId, Types};
use crate::vertex::{OriginKind, VertexKind};
use flare_core::Label;
use rustc_hash::FxHashSet;

#[derive(Default)]
pub struct System {
    pub nodes: IndexVec<NodeId, Node>,
    pub moves: Vec<Move>,
    /// The edges into and out of calls. For the solver, hidden moves stand in their place.
    pub crossings: Vec<(NodeId, NodeId, Label)>,
    pub accesses: Vec<Access>,
    /// What the nodes hold from the start.
    pub seeds: Vec<(NodeId, PlaceId)>,
    pub allocations: Vec<Allocation>,
    pub links: IndexVec<LinkId, Link>,
    pub interfaces: IndexVec<UnitId, Interface>,
    pub watched: Vec<(UnitId, Watched)>,
    pub numbers: Numbers,
    pub pools: Vec<Pool>,
    /// From an allocation to a node where those in a callee that it stands for join it.
    pub outlets: Vec<(NodeId, NodeId)>,
    /// The nodes that are made by subtracting a variable number of bytes.
    pub retreats: FxHashSet<NodeId>,
}

/// A function that hands out a block piece by piece. Each piece is an allocation.
#[derive(Clone, Copy)]
pub struct Pool {
    /// What it really returns.
    pub block: NodeId,
    /// The allocation that stands for that.
    pub piece: NodeId,
}

/// The nodes of the integers that are converted, or kept in memory.
#[derive(Default)]
pub struct Numbers {
    pub from_pointers: Vec<NodeId>,
    pub to_pointers: Vec<NodeId>,
    pub stored: Vec<NodeId>,
    pub loaded: Vec<NodeId>,
    /// Those that may be a small record, on its way into or out of a call, or a word that a library moves.
    pub packed: Vec<NodeId>,
    /// Those on either side of calls through pointers. No target is known yet, so any may get what is sent in its slot.
    pub sent: Vec<(Slot, NodeId)>,
    pub received: Vec<(Slot, NodeId)>,
}

#[derive(Clone, Copy)]
pub enum Slot {
    Result,
    Argument(usize),
}

#[derive(Clone, Copy)]
pub struct Node {
    /// What it is declared to point to.
    pub ty: TypeId,
    pub role: Role,
    pub kind: VertexKind,
    pub location: Option<LocationId>,
    /// `None` for memory and symbols, which belong to no call.
    pub unit: Option<UnitId>,
    pub holder: Holder,
    pub roots: Roots,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Value,
    /// The address of a field, which has its type with no cast.
    Field,
    /// A `void *` that comes with a length, or that is used as a count of bytes: what it points to is not just passed on.
    Buffer,
    /// An untyped pointer that is cast, with no variable, to a structure of this size. With 0, it is copied to or from.
    Structure(u32),
    /// Likewise, to a pointer to a pointer.
    Indirection,
    /// A cell that is shared by pointers of several types, none of them `void *`. Untyped memory is put there only as what
    /// it is used as elsewhere, if it is.
    Union,
    /// A variable that may be given a pointer before that is known to be of its type.
    Guess,
}

/// What the source program calls a node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Holder {
    Nothing,
    Variable(VariableId),
    /// A record, and an offset in it.
    Field(TypeId, u32),
    Symbol(Symbol),
}

#[derive(Clone, Copy)]
pub struct Move {
    pub from: NodeId,
    pub to: NodeId,
    pub step: Step,
    pub visibility: Visibility,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Visibility {
    /// It is an edge of the graph too.
    Drawn,
    Hidden,
}

#[derive(Clone, Copy)]
pub struct Access {
    pub address: NodeId,
    /// For [`Mode::Bulk`], the node that carries the contents of untyped memory. The next one carries those of typed memory.
    pub value: NodeId,
    pub shape: Shape,
}

/// What an access does, relative to its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    pub span: Span,
    pub way: Way,
    pub mode: Mode,
    pub direction: Direction,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Read,
    Write,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    Pointer,
    /// An integer that is made from a pointer or into one, or a word that a library moves.
    Address,
    /// An integer that nothing nearby shows to be a pointer.
    Number,
    /// One word of a short copy.
    Piece,
    /// A long copy.
    Bulk,
    /// A copy of characters, which may be those of any object. It has no value.
    Bytes,
}

/// Where an object comes from, for a person.
#[derive(Clone)]
pub struct Allocation {
    pub node: NodeId,
    pub place: PlaceId,
    pub kind: OriginKind,
    pub holder: Holder,
    pub ty: TypeId,
    /// Its function only hands it to its callers, whose calls stand for it.
    pub is_wrapped: bool,
}

/// A call that is followed.
pub struct Link {
    pub unit: UnitId,
    /// `None` for a stub's.
    pub call: Option<CallId>,
    /// The caller has applied the summary of its one target.
    pub is_summarised: bool,
    /// For a call through a pointer.
    pub pointer: Option<NodeId>,
    pub arguments: Vec<Option<NodeId>>,
    /// What the caller reads for the callee, each with the number of its port.
    pub ports: Vec<(usize, NodeId)>,
    pub results: Vec<Option<NodeId>>,
    pub targets: Vec<UnitId>,
}

#[derive(Default)]
pub struct Interface {
    pub parameters: Vec<Option<NodeId>>,
    pub results: Vec<Option<NodeId>>,
    /// Its calls have the links from this one on, in their order.
    pub first_link: usize,
    /// What stands in for it towards the callers that cannot apply its summary.
    pub stub: Option<Box<Interface>>,
}

/// A pointer that a query can name.
#[derive(Clone, Copy)]
pub enum Watched {
    Variable(VariableId, NodeId),
    /// A variable that is a record, and its address.
    Record(VariableId, NodeId),
    Check {
        marker: &'static str,
        location: LocationId,
        operands: [NodeId; 2],
    },
}

impl Direction {
    /// From where to where an access moves its pointer.
    pub fn edge<T>(self, memory: T, value: T) -> (T, T) {
        if self == Direction::Read { (memory, value) } else { (value, memory) }
    }
}

impl Holder {
    pub fn of(cell: Cell) -> Holder {
        cell.field.map_or(Holder::Nothing, |(record, offset)| Holder::Field(record, offset))
    }
}

impl Interface {
    /// For outside code, and for calls that are recursive or go through a pointer.
    pub fn outer(&self) -> &Interface {
        self.stub.as_deref().unwrap_or(self)
    }
}

impl Link {
    /// Each with its number among the callee's [`Roots`].
    pub fn inputs(&self) -> impl Iterator<Item = (usize, NodeId)> {
        let arguments = self.arguments.iter().take(Roots::PARAMETERS).enumerate();
        let ports = self.ports.iter().map(|&(number, node)| (Roots::PARAMETERS + number, node));
        arguments.filter_map(|(number, &node)| Some((number, node?))).chain(ports)
    }
}

impl Node {
    /// One that belongs to no call.
    pub fn shared(ty: TypeId, holder: Holder) -> Node {
        Node {
            ty,
            role: Role::Value,
            kind: VertexKind::Plumbing,
            location: None,
            unit: None,
            holder,
            roots: Roots::ANYWHERE,
        }
    }

    /// Whether it admits only some places.
    pub fn filters(&self) -> bool {
        self.is_typed() && self.role != Role::Guess
            || matches!(self.role, Role::Structure(_) | Role::Indirection | Role::Union)
    }

    pub fn is_typed(&self) -> bool {
        self.ty != Types::UNKNOWN
    }
}

impl System {
    /// All numbers in memory are one cell.
    pub const NUMBERS: NodeId = NodeId::from_raw_unchecked(0);
    /// So are all pointers that are written to plain data.
    pub const COPIED: NodeId = NodeId::from_raw_unchecked(1);
    /// And those, outside any record, in memory that is also known as plain data.
    pub const SPILT: NodeId = NodeId::from_raw_unchecked(2);
    pub const SHARED_CELLS: [NodeId; 3] = [System::NUMBERS, System::COPIED, System::SPILT];

    pub fn add_move(&mut self, from: NodeId, to: NodeId, step: Step, visibility: Visibility) {
        self.moves.push(Move { from, to, step, visibility });
    }

    /// The edges from the arguments of a call to the parameters of a target, and from its results back.
    pub fn crossings_of(&self, id: LinkId, target: UnitId) -> impl Iterator<Item = (NodeId, NodeId, Label)> {
        let (link, interface) = (&self.links[id], &self.interfaces[target]);
        let interface = if link.is_summarised { interface } else { interface.outer() };
        let edge = |label| move |(from, to): (&Option<NodeId>, &Option<NodeId>)| Some(((*from)?, (*to)?, label));
        let inward = link.arguments.iter().zip(&interface.parameters).filter_map(edge(Label::Call(id.raw())));
        inward.chain(interface.results.iter().zip(&link.results).filter_map(edge(Label::Return(id.raw()))))
    }

    /// Drops the moves into nodes that nothing reads. Most are steps that went into accesses.
    pub fn drop_unused_moves(&mut self) {
        let entering = Lists::grouped(self.nodes.len(), self.moves.iter().map(|edge| (edge.to, edge.from)));
        let accessed = self.accesses.iter().flat_map(|access| [access.address, access.value]);
        let passed = self.links.iter().flat_map(|link| link.arguments.iter().chain([&link.pointer])).flatten().copied();
        let returned =
            self.interfaces.iter().flat_map(|it| it.results.iter().chain(&it.outer().results)).flatten().copied();
        let watched = self.watched.iter().flat_map(|(_, watched)| match *watched {
            Watched::Variable(_, node) | Watched::Record(_, node) => [node; 2],
            Watched::Check { operands, .. } => operands,
        });
        let crossing = self.crossings.iter().map(|crossing| crossing.0).chain(self.pools.iter().map(|pool| pool.block));
        let shared = self.nodes.indices().filter(|&node| self.nodes[node].unit.is_none());
        let is_used =
            entering.reached_from(accessed.chain(passed).chain(returned).chain(watched).chain(crossing).chain(shared));
        self.moves.retain(|edge| is_used[edge.to]);
    }
}
