//! The indexes of plain reachability. Each is built on the reduced graph, whose edges lead to lower numbers.

mod branching;
mod closure;
mod contraction;
mod dual;
mod grail;
mod labels;
mod landmarks;
mod path_tree;
mod scarab;

use crate::matrix::{GROUP, Matrix, Meeting, Meetings};
use crate::reduction::{Reduced, Shortcuts, VIA_LANDMARK, reduce};
use crate::storage::Stored;
use crate::view::View;
use crate::{Error, Method, Options, Vertex, Workload};
use closure::Closure;
use dual::Dual;
use grail::Grail;
use labels::{End, Labels};
use rayon::prelude::*;
use scarab::Scarab;
use std::io::{self, Write};

/// Work on a smaller graph is done sooner than threads could share it out.
const MIN_PARALLEL_NODES: usize = 30_000;
/// Or than one other thread could be woken.
const MIN_SHARED_NODES: usize = 4_000;

/// More intervals would cost a few sweeps more than they save.
const BULK_DIMENSIONS: u32 = 2;
/// On a larger graph even those take longer than all the sweeps.
const MAX_TRAVERSED_FOR_BULK: usize = 200_000;

/// An index that was not built, with the bytes that it would need at least.
pub struct TooLarge(u64);

/// Runs both, in parallel if they are about so many nodes that waking a thread pays.
fn both<A: Send, B: Send>(nodes: usize, a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B + Send) -> (A, B) {
    if nodes < MIN_SHARED_NODES { (a(), b()) } else { rayon::join(a, b) }
}

enum Scheme {
    Labels(Labels),
    Grail(Grail),
    Scarab(Scarab),
    Dual(Dual),
    Closure(Closure),
}

macro_rules! with_scheme {
    ($scheme:expr, $index:ident => $body:expr) => {
        with_scheme!($scheme, $index => $body, $index => $body)
    };
    ($scheme:expr, $labels:pat => $with_labels:expr, $index:ident => $body:expr) => {
        match $scheme {
            Scheme::Labels($labels) => $with_labels,
            Scheme::Grail($index) => $body,
            Scheme::Scarab($index) => $body,
            Scheme::Dual($index) => $body,
            Scheme::Closure($index) => $body,
        }
    };
}

pub struct Index {
    /// By vertex: what the scheme calls it as a source and as a target, with `VIA_LANDMARK`.
    sources: Vec<u32>,
    targets: Vec<u32>,
    /// A node of the view in the largest component.
    pub landmark: u32,
    scheme: Scheme,
}

impl Index {
    /// `method` is not tabulation, which has no index.
    pub fn build(view: View, method: Method, options: &Options) -> Result<Index, Error> {
        let budget = options.memory_budget;
        let is_for_bulk = method == Method::Auto && options.workload == Workload::Bulk;
        let mut reduced = reduce(view, if is_for_bulk { Shortcuts::Kept } else { Shortcuts::Dropped });
        if method == Method::Auto && !is_for_bulk && Labels::may_fit(&reduced, budget) {
            if let Ok(labels) = Labels::new(&mut reduced, budget) {
                let Reduced { sources, targets, landmark, .. } = reduced;
                return Ok(Index { sources, targets, landmark, scheme: Scheme::Labels(labels) });
            }
            reduced = reduce(view, Shortcuts::Dropped);
        }
        let Reduced { dag, sources, targets, landmark, .. } = reduced;
        let scheme = match method {
            Method::Auto if is_for_bulk && dag.len() > MAX_TRAVERSED_FOR_BULK => {
                Ok(Scheme::Grail(Grail::in_order(dag)))
            }
            Method::Auto => {
                let wanted = if is_for_bulk { BULK_DIMENSIONS } else { options.grail_dimensions };
                let dimensions = Grail::dimensions_within(budget, dag.len()).min(wanted);
                Ok(Scheme::Grail(Grail::new(dag, dimensions)))
            }
            Method::PathTree => Scarab::new(dag, options.backbone_locality, budget).map(Scheme::Scarab),
            Method::Dual => Dual::new(&dag, budget).map(Scheme::Dual),
            Method::Closure => Closure::new(&dag, budget).map(Scheme::Closure),
            Method::Grail | Method::Tabulation => Ok(Scheme::Grail(Grail::new(dag, options.grail_dimensions))),
        };
        let scheme = scheme.map_err(|TooLarge(needed)| Error::OverBudget { method, needed, budget })?;
        Ok(Index { sources, targets, landmark, scheme })
    }

