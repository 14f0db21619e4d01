//! The state of turning one unit into constraints.

use super::evidence::Evidence;
use super::symbols::Symbols;
use crate::ids::{IndexVec, index_vec};
use crate::lists::Lists;
use crate::prepare::{Prepared, Unit};
use crate::program::body::Value;
use crate::program::declarations::Declared;
use crate::program::offset::Span;
use crate::program::{UnitId, VariableId};
use crate::source_map::{FunctionId, LocationId};
use crate::typed::reading::{TypeId, Types};
use crate::typed_pointers::ids::NodeId;
use crate::typed_pointers::layout::{Layouts, Step};
use crate::typed_pointers::objects::Objects;
use crate::typed_pointers::roots::Roots;
use crate::typed_pointers::system::{Access, Direction, Holder, Move, Node, Role, Shape, System};
use crate::vertex::{OriginKind, VertexKind};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

pub struct Builder<'a> {
    pub program: &'a Prepared,
    pub layouts: &'a Layouts,
    pub functions: &'a FxHashMap<FunctionId, Declared>,
    pub symbols: Symbols,
    pub system: System,
    pub objects: Objects,
    pub summaries: IndexVec<UnitId, Option<Summary>>,
    /// The allocations that are pieces of a pool.
    pub pooled: FxHashSet<NodeId>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Callers {
    /// All call it by name, and are lowered after it.
    Known,
    /// Several do, and the others go through a stub.
    Mixed,
    Any,
}

/// What a caller needs to know of a unit.
#[derive(Clone, Default)]
pub struct Summary {
    pub ports: Vec<Port>,
    pub outputs: Vec<Output>,
}

/// An access behind an input, which the callers make.
#[derive(Clone, Copy)]
pub struct Port {
    /// A parameter, or an earlier port that is read.
    pub base: End,
    pub shape: Shape,
    pub node: NodeId,
}

/// A way into or out of a unit, by its number among those of its kind.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum End {
    Parameter(usize),
    Result(usize),
    Port(usize),
    /// One whose places are the same for every call.
    Node(NodeId),
}

#[derive(Clone)]
pub struct Output {
    pub end: End,
    pub sources: Vec<(End, Step)>,
    pub fresh: Option<Fresh>,
    /// It may be a new buffer that nothing else has.
    pub is_new_buffer: bool,
    pub roots: Roots,
}

/// The allocations that an output may be, for which each call gets one of its own.
#[derive(Clone)]
pub struct Fresh {
    pub inner: Vec<NodeId>,
    /// From them to the output.
    pub step: Step,
}

/// An allocation whose type is still to be found.
pub struct Pending {
    pub node: NodeId,
    pub is_pooled: bool,
    pub kind: OriginKind,
    pub size: Option<u64>,
    pub declared: Option<TypeId>,
}

impl Pending {
    pub fn new(node: NodeId, kind: OriginKind) -> Pending {
        Pending { node, is_pooled: false, kind, size: None, declared: None }
    }
}

#[derive(Clone, Copy)]
pub struct MemoryCopy {
    pub from: NodeId,
    pub to: NodeId,
    pub span: Span,
    pub location: LocationId,
    /// One end is an element of an array.
    pub is_indexed: bool,
    /// For each end: whether it is moved by a variable number of bytes.
    pub is_by_bytes: [bool; 2],
}

/// A load or store of a pointer in a union.
pub struct UnionAccess {
    /// The pointer that it starts from, and the offset.
    pub cell: (NodeId, i32),
    pub direction: Direction,
    pub value: NodeId,
}

/// What the declarations say that a node points to.
#[derive(Clone, Copy, PartialEq)]
pub enum Inferred {
    Nothing,
    /// An offset in a type.
    Inside(TypeId, i32),
    Unknown,
}

