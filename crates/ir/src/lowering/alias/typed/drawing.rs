//! Draws the value-flow graph of a solution, joined to its mirror image.
//!
//! A node has a vertex for each kind of pointer that it holds, so that a string and a record that pass through the same
//! `void *` stay apart. A scalar member whose address is taken is an origin of its own, of the plain kind.

use super::footprint::{Footprint, FootprintId, as_bytes, in_every_view};
use crate::ids::{IndexVec, Reach, index_vec};
use crate::lists::Lists;
use crate::prepare::Prepared;
use crate::typed_pointers::{Kind, Link, NodeId, Place, Role, SiteId, SiteKind, Solution, System, Visibility};
use crate::vertex::{Legend, VertexInfo, VertexKind};
use flare_core::{Graph, GraphBuilder, Label, Vertex};
use rustc_hash::{FxHashMap, FxHashSet};

const PLUMBING: VertexInfo = VertexInfo { kind: VertexKind::Plumbing, location: None };

/// A node's vertices, by [`Kind`].
type Sides = [Option<Vertex>; Kind::ALL.len()];

pub struct Drawing<'a> {
    program: &'a Prepared,
    solution: &'a Solution,
    pub legend: Legend,
    /// By vertex: the node that it is for, and its function unless it is context-free.
    pub nodes: Vec<Option<NodeId>>,
    functions: Vec<Option<u32>>,
    edges: Vec<(Vertex, Vertex, Label)>,
    /// A path may turn from the mirror image of the first to the second.
    joints: Vec<(Vertex, Vertex)>,
    sides: IndexVec<NodeId, Sides>,
    /// The origins that are scalar members, in the order of their places.
    pub members: Vec<(Place, Vertex)>,
    member_origins: FxHashMap<Place, Vertex>,
    site_members: FxHashMap<SiteId, Vertex>,
    /// For each pool, a vertex that leads to all its pieces.
    pieces: Vec<Vertex>,
    receivers: FxHashMap<FootprintId, Option<Vertex>>,
}

impl<'a> Drawing<'a> {
    /// Only what leads to one of the `wanted` nodes is drawn.
    pub fn new(program: &'a Prepared, solution: &'a Solution, wanted: impl Iterator<Item = NodeId>) -> Drawing<'a> {
        let system = &solution.system;
        let moves =
            system.moves.iter().filter(|edge| edge.visibility == Visibility::Drawn).map(|edge| (edge.from, edge.to));
        let inner = moves.chain(solution.flows.iter().copied()).map(|(from, to)| (from, to, Label::Epsilon));
        let carries = |node| !solution.places(node).is_empty();
        let edges: Vec<_> =
            inner.chain(system.crossings.iter().copied()).filter(|it| carries(it.0) && carries(it.1)).collect();
        let blocks = system.pools.iter().map(|pool| pool.block);
        let entering = Lists::grouped(system.nodes.len(), edges.iter().map(|edge| (edge.1, edge.0)));
        let is_needed = entering.reached_from(wanted.chain(blocks));