    pub fn has_labels(&self) -> bool {
        matches!(self.scheme, Scheme::Labels(_))
    }

    /// The two as the scheme knows them, unless the landmark or their being one vertex settles it.
    #[inline]
    fn unsettled(&self, from: u32, to: u32) -> Option<(u32, u32)> {
        let (source, target) = (self.sources[from as usize], self.targets[to as usize]);
        (source & target & VIA_LANDMARK == 0 && from != to).then_some((source & !VIA_LANDMARK, target & !VIA_LANDMARK))
    }

    #[inline]
    pub fn reaches(&self, from: u32, to: u32) -> bool {
        self.unsettled(from, to).is_none_or(|(source, target)| {
            with_scheme!(
                &self.scheme,
                labels => labels.reaches(End { vertex: from, head: source }, End { vertex: to, head: target }),
                index => index.reaches(source, target)
            )
        })
    }

    pub fn reaches_each(&self, pairs: &[(Vertex, Vertex)]) -> Vec<bool> {
        match &self.scheme {
            Scheme::Labels(labels) => labels.reaches_each([&self.sources, &self.targets], pairs),
            _ => pairs.iter().map(|(from, to)| self.reaches(from.0, to.0)).collect(),
        }
    }

    /// A test that needs no search. It errs toward yes.
    pub fn may_reach(&self, from: u32, to: u32) -> bool {
        match &self.scheme {
            Scheme::Grail(grail) => {
                self.unsettled(from, to).is_none_or(|(source, target)| grail.may_reach(source, target))
            }
            _ => self.reaches(from, to),
        }
    }

    pub fn reaches_landmark(&self, from: u32) -> bool {
        self.sources[from as usize] & VIA_LANDMARK != 0
    }

    pub fn is_reached_from_landmark(&self, to: u32) -> bool {
        self.targets[to as usize] & VIA_LANDMARK != 0
    }

    pub fn reaches_many(&self, sources: &[u32], targets: &[u32]) -> Matrix {
        let source_node = |&from: &u32| self.sources[from as usize] & !VIA_LANDMARK;
        let target_node = |&to: &u32| self.targets[to as usize] & !VIA_LANDMARK;
        let mut meetings = Meetings::default();
        for (at, &from) in sources.iter().enumerate() {
            let landmark = self.reaches_landmark(from).then_some(Meeting::Landmark);
            landmark.into_iter().chain([Meeting::Vertex(from)]).for_each(|it| meetings.add_source(it, at));
        }
        let settled = |to: u32| {
            self.is_reached_from_landmark(to).then_some(Meeting::Landmark).into_iter().chain([Meeting::Vertex(to)])
        };
        let nodes: Vec<u32> = sources.iter().map(source_node).collect();
        let ends = || targets.iter().map(target_node).collect::<Vec<_>>();
        let reached = match &self.scheme {
            Scheme::Labels(labels) => {
                for (at, (&vertex, &head)) in sources.iter().zip(&nodes).enumerate() {
                    labels.hubs_from(End { vertex, head }).for_each(|hub| meetings.add_source(hub, at));
                }
                let hubs = |vertex| labels.hubs_to(End { vertex, head: target_node(&vertex) });
                return meetings.matrix(targets, |to| settled(to).chain(hubs(to)));
            }
            Scheme::Grail(grail) => grail.sweep(&nodes, &ends()),
            Scheme::Scarab(index) => ask_each(&nodes, &ends(), |from, to| index.reaches(from, to)),
            Scheme::Dual(index) => ask_each(&nodes, &ends(), |from, to| index.reaches(from, to)),
            Scheme::Closure(index) => ask_each(&nodes, &ends(), |from, to| index.reaches(from, to)),
        };
        for (group, reached) in reached.into_iter().enumerate() {
            reached.into_iter().for_each(|(node, members)| meetings.add_group(Meeting::Node(node), group, members));
        }
        meetings.matrix(targets, |to| settled(to).chain([Meeting::Node(target_node(&to))]))
    }
}

