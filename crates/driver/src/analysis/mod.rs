//! The pipeline: inputs, program, graph, index; or all of that from the cache.

mod cached;
mod plan;
pub(crate) mod typed;

use std::hash::Hash;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use flare_cli::read_text;
use flare_core::{Graph, Method, Reachability, Vertex, Workload};
use flare_ir::dump::Purpose;
use flare_ir::typed::{Code, Question};
use flare_ir::{AliasFacts, FlowFacts, LocationId, Models, OnStage, Options, Program, SourceMap, VertexInfo};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::resources::stages::Stages;
use crate::resources::{containment, memory};
use crate::{Names, Settings, inputs};
use cached::Cached;
use plan::{Cut, Plan, hash};
use typed::{Ask, Grown, Indexed, Typed};

/// A run that is quicker than this is cached only on request.
const WORTH_CACHING: Duration = Duration::from_secs(1);

/// What one of the two lowerings says about its graph.
pub trait Facts: Serialize + DeserializeOwned + Send + Sync {
    #[doc(hidden)]
    const PURPOSE: Purpose = Purpose::Flow;

    fn lower(program: Program, models: &Models, options: &Options, on_stage: OnStage) -> Result<(Graph, Self)>;
    fn source_map(&self) -> &SourceMap;
    fn statistics(&self) -> &flare_ir::Statistics;
    fn describe(&self, vertex: Vertex) -> VertexInfo;
    fn call_location(&self, site: u32) -> Option<LocationId>;

    /// `Some` if the graph is not the conservative stages'.
    #[doc(hidden)]
    fn assuming_types(&self) -> Option<&AliasFacts> {
        None
    }
}

macro_rules! implement_facts {
    ($facts:ty, $lower:path, $purpose:path $(, $more:item)?) => {
        impl Facts for $facts {
            const PURPOSE: Purpose = $purpose;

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
            $($more)?
        }
    };
}
implement_facts!(FlowFacts, flare_ir::flow_graph, Purpose::Flow);
implement_facts!(
    AliasFacts,
    flare_ir::alias_graph,
    Purpose::Alias,
    fn assuming_types(&self) -> Option<&AliasFacts> {
        Some(self).filter(|it| it.has_typed_objects())
    }
);

/// A program's graph, indexed, and what its vertices mean.
pub struct Analysis<F> {
    pub facts: F,
    pub names: Names,
    pub reachability: Reachability,
    pub(crate) typed: Option<Typed>,
    pub(crate) stages: Stages,
    pub(crate) was_cached: bool,
    plan: Plan,
    /// The settings and sanitizers that it was run with.
    request: (Settings, Vec<String>),
}

impl<F: Facts> Analysis<F> {
    /// `sanitizers` are the names of the functions whose calls get gates.
    pub fn run(settings: &Settings, sanitizers: &[&str]) -> Result<Analysis<F>> {
        Analysis::run_with(settings, sanitizers, None, |_, _| {})
    }

    /// Like [`run`](Self::run), and grows the typed graph too, for the question that `ask` puts about the program. A
    /// program that [relies on its types](Program::relies_on_types) gets no gates, so that one graph serves any sanitizers.
    pub fn run_with_types(settings: &Settings, sanitizers: &[&str], ask: Ask) -> Result<Analysis<F>> {
        Analysis::run_with(settings, sanitizers, Some(ask), |_, _| {})
    }

    /// Likewise. If all but the typed graph comes from the cache, `meanwhile` is given that much while the graph grows.
    pub fn run_with_types_and(
        settings: &Settings,
        sanitizers: &[&str],
        ask: Ask,
        meanwhile: impl FnOnce(&Analysis<F>, &Code) + Send,
    ) -> Result<Analysis<F>> {
        Analysis::run_with(settings, sanitizers, Some(ask), meanwhile)
    }

    pub fn typed(&self) -> Option<&Typed> {
        self.typed.as_ref()
    }

