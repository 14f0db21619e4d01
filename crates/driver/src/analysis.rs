//! The pipeline: inputs, program, graph, index; or all of that from the cache.

use std::hash::Hash;
use std::io;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use flare_cli::read_text;
use flare_core::{Graph, Method, Reachability, Vertex};
use flare_ir::{AliasFacts, FlowFacts, LocationId, Models, OnStage, Options, Program, SourceMap, VertexInfo};
use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::Xxh3Default;

use crate::cache::Cache;
use crate::stages::Stages;
use crate::{Names, Settings, containment, inputs, memory};

/// A run that is quicker than this is cached only on request.
const WORTH_CACHING: Duration = Duration::from_secs(1);

/// What one of the two lowerings says about its graph.
pub trait Facts: Serialize + DeserializeOwned + Send + Sync {
    fn lower(program: Program, models: &Models, options: &Options, on_stage: OnStage) -> Result<(Graph, Self)>;
    fn source_map(&self) -> &SourceMap;
    fn statistics(&self) -> &flare_ir::Statistics;
    fn describe(&self, vertex: Vertex) -> VertexInfo;
    fn call_location(&self, site: u32) -> Option<LocationId>;
}

macro_rules! implement_facts {
    ($facts:ty, $lower:path) => {
        impl Facts for $facts {
            fn lower(program: Program, models: &Models, options: &Options, on_stage: OnStage) -> Result<(Graph, Self)> {
                Ok($lower(program, models, options, on_stage)?)
            }
            fn source_map(&self) -> &SourceMap {
                &self.source_map
            }
            fn statistics(&self) -> &flare_ir::Statistics {
                &self.statistics
            }
            fn describe(&self, vertex: Vertex) -> VertexInfo {
                <$facts>::describe(self, vertex)
            }
            fn call_location(&self, site: u32) -> Option<LocationId> {
                <$facts>::call_location(self, site)
            }
        }
    };
}
implement_facts!(FlowFacts, flare_ir::flow_graph);
implement_facts!(AliasFacts, flare_ir::alias_graph);

/// A program's graph, indexed, and what its vertices mean.
pub struct Analysis<F> {
    pub facts: F,
    pub names: Names,
    pub reachability: Reachability,
    pub(crate) stages: Stages,
    pub(crate) was_cached: bool,
    plan: Plan,
}

/// How indexes are built and where they are kept.
struct Plan {
    memory: Option<u64>,
    cache: Option<Cache>,
    /// A hash of everything that the graph depends on.
    key: u128,
}

impl<F: Facts> Analysis<F> {
    /// `sanitizers` are the names of the functions whose calls get gates.
    pub fn run(settings: &Settings, sanitizers: &[&str]) -> Result<Analysis<F>> {
        let began = Instant::now();
        let stages = Stages::new(settings.shows_progress);
        stages.start("read inputs");
        let (models, model_texts) = load_models(settings)?;
        let modules = inputs::gather(settings)?;
        let lowering = std::any::type_name::<F>();
        let mut plan = Plan {
            memory: settings.max_memory.or_else(memory::default_budget),
            cache: settings.cache().filter(|_| this_build().is_some()),
            key: hash((this_build(), lowering, modules.hashes, model_texts, sanitizers, settings.max_memory)),
        };
        let method = settings.index.unwrap_or(Method::Auto);
        let source_root = settings.source_root.as_deref();

        let load_facts = || {
            let facts: F = postcard::from_bytes(&plan.cache.as_ref()?.load(plan.key)?).ok()?;
            Some((Names::new(facts.source_map(), source_root), facts))
        };
        if plan.cache.as_ref().is_some_and(|cache| cache.holds(plan.key)) {
            stages.start("read cache");
            if let (Some((names, facts)), Some(reachability)) = rayon::join(load_facts, || plan.load_index(&[], method))
            {
                return Ok(Analysis { facts, names, reachability, stages, was_cached: true, plan });
            }
        }

        stages.start("load");
        let program = containment::while_reading(modules.inputs, Program::load).map_err(inputs::with_way_out)?;
        let options = Options { sanitizers: functions_named(&program, sanitizers), max_memory: plan.memory };
        let (graph, facts) = F::lower(program, &models, &options, &|name| stages.start(name))?;
        stages.start("summaries and index");
        let reachability = plan.build_index(graph, method)?;

        // A result that suffered from a passing shortage of memory must not outlive it.
        let is_accidental = facts.statistics().degraded && settings.max_memory.is_none();
        if is_accidental || settings.cache_dir.is_none() && began.elapsed() < WORTH_CACHING {
            plan.cache = None;
        }
        if let Some(cache) = &plan.cache {
            stages.start("write cache");
            let store_facts =
                || cache.store(plan.key, |out| out.write_all(&postcard::to_stdvec(&facts).map_err(io::Error::other)?));
            // An unwritable cache only means a rebuild.
            let _ = rayon::join(store_facts, || plan.store_index(&[], &reachability));
        }
        let names = Names::new(facts.source_map(), source_root);
        Ok(Analysis { facts, names, reachability, stages, was_cached: false, plan })
    }

