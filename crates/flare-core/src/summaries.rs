//! Summary edges: from an argument to a result of one call, wherever the callee connects them.
//!
//! The graph is split into *regions*, the parts that epsilon edges and call sites hold together, so function numbers
//! need not be trusted. A region is solved by pushing a bit for each of its inputs along its edges, 64 at a time.
//! Regions are solved callees first, those of one level in parallel, and again whenever a callee gains a connection.

use crate::csr::{Csr, NONE, UnionFind};
use crate::graph::MAX_EDGES;
use crate::storage::stored;
use crate::{Error, Graph, Label};
use rayon::prelude::*;
use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;

#[derive(Clone, Debug)]
pub struct Summaries {
    pub targets: Csr,
    /// By edge: when it was found. It has a path that uses only older ones, so expanding it ends.
    pub ages: Vec<u32>,
}

stored!(Summaries { targets, ages });

/// A call or return edge.
#[derive(Clone, Copy)]
struct Crossing {
    site: u32,
    is_return: bool,
    /// Its end in the callee.
    port: u32,
    outer: u32,
}

struct Regions<'g> {
    graph: &'g Graph,
    crossings: Vec<Crossing>,
    /// Each site's part of `crossings`.
    sites: Vec<Range<u32>>,
    /// By vertex.
    region_of: Vec<u32>,
    position: Vec<u32>,
    is_output: Vec<bool>,
    all_inputs: Vec<u32>,
    /// By crossing: the number of the input that a call enters.
    entered: Vec<u32>,
    /// By region.
    members: Csr,
    inputs: Csr,
    own_sites: Csr,
}

/// A summary edge's source, target and age.
type Edge = [u32; 3];

impl Summaries {
    pub fn of(graph: &Graph) -> Result<Summaries, Error> {
        let regions = Regions::new(graph);
        let mut called = Csr::default();
        for region in regions.members.indices() {
            let crossings = regions.own_sites[region].iter().flat_map(|&site| regions.crossings_of(site));
            let mut callees: Vec<u32> =
                crossings.filter(|it| !it.is_return).map(|it| regions.region_of[it.port as usize]).collect();
            callees.sort_unstable();
            callees.dedup();
            called.push(&callees);
        }
        let (levels, callers) = (levels(&called), called.reversed());

        let mut edges: Vec<Vec<Edge>> = vec![Vec::new(); regions.members.len()];
        let mut reached: Vec<Vec<u32>> = vec![Vec::new(); regions.all_inputs.len()];
        let mut is_solved = vec![false; regions.members.len()];
        let mut stale: BTreeSet<(u32, u32)> = levels.iter().copied().zip(0..).collect();
        let (mut next_level, mut age, mut total) = (0, 0, 0);
        while let Some(&(level, _)) = stale.range((next_level, 0)..).next().or(stale.first()) {
            let batch: Vec<u32> = stale.range((level, 0)..=(level, NONE)).map(|&(_, region)| region).collect();
            let solve = |&region: &u32| {
                let found = regions.edges_in(region, &reached, &edges[region as usize], age);
                let is_news = !is_solved[region as usize] || found.len() > edges[region as usize].len();
                is_news.then(|| (regions.connections(region, &found), found))
            };
            let solved: Vec<_> = batch.par_iter().map(solve).collect();
            batch.iter().for_each(|&region| _ = stale.remove(&(level, region)));
            for (region, (connections, found)) in
                batch.into_iter().zip(solved).filter_map(|(region, it)| Some((region, it?)))
            {
                total += found.len() - edges[region as usize].len();
                (edges[region as usize], is_solved[region as usize]) = (found, true);
                let mut has_grown = false;
                for (&input, outputs) in regions.inputs[region].iter().zip(connections) {
                    has_grown |= outputs.len() > reached[input as usize].len();
                    reached[input as usize] = outputs;
                }
                stale.extend(
                    callers[region].iter().filter(|_| has_grown).map(|&caller| (levels[caller as usize], caller)),
                );
            }
            if total > MAX_EDGES {
                return Err(Error::TooLarge { what: "summary edges", limit: MAX_EDGES });
            }
            (next_level, age) = (level + 1, age + 1);
        }
        drop((regions, reached));
        let column =
            |at: usize| Csr::grouped(graph.vertex_count(), edges.iter().flatten().map(move |edge| (edge[0], edge[at])));
        let (targets, ages) = rayon::join(|| column(1), || column(2).items);
        Ok(Summaries { targets, ages })
    }
}