    fn run_with(
        settings: &Settings,
        sanitizers: &[&str],
        ask: Option<Ask>,
        meanwhile: impl FnOnce(&Analysis<F>, &Code) + Send,
    ) -> Result<Analysis<F>> {
        let request = (settings.clone(), sanitizers.iter().map(ToString::to_string).collect());
        let began = Instant::now();
        let stages = Stages::new(settings.shows_progress);
        stages.start("read inputs");
        let (models, model_texts) = load_models(settings)?;
        let modules = inputs::gather(settings)?;
        let program_key = hash((this_build(), modules.hashes, model_texts, settings.max_memory));
        let mut plan = Plan {
            memory: settings.max_memory.or_else(memory::default_budget),
            cache: settings.cache().filter(|_| this_build().is_some()),
            key: hash((program_key, std::any::type_name::<F>(), sanitizers, settings.assume_types)),
            method: settings.index.unwrap_or(Method::Auto),
            workload: if ask.is_some() { Workload::Bulk } else { Workload::Pairs },
        };
        let key_without_gates = hash((program_key, std::any::type_name::<F>()));
        if ask.is_some() && plan.cache.as_ref().is_some_and(|cache| cache.holds(key_without_gates)) {
            plan.key = key_without_gates;
        }
        let source_root = settings.source_root.as_deref();

        if plan.cache.as_ref().is_some_and(|cache| cache.holds(plan.key)) {
            stages.start("read cache");
            let typed_plan = plan.for_typed(program_key);
            if let Some(Cached { facts, names, reachability, typed }) =
                Cached::load(&plan, &typed_plan, ask, source_root)
            {
                let mut analysis =
                    Analysis { facts, names, reachability, typed: None, stages, was_cached: true, request, plan };
                if let Some((code, question, graph)) = typed {
                    let graph = graph.map_or_else(|| analysis.grow(&code, question, &typed_plan, meanwhile), Ok)?;
                    analysis.typed = Some(graph.with_code(code, Duration::ZERO, &typed_plan));
                }
                return Ok(analysis);
            }
        }

        stages.start("load");
        let load = |inputs| match ask {
            Some(_) => Program::load_with_pending_types(inputs),
            None if settings.assume_types => Program::load_with_declarations(inputs).map(|it| (it, None)),
            None => Program::load(inputs).map(|it| (it, None)),
        };
        let suspects = containment::Suspects::among(&modules.inputs);
        let (program, draft) = suspects.contain(|| load(modules.inputs)).map_err(inputs::with_way_out)?;
        let has_gates = ask.is_none() || !program.relies_on_types();
        if !has_gates {
            plan.key = key_without_gates;
        }
        let early_names = (ask.is_some() || !sanitizers.is_empty()).then(|| Names::new(program.source_map(), None));
        let gated =
            early_names.iter().filter(|_| has_gates).flat_map(|names| functions_named(names, sanitizers)).collect();
        let options = Options { sanitizers: gated, max_memory: plan.memory };
        let lower = || {
            let lowered = F::lower(program, &models, &options, &|name| stages.start(name));
            ask.inspect(|_| stages.start("typed graph"));
            lowered
        };
        let grow = || {
            draft.zip(ask).zip(early_names.as_ref()).map(|((draft, ask), names)| -> Result<_> {
                let (draft, remains) = suspects.contain(|| draft.read());
                drop(remains);
                let (code, prepare_time) = typed::prepare(draft, &models, names);
                Ok((Grown::new(&code, ask(names), &plan)?, code, prepare_time))
            })
        };
        // One thread alone starts with the typed graph, since that frees LLVM's memory.
        if ask.is_some() && rayon::current_num_threads() == 1 {
            stages.start("typed graph");
        }
        let (grown, lowered) = rayon::join(grow, lower);
        let ((graph, facts), grown) = (lowered?, grown.transpose()?);

        // A result that suffered from a passing shortage of memory must not outlive it.
        let is_accidental = facts.statistics().degraded && settings.max_memory.is_none();
        if is_accidental || settings.cache_dir.is_none() && began.elapsed() < WORTH_CACHING {
            plan.cache = None;
        }
        // Much of indexing is for one thread, so all else is left until now.
        stages.start("summaries and index");
        let index = || plan.build_index(graph, plan.method).inspect(|it| plan.store_index(Cut::default(), it));
        let index_typed = |(grown, code, prepare_time): (Grown, Code, Duration)| -> Result<Typed> {
            let mut plan = plan.for_typed(program_key);
            if !plan.store(&code) {
                plan.cache = None;
            }
            Ok(grown.index(&plan, plan.method)?.with_code(code, prepare_time, &plan))
        };
        let others = || {
            plan.store(&facts);
            (Names::new(facts.source_map(), source_root), grown.map(index_typed))
        };
        let (reachability, (names, typed)) = rayon::join(index, others);
        let (reachability, typed) = (reachability?, typed.transpose()?);
        Ok(Analysis { facts, names, reachability, typed, stages, was_cached: false, plan, request })
    }

    fn grow(
        &self,
        code: &Code,
        question: Question,
        plan: &Plan,
        meanwhile: impl FnOnce(&Self, &Code) + Send,
    ) -> Result<Indexed> {
        self.stages.start("typed graph");
        let meanwhile = || {
            meanwhile(self, code);
            self.stages.start("typed graph");
        };
        let grow = || {
            let grown = Grown::new(code, question, plan)?;
            let is_needless = plan.method == Method::Auto && !code.is_small() && grown.will_be_cut();
            grown.index(plan, if is_needless { Method::Tabulation } else { plan.method })
        };
        rayon::join(grow, meanwhile).0
    }

    /// All that the conservative stages started from, since they keep nothing of their own.
    pub(crate) fn reload(&self) -> Result<(Program, Models, Options)> {
        let (settings, sanitizers) = &self.request;
        let program = containment::while_reading(inputs::gather(settings)?.inputs, Program::load)?;
        let gated = sanitizers.iter().filter(|_| self.typed.is_none() || !program.relies_on_types());
        let sanitizers = functions_named(&self.names, &gated.map(String::as_str).collect::<Vec<_>>());
        Ok((program, load_models(settings)?.0, Options { sanitizers, max_memory: self.plan.memory }))
    }

    /// Indexes the graph as it is without some vertices.
    pub fn without(&self, cut: &[Vertex], method: Method) -> Result<Reachability> {
        self.without_returns(cut, &[], method)
    }

    /// Likewise, and without the return edges of some call sites.
    pub fn without_returns(&self, vertices: &[Vertex], return_sites: &[u32], method: Method) -> Result<Reachability> {
        self.plan.index_without(self.reachability.graph(), Cut { vertices, return_sites }, method)
    }

    /// Starts a stage of the analyzer's own, for progress and statistics.
    pub fn start_stage(&self, name: &'static str) {
        self.stages.start(name);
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

fn functions_named(names: &Names, patterns: &[&str]) -> Vec<flare_ir::FunctionId> {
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