/// What [`Grail::sweep`] returns, from a query for every pair.
fn ask_each(sources: &[u32], targets: &[u32], reaches: impl Fn(u32, u32) -> bool + Sync) -> Vec<Vec<(u32, u64)>> {
    let members =
        |group: &[u32], to| group.iter().zip(0..).map(|(&from, bit)| u64::from(reaches(from, to)) << bit).sum();
    let ask = |group: &[u32]| targets.iter().map(|&to| (to, members(group, to))).filter(|it| it.1 != 0).collect();
    sources.par_chunks(GROUP).map(ask).collect()
}

impl Stored for Index {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        self.sources.write(out)?;
        self.targets.write(out)?;
        self.landmark.write(out)?;
        let tag: u32 = match self.scheme {
            Scheme::Labels(_) => 0,
            Scheme::Grail(_) => 1,
            Scheme::Scarab(_) => 2,
            Scheme::Dual(_) => 3,
            Scheme::Closure(_) => 4,
        };
        tag.write(out)?;
        with_scheme!(&self.scheme, index => index.write(out))
    }

    fn read(bytes: &mut &[u8]) -> Result<Index, Error> {
        let (sources, targets, landmark) = (Vec::read(bytes)?, Vec::read(bytes)?, u32::read(bytes)?);
        let scheme = match u32::read(bytes)? {
            0 => Scheme::Labels(Stored::read(bytes)?),
            1 => Scheme::Grail(Stored::read(bytes)?),
            2 => Scheme::Scarab(Stored::read(bytes)?),
            3 => Scheme::Dual(Stored::read(bytes)?),
            4 => Scheme::Closure(Stored::read(bytes)?),
            _ => return Err(Error::Damaged),
        };
        Ok(Index { sources, targets, landmark, scheme })
    }

    fn bytes(&self) -> usize {
        self.sources.bytes() + self.targets.bytes() + with_scheme!(&self.scheme, index => index.bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::summaries::Summaries;
    use crate::view::Copies;
    use crate::{GraphBuilder, Label, tabulation};

    #[test]
    fn batches_agree_with_single_queries_and_a_search_whatever_the_vectors() {
        const COUNT: u32 = 6_000;
        let (mut random, mut builder) = (fastrand::Rng::with_seed(1), GraphBuilder::new());
        builder.add_vertices(0, COUNT);
        for from in 1..COUNT {
            for reach in [30, COUNT].into_iter().take(random.usize(..3)) {
                builder.add_edge(Vertex(from), Vertex(random.u32(from.saturating_sub(reach)..from)), Label::Epsilon);
                builder.add_edge(Vertex(from), Vertex(random.u32(from.saturating_sub(reach)..from)), Label::Epsilon);
            }
        }
        let graph = builder.build().unwrap();
        let summaries = Summaries::of(&graph).unwrap();
        let view = View { graph: &graph, summaries: &summaries, copies: &Copies::new(&graph, &summaries) };
        let index = Index::build(view, Method::Auto, &Options::default()).unwrap();
        let Scheme::Labels(labels) = &index.scheme else { panic!("the labels did not fit") };
        for from in (0..COUNT).step_by(61) {
            let mut expected = vec![false; COUNT as usize];
            tabulation::search(&graph, &summaries, from, |vertex| {
                expected[vertex as usize] = true;
                false
            });
            let pairs: Vec<_> = (0..COUNT).map(|to| (Vertex(from), Vertex(to))).collect();
            assert!(pairs.iter().map(|(from, to)| index.reaches(from.0, to.0)).eq(expected.iter().copied()));
            assert!(index.reaches_each(&pairs) == expected, "with the widest vectors, from {from}");
            let with_baseline = labels.answer_in_batches([&index.sources, &index.targets], &pairs);
            assert!(with_baseline == expected, "with the baseline's vectors, from {from}");
        }
    }
}
