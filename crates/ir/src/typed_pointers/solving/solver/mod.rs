//! Spreads places along the moves, each once.

mod calls;
mod copies;
mod cycles;
mod followers;
mod memory;
mod starving;
mod tables;

pub use cycles::leader_of;
pub use tables::extract_row_stores;

use super::cells::Memory;
use super::sets::{Block, Set, block_of, places_in};
use crate::ids::IndexVec;
use crate::prepare::Prepared;
use crate::program::UnitId;
use crate::typed_pointers::admission::{Filter, Verdict};
use crate::typed_pointers::casts::Filters;
use crate::typed_pointers::ids::{FilterId, LinkId, NodeId, PlaceId};
use crate::typed_pointers::layout::{Layouts, Step};
use crate::typed_pointers::limits::{BASE_STEPS, STEPS_PER_INSTRUCTION};
use crate::typed_pointers::objects::{Kind, Objects};
use crate::typed_pointers::system::{Access, Node, System};
use copies::Copies;
use followers::Followers;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::collections::VecDeque;
use tables::Tables;

/// What looking at one place costs, where passing on a block of them costs 1.
pub const ADMISSION_STEPS: u64 = 4;
/// For each node and edge, since looking for cycles visits them all.
const STEPS_BETWEEN_MERGES: u64 = 8;

/// What depends on the places of a node, other than plain copies of them.
#[derive(Clone, Copy)]
pub enum Use {
    Step(NodeId, Step),
    Access(u32),
    Call(LinkId),
    RowStore(u32),
    /// Pieces of it are handed out.
    Pool,
}

#[derive(Default)]
pub struct State {
    pub places: Set,
    /// Those of them that it has not passed on yet.
    pub news: Set,
    pub copies: SmallVec<[NodeId; 2]>,
    pub uses: Vec<Use>,
}

/// What a filter is known to do to one block of places.
#[derive(Clone, Copy, Default)]
struct Sieve {
    keeps: u64,
    drops: u64,
}

pub struct Solver<'a> {
    pub program: &'a Prepared,
    pub layouts: &'a Layouts,
    pub system: System,
    pub objects: Objects,
    pub filters: Filters,
    pub states: IndexVec<NodeId, State>,
    /// A node that only copies another has no state of its own.
    pub leaders: IndexVec<NodeId, NodeId>,
    pub memory: Memory,
    pub tables: Tables,
    pub copies: Copies,
    /// Where a place became plain data.
    pub decays: FxHashSet<(PlaceId, NodeId)>,
    /// Where a pointer changed its kind in another way.
    pub conversions: FxHashSet<(NodeId, Kind, Kind)>,
    pub steps: u64,
    /// The edges through memory, in the order found.
    pub flows: Vec<(NodeId, NodeId)>,
    known_flows: FxHashSet<(NodeId, NodeId)>,
    pub followers: Followers,
    /// The edges into casts that admitted nothing when they were last looked for.
    pub starving: Vec<(NodeId, NodeId)>,
    sieves: FxHashMap<(FilterId, u32), Sieve>,
    verdicts: FxHashMap<(FilterId, PlaceId), Verdict>,
    landings: FxHashMap<(PlaceId, Step), SmallVec<[PlaceId; 2]>>,
    /// Those with few dependants come first, so that the others pass on much at a time.
    queues: [VecDeque<NodeId>; 4],
    /// Empty until all that the entries reach has been solved.
    pub is_live: IndexVec<UnitId, bool>,
    scratch: Vec<Block>,
    next_merge: u64,
}