    /// Indexes the graph as it is without some vertices.
    pub fn without(&self, cut: &[Vertex], method: Method) -> Result<Reachability> {
        if let Some(cached) = self.plan.load_index(cut, method) {
            return Ok(cached);
        }
        let reachability = self.plan.build_index(self.reachability.graph().without(cut), method)?;
        self.plan.store_index(cut, &reachability);
        Ok(reachability)
    }

    /// Starts a stage of the analyzer's own, for progress and statistics.
    pub fn start_stage(&self, name: &'static str) {
        self.stages.start(name);
    }
}

impl Plan {
    fn build_index(&self, graph: Graph, method: Method) -> Result<Reachability> {
        let budget = self.memory.map(|memory| memory.saturating_sub(memory::resident()).max(memory / 8));
        Reachability::build(graph, method, budget).with_context(|| format!("cannot build the {method} index"))
    }

    fn load_index(&self, cut: &[Vertex], method: Method) -> Option<Reachability> {
        Reachability::read_from(&mut &self.cache.as_ref()?.load(self.index_key(cut, method))?[..]).ok()
    }

    fn store_index(&self, cut: &[Vertex], reachability: &Reachability) {
        if let Some(cache) = &self.cache {
            let _ = cache.store(self.index_key(cut, reachability.stats().method), |out| reachability.write_to(out));
        }
    }

    fn index_key(&self, cut: &[Vertex], method: Method) -> u128 {
        hash((self.key, method.name(), cut))
    }
}

fn load_models(settings: &Settings) -> Result<(Models, Vec<String>)> {
    let mut models = Models::builtin();
    let mut texts = Vec::new();
    for path in &settings.models {
        let text = read_text(path)?;
        models.add(&text).map_err(|error| anyhow!("{}:{}: {}", path.display(), error.line, error.message))?;
        texts.push(text);
    }
    Ok((models, texts))
}

fn functions_named(program: &Program, patterns: &[&str]) -> Vec<flare_ir::FunctionId> {
    if patterns.is_empty() {
        return Vec::new();
    }
    let names = Names::new(program.source_map(), None);
    let mut functions: Vec<_> =
        patterns.iter().flat_map(|pattern| names.find(pattern)).map(|found| found.function).collect();
    functions.sort_unstable();
    functions.dedup();
    functions
}

/// Changes whenever the executable is rebuilt or LLVM is upgraded.
fn this_build() -> Option<impl Hash> {
    let executable = std::env::current_exe().and_then(std::fs::metadata).ok()?;
    Some((env!("CARGO_PKG_VERSION"), executable.len(), executable.modified().ok()?, flare_ir::llvm_version()))
}

fn hash(value: impl Hash) -> u128 {
    let mut hasher = Xxh3Default::new();
    value.hash(&mut hasher);
    hasher.digest128()
}