/// For each region, a level above those of its callees, except where it is in a cycle with them.
fn levels(called: &Csr) -> Vec<u32> {
    let mut levels = vec![NONE; called.len()];
    let mut path: Vec<(u32, usize)> = Vec::new();
    for start in called.indices() {
        if levels[start as usize] == NONE {
            path.push((start, 0));
        }
        while let Some((region, next)) = path.pop() {
            levels[region as usize] = 0;
            if let Some(&callee) = called[region].get(next) {
                path.push((region, next + 1));
                if levels[callee as usize] == NONE {
                    path.push((callee, 0));
                }
            } else {
                levels[region as usize] =
                    called[region].iter().map(|&callee| levels[callee as usize] + 1).max().unwrap_or(0);
            }
        }
    }
    levels
}

fn joined_by_epsilon(graph: &Graph) -> UnionFind {
    let mut joined = UnionFind::new(graph.vertex_count());
    for from in graph.targets.indices().filter(|&from| !graph.is_free(from)) {
        graph.epsilon_targets(from).filter(|&to| !graph.is_free(to)).for_each(|to| joined.join(from, to));
    }
    joined
}

/// Sorted. A path through a context-free vertex needs no summary to get out again.
fn crossings_in(graph: &Graph) -> Vec<Crossing> {
    let mut crossings = Vec::new();
    for from in graph.targets.indices() {
        for (to, label) in graph.edges_of(from) {
            let crossing = match label {
                Label::Epsilon => continue,
                Label::Call(site) => Crossing { site, is_return: false, port: to, outer: from },
                Label::Return(site) => Crossing { site, is_return: true, port: from, outer: to },
            };
            crossings.extend(Some(crossing).filter(|it| !graph.is_free(it.port)));
        }
    }
    crossings.par_sort_unstable_by_key(|it| {
        u128::from(it.site) << 65 | u128::from(it.is_return) << 64 | u128::from(it.port) << 32 | u128::from(it.outer)
    });
    crossings
}