impl<'a> Solver<'a> {
    pub fn new(
        program: &'a Prepared,
        layouts: &'a Layouts,
        system: System,
        objects: Objects,
        filters: Filters,
    ) -> Solver<'a> {
        let next_merge = 2 * STEPS_BETWEEN_MERGES * system.nodes.len() as u64;
        Solver {
            states: system.nodes.iter().map(|_| State::default()).collect(),
            leaders: system.nodes.indices().collect(),
            program,
            layouts,
            system,
            objects,
            filters,
            memory: Memory::default(),
            tables: Tables::default(),
            copies: Copies::default(),
            decays: FxHashSet::default(),
            conversions: FxHashSet::default(),
            steps: 0,
            flows: Vec::new(),
            known_flows: FxHashSet::default(),
            followers: Followers::default(),
            starving: Vec::new(),
            sieves: FxHashMap::default(),
            verdicts: FxHashMap::default(),
            landings: FxHashMap::default(),
            queues: Default::default(),
            is_live: IndexVec::new(),
            scratch: Vec::new(),
            next_merge,
        }
    }

    pub fn add_node(&mut self, node: Node) -> NodeId {
        self.filters.push(node.filters().then(|| Filter::strict(&node)));
        self.states.push(State::default());
        self.leaders.push(self.system.nodes.next_idx());
        self.system.nodes.push(node)
    }

    /// A new node that admits what this one does.
    pub fn add_twin(&mut self, original: NodeId) -> NodeId {
        let twin = self.add_node(self.system.nodes[original]);
        self.filters.of_nodes[twin] = self.filters.of_nodes[original];
        twin
    }

    /// Its address must not have passed on any place yet.
    pub fn add_access(&mut self, access: Access) {
        self.states[access.address].uses.push(Use::Access(self.system.accesses.len() as u32));
        self.system.accesses.push(access);
    }

    pub fn is_exhausted(&self) -> bool {
        self.steps > BASE_STEPS + STEPS_PER_INSTRUCTION * self.program.instructions
    }

    pub fn run(&mut self) {
        while !self.is_exhausted() {
            if self.steps > self.next_merge {
                let edges = self.merge_cycles();
                self.next_merge =
                    self.steps + self.steps / 4 + STEPS_BETWEEN_MERGES * (edges + self.states.len()) as u64;
            }
            if let Some(news) = self.objects.news.pop() {
                self.hear(news);
            } else if let Some(node) = self.queues.iter_mut().find_map(VecDeque::pop_front) {
                self.pass_on(node);
            } else if !self.release_withheld() && !self.store_copied_rows() && !self.feed_starved_casts() {
                return;
            }
        }
    }

    fn pass_on(&mut self, node: NodeId) {
        let news = std::mem::take(&mut self.states[node].news);
        for index in 0..self.states[node].copies.len() {
            self.give(self.states[node].copies[index], news.blocks());
        }
        for index in 0..self.states[node].uses.len() {
            let role = self.states[node].uses[index];
            for place in news.places() {
                self.steps += ADMISSION_STEPS;
                match role {
                    Use::Step(to, step) => {
                        let (objects, layouts) = (&mut self.objects, self.layouts);
                        let landings =
                            self.landings.entry((place, step)).or_insert_with(|| objects.step(layouts, place, step));
                        for landing in landings.clone() {
                            self.note_conversion(to, place, landing);
                            self.give(to, &[block_of(landing)]);
                        }
                    }
                    Use::Access(access) => self.access(self.system.accesses[access as usize], place),
                    Use::Call(link) => self.call(link, place),
                    Use::RowStore(index) => self.add_row(index, place),
                    Use::Pool => _ = self.objects.spill(self.objects.site_of(place)),
                }
            }
        }
    }

    /// Adds an edge, for the graph too.
    pub fn flow(&mut self, from: NodeId, to: NodeId) {
        self.steps += ADMISSION_STEPS;
        if from != to && self.known_flows.insert((from, to)) {
            self.flows.push((from, to));
            self.connect(from, to);
        }
    }

    pub fn connect(&mut self, from: NodeId, to: NodeId) {
        let (from, to) = (self.leaders[from], self.leaders[to]);
        if from == to {
            return;
        }
        self.states[from].copies.push(to);
        if !self.states[from].places.is_empty() {
            let places = self.states[from].places.clone();
            self.give(to, places.blocks());
        }
    }

    pub fn give(&mut self, to: NodeId, blocks: &[Block]) {
        let to = self.leaders[to];
        self.steps += blocks.len() as u64;
        let mut lacking = std::mem::take(&mut self.scratch);
        self.states[to].places.find_lacking(blocks, &mut lacking);
        for (number, bits) in lacking.drain(..) {
            match self.filters.of_nodes[to] {
                None => self.keep(to, (number, bits)),
                Some(filter) => {
                    let sieve = self.sieves.get(&(filter, number)).copied().unwrap_or_default();
                    self.keep(to, (number, bits & sieve.keeps));
                    places_in((number, bits & !sieve.keeps & !sieve.drops))
                        .for_each(|place| self.admit(to, filter, place));
                }
            }
        }
        self.scratch = lacking;
    }

    pub fn keep(&mut self, node: NodeId, block: Block) {
        let node = self.leaders[node];
        let state = &mut self.states[node];
        let block = (block.0, state.places.lacking(block));
        if block.1 != 0 {
            if state.news.is_empty() {
                let rank = (state.copies.len() + 4 * state.uses.len() + state.places.blocks().len()).max(1).ilog(8);
                self.queues[(rank as usize).min(3)].push_back(node);
            }
            state.places.insert(block);
            state.news.insert(block);
        }
    }

    fn admit(&mut self, node: NodeId, filter: FilterId, place: PlaceId) {
        let known = self.verdicts.get(&(filter, place)).cloned();
        let verdict = known.unwrap_or_else(|| {
            let verdict = self.filters[filter].admit(&mut self.objects, self.layouts, place);
            let (number, bit) = block_of(place);
            match (&verdict.places[..], verdict.follows_site) {
                ([], false) => self.sieves.entry((filter, number)).or_default().drops |= bit,
                (&[same], false) if same == place => self.sieves.entry((filter, number)).or_default().keeps |= bit,
                _ => drop(self.verdicts.insert((filter, place), verdict.clone())),
            }
            verdict
        });
        self.steps += ADMISSION_STEPS;
        self.decays.extend(verdict.decayed.map(|place| (place, node)));
        for &result in &verdict.places {
            if verdict.decayed.is_none() {
                self.note_conversion(node, place, result);
            }
            self.keep(node, block_of(result));
        }
        if verdict.follows_site {
            self.follow(node, place);
        }
    }

    fn note_conversion(&mut self, node: NodeId, from: PlaceId, to: PlaceId) {
        let [from, to] = [from, to].map(|place| self.objects.kind(place));
        if from != to {
            self.conversions.insert((node, from, to));
        }
    }
}
