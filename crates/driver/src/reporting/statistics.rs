//! What `--stats` shows.

use std::collections::BTreeMap;
use std::io::{self, Write};

use flare_cli::{count, format_size, printable};
use serde::Serialize;

use crate::resources::memory;
use crate::resources::stages::Stage;
use crate::{Analysis, Facts, Typed};

const UNMODELLED_SHOWN: usize = 20;

#[derive(Serialize)]
pub(crate) struct Statistics<'a> {
    stages: Vec<Stage>,
    total_ms: f64,
    peak_bytes: u64,
    cached: bool,
    degraded: bool,
    index: &'static str,
    summary_ms: f64,
    index_ms: f64,
    mean_indirect_targets: f64,
    sizes: BTreeMap<&'a str, u64>,
    unmodelled: Vec<Unmodelled<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    typed: Option<TypedGraph>,
}

/// It is built beside the stages, so its times are not part of their sum.
#[derive(Serialize)]
struct TypedGraph {
    prepare_ms: f64,
    grow_ms: f64,
    summary_ms: f64,
    index_ms: f64,
    vertices: usize,
    edges: usize,
    summary_edges: usize,
    index_bytes: usize,
    hubs: usize,
    complete: bool,
}

impl TypedGraph {
    fn of(typed: &Typed) -> TypedGraph {
        let index = typed.reachability.stats();
        let [prepare_ms, grow_ms, summary_ms, index_ms] =
            [typed.prepare_time, typed.grow_time, index.summary_time, index.build_time]
                .map(|time| time.as_secs_f64() * 1000.0);
        TypedGraph {
            prepare_ms,
            grow_ms,
            summary_ms,
            index_ms,
            vertices: index.vertices,
            edges: index.edges,
            summary_edges: index.summary_edges,
            index_bytes: index.index_bytes,
            hubs: typed.facts.hubs.len(),
            complete: typed.facts.is_complete && typed.facts.crowded.is_empty(),
        }
    }

    fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let TypedGraph { prepare_ms, grow_ms, summary_ms, index_ms, .. } = self;
        let state = if self.complete { "" } else { ", incomplete" };
        writeln!(
            out,
            "\ntyped graph (prepared in {prepare_ms:.0} ms, grown in {grow_ms:.0} ms, indexed in {:.0} ms{state})",
            summary_ms + index_ms
        )?;
        let sizes = [
            ("vertices", self.vertices),
            ("edges", self.edges),
            ("summary edges", self.summary_edges),
            ("index bytes", self.index_bytes),
            ("hubs", self.hubs),
        ];
        sizes.iter().try_for_each(|(name, figure)| writeln!(out, "{name:<28}{figure:>12}"))
    }
}

#[derive(Serialize)]
struct Unmodelled<'a> {
    function: &'a str,
    symbol: &'a str,
    calls: u32,
}

impl<'a> Statistics<'a> {
    pub fn of<F: Facts>(analysis: &'a Analysis<F>) -> Statistics<'a> {
        let (program, index) = (analysis.facts.statistics(), analysis.reachability.stats());
        let stages = analysis.stages.finish();
        let graph_sizes = [
            ("vertices", index.vertices),
            ("edges", index.edges),
            ("summary_edges", index.summary_edges),
            ("index_bytes", index.index_bytes),
        ];
        let program_sizes = program.counts.iter().map(|(name, figure)| (name.as_str(), *figure));
        let unmodelled = program.unmodelled.iter().map(|&(function, calls)| Unmodelled {
            function: &analysis.names.function(function).plain,
            symbol: &analysis.facts.source_map().function(function).symbol,
            calls,
        });
        Statistics {
            total_ms: stages.iter().map(|stage| stage.ms).sum::<f64>().round(),
            stages,
            peak_bytes: memory::peak(),
            cached: analysis.was_cached,
            degraded: program.degraded,
            index: index.method.name(),
            summary_ms: index.summary_time.as_secs_f64() * 1000.0,
            index_ms: index.build_time.as_secs_f64() * 1000.0,
            mean_indirect_targets: program.mean_indirect_targets,
            sizes: program_sizes.chain(graph_sizes.map(|(name, figure)| (name, figure as u64))).collect(),
            unmodelled: unmodelled.collect(),
            typed: analysis.typed().map(TypedGraph::of),
        }
    }

    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{:<28}{:>12}{:>14}", "stage", "time", "peak memory")?;
        let total = Stage { name: "total", ms: self.total_ms, peak_bytes: self.peak_bytes };
        for Stage { name, ms, peak_bytes } in self.stages.iter().chain([&total]) {
            writeln!(out, "{name:<28}{ms:>9.0} ms{:>14}", format_size(*peak_bytes))?;
        }
        let built = if self.cached { "cached; built" } else { "built" };
        writeln!(
            out,
            "\nindex: {} ({built} in {:.0} ms, after {:.0} ms for summary edges)",
            self.index, self.index_ms, self.summary_ms
        )?;
        for (name, figure) in &self.sizes {
            writeln!(out, "{:<28}{figure:>12}", name.replace('_', " "))?;
        }
        writeln!(out, "{:<28}{:>12.1}", "mean indirect targets", self.mean_indirect_targets)?;
        self.typed.iter().try_for_each(|typed| typed.write_text(out))?;
        if !self.unmodelled.is_empty() {
            writeln!(out, "\n{} without a body or a model (see --models):", count(self.unmodelled.len(), "function"))?;
        }
        for Unmodelled { function, calls, .. } in self.unmodelled.iter().take(UNMODELLED_SHOWN) {
            writeln!(out, "{:>14}  {}", count(*calls as usize, "call"), printable(function))?;
        }
        if self.unmodelled.len() > UNMODELLED_SHOWN {
            writeln!(out, "{:>14}  --format json lists all", "...")?;
        }
        Ok(())
    }
}
