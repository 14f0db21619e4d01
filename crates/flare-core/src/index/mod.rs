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

use crate::reduction::{Reduced, VIA_LANDMARK};
use crate::storage::Stored;
use crate::{Error, Method, Options};
use closure::Closure;
use dual::Dual;
use grail::Grail;
use labels::Labels;
pub use labels::bits;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use scarab::Scarab;
use std::io::{self, Write};

/// Work on a smaller graph is done sooner than threads could share it out.
const MIN_PARALLEL_NODES: usize = 30_000;

/// An index that was not built, with the bytes that it would need at least.
pub struct TooLarge(u64);

/// Runs both, in parallel if they are about so many nodes that waking a thread pays.
fn both<A: Send, B: Send>(nodes: usize, a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B + Send) -> (A, B) {
    if nodes < MIN_PARALLEL_NODES { (a(), b()) } else { rayon::join(a, b) }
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
        match $scheme {
            Scheme::Labels($index) => $body,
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
    scheme: Scheme,
}

impl Index {
    /// `method` is not tabulation, which has no index.
    pub fn build(mut reduced: Reduced, method: Method, options: &Options) -> Result<Index, Error> {
        let budget = options.memory_budget;
        let scheme = match method {
            Method::Auto => Ok(Labels::new(&mut reduced, budget).map(Scheme::Labels).unwrap_or_else(|_| {
                let dimensions = Grail::dimensions_within(budget, reduced.dag.len()).min(options.grail_dimensions);
                Scheme::Grail(Grail::new(std::mem::take(&mut reduced.dag), dimensions))
            })),
            Method::PathTree => Scarab::new(reduced.dag, options.backbone_locality, budget).map(Scheme::Scarab),
            Method::Dual => Dual::new(&reduced.dag, budget).map(Scheme::Dual),
            Method::Closure => Closure::new(&reduced.dag, budget).map(Scheme::Closure),
            Method::Grail | Method::Tabulation => Ok(Scheme::Grail(Grail::new(reduced.dag, options.grail_dimensions))),
        };
        let scheme = scheme.map_err(|TooLarge(needed)| Error::OverBudget { method, needed, budget })?;
        Ok(Index { sources: reduced.sources, targets: reduced.targets, scheme })
    }

    /// The two as the scheme knows them, unless the landmark or their being one vertex settles it.
    #[inline]
    fn unsettled(&self, from: u32, to: u32) -> Option<(u32, u32)> {
        let (source, target) = (self.sources[from as usize], self.targets[to as usize]);
        (source & target & VIA_LANDMARK == 0 && from != to).then_some((source & !VIA_LANDMARK, target & !VIA_LANDMARK))
    }

    #[inline]
    pub fn reaches(&self, from: u32, to: u32) -> bool {
        self.unsettled(from, to)
            .is_none_or(|(source, target)| with_scheme!(&self.scheme, index => index.reaches(source, target)))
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

    /// For each 64 sources, and each target: a bit for each source that reaches it.
    pub fn reaches_many(&self, sources: &[u32], targets: &[u32]) -> Vec<Vec<u64>> {
        let block = |sources: &[u32]| {
            let nodes = sources.iter().map(|&from| self.sources[from as usize] & !VIA_LANDMARK);
            let (mut by_landmark, mut own) = (0, FxHashMap::<u32, u64>::default());
            for (bit, &from) in sources.iter().enumerate() {
                by_landmark |= u64::from(self.reaches_landmark(from)) << bit;
                *own.entry(from).or_default() |= 1 << bit;
            }
            let answer = |by_scheme: &dyn Fn(u32) -> u64| {
                let settled = |to: u32| {
                    own.get(&to).unwrap_or(&0) | if self.is_reached_from_landmark(to) { by_landmark } else { 0 }
                };
                targets.iter().map(|&to| settled(to) | by_scheme(self.targets[to as usize] & !VIA_LANDMARK)).collect()
            };
            match &self.scheme {
                Scheme::Labels(labels) => answer(&labels.gather(nodes)),
                Scheme::Grail(grail) => {
                    let masks = grail.sweep(nodes);
                    answer(&|node| masks[node as usize])
                }
                _ => {
                    let bit = |to: u32| move |(bit, &from): (usize, &u32)| u64::from(self.reaches(from, to)) << bit;
                    targets.iter().map(|&to| sources.iter().enumerate().map(bit(to)).sum()).collect()
                }
            }
        };
        sources.par_chunks(64).map(block).collect()
    }
}

impl Stored for Index {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        self.sources.write(out)?;
        self.targets.write(out)?;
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
        let (sources, targets) = (Vec::read(bytes)?, Vec::read(bytes)?);
        let scheme = match u32::read(bytes)? {
            0 => Scheme::Labels(Stored::read(bytes)?),
            1 => Scheme::Grail(Stored::read(bytes)?),
            2 => Scheme::Scarab(Stored::read(bytes)?),
            3 => Scheme::Dual(Stored::read(bytes)?),
            4 => Scheme::Closure(Stored::read(bytes)?),
            _ => return Err(Error::Damaged),
        };
        Ok(Index { sources, targets, scheme })
    }

    fn bytes(&self) -> usize {
        self.sources.bytes() + self.targets.bytes() + with_scheme!(&self.scheme, index => index.bytes())
    }
}