        let mut drawing = Drawing {
            program,
            solution,
            legend: Legend::default(),
            nodes: Vec::new(),
            functions: Vec::new(),
            edges: Vec::new(),
            joints: Vec::new(),
            sides: index_vec![Sides::default(); system.nodes.len()],
            members: Vec::new(),
            member_origins: FxHashMap::default(),
            site_members: FxHashMap::default(),
            pieces: Vec::new(),
            receivers: FxHashMap::default(),
        };
        let location = |link: &Link| Some(program.call(link.unit, link.call?).location);
        drawing
            .legend
            .add_calls(system.links.iter().map(|link| location(link).filter(|&it| it != program.outside.location)));
        let mut kinds_of_sets = FxHashMap::default();
        for node in system.nodes.indices().filter(|&node| is_needed[node]) {
            let set = solution.places(node);
            let has = |kind| set.places().any(|place| solution.objects.kind(place) == kind);
            let kinds = *kinds_of_sets.entry(set).or_insert_with(|| Kind::ALL.map(has));
            drawing.sides[node] = kinds.map(|is_held| is_held.then(|| drawing.add_for(node)));
        }
        let uncarvings = drawing.add_members();
        for (from, to, label) in edges {
            let sides = |node: NodeId| {
                Kind::ALL.into_iter().zip(drawing.sides[node]).filter_map(|(kind, it)| Some((kind, it?)))
            };
            for ((before, source), (after, target)) in sides(from).flat_map(|it| sides(to).map(move |to| (it, to))) {
                let is_uncarved = || matches!(after, Kind::Plain | Kind::Carved) && uncarvings.contains(&(to, before));
                if before == after || solution.converts(to, before, after) || is_uncarved() {
                    drawing.edges.push((source, target, label));
                }
            }
        }
        drawing
    }

    fn add(&mut self, info: VertexInfo, node: Option<NodeId>, function: Option<u32>) -> Vertex {
        self.nodes.push(node);
        self.functions.push(function);
        self.legend.add_vertex(info)
    }

    fn add_shared(&mut self) -> Vertex {
        self.add(PLUMBING, None, None)
    }

    fn add_for(&mut self, id: NodeId) -> Vertex {
        let node = &self.solution.system.nodes[id];
        let kind = if System::SHARED_CELLS.contains(&id) { VertexKind::Shared } else { node.kind };
        let location = node.location.filter(|&it| it != self.program.outside.location);
        self.add(VertexInfo { kind, location }, Some(id), self.function_of(id))
    }

    fn function_of(&self, node: NodeId) -> Option<u32> {
        self.solution.system.nodes[node].unit.map(|unit| self.program.unit(unit).body.function.0)
    }

    /// Returns the nodes where a record becomes plain data and keeps its origin, each with the record's kind.
    fn add_members(&mut self) -> FxHashSet<(NodeId, Kind)> {
        let (solution, mut uncarvings) = (self.solution, FxHashSet::default());
        for &(place, node) in &solution.decays {
            let site = solution.objects.site_of(place);
            let kind =
                if solution.layouts.is_scalar(solution.system.nodes[node].ty) { Kind::Plain } else { Kind::Carved };
            let kind = if solution.system.nodes[node].role == Role::Union { Kind::Plain } else { kind };
            let Some(to) = self.sides[node][kind as usize] else { continue };
            // These sites stand for many blocks.
            if matches!(solution.objects.sites[site].kind, SiteKind::Plain | SiteKind::Unreached) {
                uncarvings.insert((node, solution.objects.kind(place)));
                continue;
            }
            for place in in_every_view(solution, place) {
                let origin = self.member_origins.get(&place).copied().unwrap_or_else(|| self.add_member(place, site));
                self.edges.push((origin, to, Label::Epsilon));
            }
        }
        for &(place, origin) in &self.members {
            let site = solution.objects.views[place.view].site;
            let wholes = as_bytes(solution, place).filter_map(|it| self.member_origins.get(&it).copied());
            let wholes: Vec<Vertex> = wholes.chain(self.spill_of(site)).collect();
            self.joints.extend(wholes.into_iter().flat_map(|whole| [(origin, whole), (whole, origin)]));
        }
        uncarvings
    }

    /// The origin of the plain pointers to anywhere in a site.
    fn spill_of(&self, site: SiteId) -> Option<Vertex> {
        let objects = &self.solution.objects;
        self.member_origins.get(&objects.spilt_place(site)?).copied()
    }

    fn add_member(&mut self, place: Place, site: SiteId) -> Vertex {
        let origin = self.add_shared();
        let whole = self.site_members.get(&site).copied().unwrap_or_else(|| self.add_shared());
        self.site_members.insert(site, whole);
        self.member_origins.insert(place, origin);
        self.members.push((place, origin));
        self.joints.extend([(origin, origin), (origin, whole), (whole, origin)]);
        origin
    }

    /// Makes a node an origin, if it leads anywhere.
    pub fn origin(&mut self, node: NodeId) -> Option<Vertex> {
        let sides: Vec<Vertex> = self.sides[node].into_iter().flatten().collect();
        let origin = match sides[..] {
            [] => return None,
            [only] => only,
            _ => {
                let all = self.add(PLUMBING, Some(node), self.function_of(node));
                self.edges.extend(sides.into_iter().map(|side| (all, side, Label::Epsilon)));
                all
            }
        };
        self.joints.push((origin, origin));
        Some(origin)
    }

    /// Lets the pieces of a pool alias the pointers into its block, but by that not each other.
    pub fn join_pools(&mut self) {
        let sides = |node: NodeId| self.sides[node].into_iter().flatten();
        let pools: Vec<[Vec<Vertex>; 2]> = self
            .solution
            .system
            .pools
            .iter()
            .map(|pool| [pool.block, pool.piece].map(|it| sides(it).collect()))
            .collect();
        // One pool may get its blocks from another.
        let nested = pools
            .iter()
            .flat_map(|[block, piece]| piece.iter().flat_map(move |to| block.iter().map(|from| (to.0, from.0))));
        let entering = self.edges.iter().map(|edge| (edge.1.0, edge.0.0)).chain(nested);
        let entering: Lists<u32, u32> = Lists::grouped(self.nodes.len(), entering);
        // The origin in a wrapper leads to all its callers. Those have origins of their own.
        let wrapped: FxHashSet<NodeId> =
            self.solution.system.allocations.iter().filter(|it| it.is_wrapped).map(|it| it.node).collect();
        let is_own = |origin: &Vertex| self.nodes[origin.0 as usize].is_none_or(|node| !wrapped.contains(&node));
        let origins: Vec<Vertex> = self.joints.iter().filter(|it| it.0 == it.1).map(|it| it.0).filter(is_own).collect();
        for [block, piece] in pools {
            let (is_upstream, any_piece) = (entering.reachable(block.iter().map(|it| it.0)), self.add_shared());
            let upstream = origins.iter().filter(|origin| is_upstream[origin.0 as usize]);
            self.joints.extend(upstream.flat_map(|&origin| [(origin, any_piece), (any_piece, origin)]));
            self.edges.extend(piece.into_iter().map(|side| (any_piece, side, Label::Epsilon)));
            self.pieces.push(any_piece);
        }
    }

    /// The vertex for a pointer that may be any of these nodes.
    pub fn pointer(
        &mut self,
        parts: &[(NodeId, FootprintId)],
        footprints: &IndexVec<FootprintId, Footprint>,
    ) -> Vertex {
        let mut inputs = Vec::new();
        for &(node, footprint) in parts {
            let members = self.receiver(footprint, &footprints[footprint]);
            let mut sides = self.sides[node];
            sides[Kind::Unreached as usize].take_if(|_| self.solution.is_live(node));
            inputs.extend(sides.into_iter().chain([members]).flatten());
        }
        if let [only] = inputs[..] {
            return only;
        }
        let joined =
            self.add(PLUMBING, None, Some(parts.first().and_then(|part| self.function_of(part.0)).unwrap_or(0)));
        self.edges.extend(inputs.into_iter().map(|input| (input, joined, Label::Epsilon)));
        joined
    }

    /// Lets a pointer to a record alias the plain pointers to a member at its address, but by that no other such pointer.
    fn receiver(&mut self, id: FootprintId, footprint: &Footprint) -> Option<Vertex> {
        if let Some(&known) = self.receivers.get(&id) {
            return known;
        }
        let buffers = footprint.places.iter().flat_map(|&place| as_bytes(self.solution, place));
        let members =
            footprint.places.iter().copied().chain(buffers).filter_map(|it| self.member_origins.get(&it).copied());
        let mut origins: Vec<Vertex> =
            members.chain(footprint.sites.iter().filter_map(|&site| self.spill_of(site))).collect();
        origins.extend(self.pieces.iter().filter(|_| footprint.is_wrapped));
        origins.sort_unstable();
        origins.dedup();
        let wholes: Vec<Vertex> =
            footprint.blurred.iter().filter_map(|site| self.site_members.get(site)).copied().collect();
        let receiver = (!origins.is_empty() || !wholes.is_empty()).then(|| self.add_shared());
        if let Some(receiver) = receiver {
            self.joints.extend(origins.into_iter().flat_map(|origin| [(origin, receiver), (receiver, origin)]));
            self.edges.extend(wholes.into_iter().map(|whole| (whole, receiver, Label::Epsilon)));
        }
        self.receivers.insert(id, receiver);
        receiver
    }

    pub fn finish(self) -> Result<(Graph, Legend), flare_core::Error> {
        let mut builder = GraphBuilder::new();
        for &function in self.functions.iter().chain(&self.functions) {
            let vertex = builder.add_vertices(function.unwrap_or(self.program.outside.code.0), 1);
            if function.is_none() {
                builder.mark_context_free(vertex);
            }
        }
        let mirror = |vertex: Vertex| Vertex(vertex.0 + self.legend.vertex_count());
        for &(from, to, label) in &self.edges {
            builder.add_edge(from, to, label);
            builder.add_edge(mirror(to), mirror(from), reversed(label));
        }
        self.joints.iter().for_each(|&(from, to)| builder.add_edge(mirror(from), to, Label::Epsilon));
        drop(self.edges);
        Ok((builder.build()?, self.legend))
    }
}

fn reversed(label: Label) -> Label {
    match label {
        Label::Call(site) => Label::Return(site),
        Label::Return(site) => Label::Call(site),
        Label::Epsilon => Label::Epsilon,
    }
}