impl<'g> Regions<'g> {
    fn new(graph: &'g Graph) -> Regions<'g> {
        let count = graph.vertex_count();
        let (mut joined, crossings) = rayon::join(|| joined_by_epsilon(graph), || crossings_in(graph));

        let (mut sites, mut start, mut is_output) = (Vec::new(), 0, vec![false; count]);
        for site in crossings.chunk_by(|a, b| a.site == b.site) {
            if !site[0].is_return && site[site.len() - 1].is_return {
                sites.push(start..start + site.len() as u32);
                site.iter().for_each(|it| joined.join(site[0].outer, it.outer));
                site.iter().filter(|it| it.is_return).for_each(|it| is_output[it.port as usize] = true);
            }
            start += site.len() as u32;
        }
        let of_sites = || sites.iter().flat_map(|site: &Range<u32>| &crossings[site.start as usize..site.end as usize]);
        let mut is_input = vec![false; count];
        of_sites().filter(|it| !it.is_return).for_each(|it| is_input[it.port as usize] = true);
        let all_inputs: Vec<u32> = graph.targets.indices().filter(|&vertex| is_input[vertex as usize]).collect();

        // Only the regions that have a call or are called get a number.
        let (mut region_of, mut region_count) = (vec![NONE; count], 0);
        for vertex in all_inputs.iter().copied().chain(sites.iter().map(|site| crossings[site.start as usize].outer)) {
            let region = &mut region_of[joined.find(vertex) as usize];
            if *region == NONE {
                (*region, region_count) = (region_count, region_count + 1);
            }
        }
        graph.targets.indices().for_each(|vertex| region_of[vertex as usize] = region_of[joined.find(vertex) as usize]);
        drop(joined);

        let grouped = |pairs: Vec<u32>| {
            Csr::grouped(region_count as usize, pairs.iter().map(|&it| region_of[it as usize]).zip(0..))
        };
        let place_members = || {
            let numbered = region_of.iter().copied().zip(0..).filter(|&(region, _)| region != NONE);
            let (members, mut position) = (Csr::grouped(region_count as usize, numbered), vec![0; count]);
            members.iter().flat_map(|members| members.iter().zip(0..)).for_each(|(&it, at)| position[it as usize] = at);
            (members, position)
        };
        let number_inputs = || {
            let mut numbers = vec![NONE; count];
            all_inputs.iter().zip(0..).for_each(|(&input, number)| numbers[input as usize] = number);
            crossings.iter().map(|it| numbers[it.port as usize]).collect()
        };
        let ((members, position), entered) = rayon::join(place_members, number_inputs);
        let (inputs, own_sites) =
            (grouped(all_inputs.clone()), grouped(sites.iter().map(|it| crossings[it.start as usize].outer).collect()));
        Regions {
            graph,
            crossings,
            sites,
            region_of,
            position,
            is_output,
            all_inputs,
            entered,
            members,
            inputs,
            own_sites,
        }
    }

    fn crossings_of(&self, site: u32) -> &[Crossing] {
        let range = &self.sites[site as usize];
        &self.crossings[range.start as usize..range.end as usize]
    }

    /// A region's summary edges, sorted, given the outputs that each input has `reached`.
    fn edges_in(&self, region: u32, reached: &[Vec<u32>], known: &[Edge], age: u32) -> Vec<Edge> {
        let mut pairs = Vec::with_capacity(known.len());
        for &site in &self.own_sites[region] {
            let crossings = self.crossings_of(site);
            let (calls, returns) = crossings.split_at(crossings.partition_point(|it| !it.is_return));
            for (call, &input) in calls.iter().zip(&self.entered[self.sites[site as usize].start as usize..]) {
                for &output in &reached[input as usize] {
                    let leaving = returns[returns.partition_point(|it| it.port < output)..]
                        .iter()
                        .take_while(|it| it.port == output);
                    pairs.extend(leaving.map(|it| u64::from(call.outer) << u32::BITS | u64::from(it.outer)));
                }
            }
        }
        pairs.sort_unstable();
        pairs.dedup();
        // Connections only grow, so the known edges are all among these.
        let mut known = known.iter().copied().peekable();
        let dated = |pair: u64| {
            let (from, to) = ((pair >> u32::BITS) as u32, pair as u32);
            known.next_if(|edge| (edge[0], edge[1]) == (from, to)).unwrap_or([from, to, age])
        };
        pairs.iter().copied().map(dated).collect()
    }

    /// For each input of a region, the outputs that it reaches without leaving.
    fn connections(&self, region: u32, summaries: &[Edge]) -> Vec<Vec<u32>> {
        let (members, inputs) = (&self.members[region], &self.inputs[region]);
        let mut connections = vec![Vec::new(); inputs.len()];
        if inputs.is_empty() || !members.iter().any(|&vertex| self.is_output[vertex as usize]) {
            return connections;
        }
        let (mut successors, mut summaries) = (Csr::default(), summaries.iter().peekable());
        for &from in members {
            let summarised = std::iter::from_fn(|| summaries.next_if(|edge| edge[0] == from)).map(|edge| edge[1]);
            let targets = summarised
                .chain(self.graph.epsilon_targets(from))
                .filter(|&to| !self.graph.is_free(from) && !self.graph.is_free(to));
            successors.items.extend(targets.map(|to| self.position[to as usize]));
            successors.close();
        }
        let (mut masks, mut is_queued) = (vec![0u64; members.len()], vec![false; members.len()]);
        let (mut queue, mut touched) = (VecDeque::new(), Vec::new());
        for (inputs, connections) in inputs.chunks(64).zip(connections.chunks_mut(64)) {
            for (bit, &input) in inputs.iter().enumerate() {
                let at = self.position[self.all_inputs[input as usize] as usize];
                masks[at as usize] = 1 << bit;
                touched.push(at);
                queue.push_back(at);
            }
            while let Some(at) = queue.pop_front() {
                is_queued[at as usize] = false;
                let arriving = masks[at as usize];
                for &next in &successors[at] {
                    let before = masks[next as usize];
                    masks[next as usize] |= arriving;
                    if before == 0 {
                        touched.push(next);
                    }
                    if arriving & !before != 0 && !std::mem::replace(&mut is_queued[next as usize], true) {
                        queue.push_back(next);
                    }
                }
            }
            for at in touched.drain(..) {
                let (mut mask, vertex) = (std::mem::take(&mut masks[at as usize]), members[at as usize]);
                while mask != 0 && self.is_output[vertex as usize] {
                    connections[mask.trailing_zeros() as usize].push(vertex);
                    mask &= mask - 1;
                }
            }
        }
        connections
    }
}