pub struct Lowering<'a, 'b> {
    pub builder: &'b mut Builder<'a>,
    pub id: UnitId,
    pub unit: &'a Unit,
    pub declared: &'b Declared,
    pub callers: Callers,
    /// The unit's nodes, moves, links and allocations are the system's last, from these on.
    pub first_node: NodeId,
    pub first_move: usize,
    pub first_link: usize,
    pub first_allocation: usize,
    /// The node that a value's definition gives to, and the one that its uses take from.
    pub defined: IndexVec<Value, Option<NodeId>>,
    pub used: IndexVec<Value, Option<NodeId>>,
    /// The variables that hold a value, each with what it points to.
    pub holders: FxHashMap<Value, SmallVec<[(VariableId, TypeId); 2]>>,
    /// Those that may be given a pointer before that is known to be of their type.
    pub guesses: Vec<VariableId>,
    pub evidence: Evidence,
    pub casts: FxHashMap<(Value, TypeId), NodeId>,
    /// The nodes that get places other than by a move: parameters, results of calls, loads and allocations.
    pub sources: Vec<NodeId>,
    pub accesses: Vec<Access>,
    /// What is stored in a field that is declared `void *`.
    pub erased: Vec<NodeId>,
    pub union_accesses: Vec<UnionAccess>,
    pub copies: Vec<MemoryCopy>,
    pub pending: Vec<Pending>,
    /// From an argument to a result that may be it.
    pub passages: Vec<(NodeId, NodeId)>,
    pub allocation_count: usize,
    /// By local node.
    pub inferred: Vec<Inferred>,
    pub ports: Vec<Port>,
    /// The allocations that are still untyped, and the arrays of pointers or of records that have some.
    pub clonable: Vec<NodeId>,
    /// The allocation for each field that calls have put new memory in, by its address and shape.
    pub stored_allocations: FxHashMap<(NodeId, Shape, TypeId), NodeId>,
    /// Moves into callees: to a port that is read, and to an allocation that one here stands for.
    pub inward: Vec<(NodeId, NodeId)>,
    /// The loads from the cell of all numbers.
    pub numbers: Vec<NodeId>,
}

impl<'a, 'b> Lowering<'a, 'b> {
    pub fn new(builder: &'b mut Builder<'a>, id: UnitId, declared: &'b Declared, callers: Callers) -> Lowering<'a, 'b> {
        let (unit, system) = (builder.program.unit(id), &builder.system);
        Lowering {
            id,
            unit,
            declared,
            callers,
            first_node: system.nodes.next_idx(),
            first_move: system.moves.len(),
            first_link: system.links.len(),
            first_allocation: system.allocations.len(),
            defined: index_vec![None; unit.body.values.len()],
            used: index_vec![None; unit.body.values.len()],
            holders: FxHashMap::default(),
            guesses: Vec::new(),
            evidence: Evidence::of(&unit.body, declared),
            casts: FxHashMap::default(),
            sources: Vec::new(),
            accesses: Vec::new(),
            erased: Vec::new(),
            union_accesses: Vec::new(),
            copies: Vec::new(),
            pending: Vec::new(),
            passages: Vec::new(),
            allocation_count: 0,
            inferred: Vec::new(),
            ports: Vec::new(),
            clonable: Vec::new(),
            stored_allocations: FxHashMap::default(),
            inward: Vec::new(),
            numbers: Vec::new(),
            builder,
        }
    }

    pub fn add_node(&mut self, ty: TypeId, kind: VertexKind, location: LocationId) -> NodeId {
        let (role, holder, roots) = (Role::Value, Holder::Nothing, Roots::default());
        self.builder.system.nodes.push(Node {
            ty,
            role,
            kind,
            location: Some(location),
            unit: Some(self.id),
            holder,
            roots,
        })
    }

    /// One that is no step of a path.
    pub fn add_plumbing(&mut self, ty: TypeId) -> NodeId {
        self.add_node(ty, VertexKind::Plumbing, self.unit.body.location)
    }

    pub fn add_source(&mut self, node: NodeId, roots: Roots) {
        self.sources.push(node);
        self.node_mut(node).roots.add(roots);
    }

    pub fn next_allocation(&mut self) -> Roots {
        self.allocation_count += 1;
        Roots::allocation(self.allocation_count - 1)
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.builder.system.nodes[id]
    }

    pub fn node_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.builder.system.nodes[id]
    }

    /// Its number among the unit's own nodes.
    pub fn local(&self, node: NodeId) -> Option<u32> {
        node.raw().checked_sub(self.first_node.raw())
    }

    pub fn local_count(&self) -> usize {
        self.builder.system.nodes.len() - self.first_node.index()
    }

    pub fn moves(&self) -> &[Move] {
        &self.builder.system.moves[self.first_move..]
    }

    /// The moves, grouped by the local node that `end` picks.
    pub fn moves_by(&self, end: impl Fn(&Move) -> NodeId + Copy) -> Lists<Move> {
        Lists::grouped(self.local_count(), self.moves().iter().filter_map(|edge| Some((self.local(end(edge))?, *edge))))
    }

    pub fn inferred(&self, node: NodeId) -> Inferred {
        match (self.node(node).ty, self.local(node)) {
            (Types::UNKNOWN, local) => {
                local.and_then(|it| self.inferred.get(it as usize).copied()).unwrap_or(Inferred::Unknown)
            }
            (ty, _) => Inferred::Inside(ty, 0),
        }
    }
}
