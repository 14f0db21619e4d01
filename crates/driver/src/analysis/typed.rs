//! The typed graph of a program, indexed. Its code is cached apart from it, so other sources cost only their own facts.

use std::time::{Duration, Instant};

use anyhow::Result;
use flare_core::{Graph, GraphBuilder, Label, Method, Reachability, Vertex};
use flare_ir::Models;
use flare_ir::typed::{Code, Draft, Gate, Question, TypedFacts};

use super::plan::{Cut, Plan, hash};
use crate::Names;

/// Says what to grow the typed graph from, given the names in the program.
pub type Ask<'a> = &'a (dyn Fn(&Names) -> Question + Sync);

pub struct Typed {
    pub code: Code,
    pub question: Question,
    pub facts: TypedFacts,
    pub reachability: Reachability,
    pub(crate) prepare_time: Duration,
    pub(crate) grow_time: Duration,
    plan: Plan,
}

/// The graph for one question, before it has an index.
pub(super) struct Grown {
    graph: Graph,
    answer: Answer,
}

/// The graph for one question.
pub(super) struct Indexed {
    reachability: Reachability,
    answer: Answer,
}

struct Answer {
    question: Question,
    facts: TypedFacts,
    grow_time: Duration,
}

/// `plan` has the key of the program, here and below.
fn plan_for(question: &Question, plan: &Plan) -> Plan {
    plan.with_key(hash((plan.key, question)))
}

/// With the time that it took.
pub(super) fn prepare(draft: Draft, models: &Models, names: &Names) -> (Code, Duration) {
    let began = Instant::now();
    (Code::prepare(draft, models, &names.plain_names()), began.elapsed())
}

impl Grown {
    pub fn new(code: &Code, question: Question, plan: &Plan) -> Result<Grown> {
        let began = Instant::now();
        let (graph, facts) = code.grow(&question, plan.memory)?;
        Ok(Grown { graph, answer: Answer { question, facts, grow_time: began.elapsed() } })
    }

    /// Whether rules are likely to ask only about the graph without some gates, which gets an index of its own.
    pub fn will_be_cut(&self) -> bool {
        self.answer.facts.gates().any(|(gate, _)| gate != Gate::Doubt)
    }

    /// Caches it too.
    pub fn index(self, plan: &Plan, method: Method) -> Result<Indexed> {
        let Grown { graph, answer } = self;
        let own = plan_for(&answer.question, plan);
        let (reachability, is_stored) = rayon::join(|| own.build_index(graph, method), || own.store(&answer.facts));
        let reachability = reachability?;
        if is_stored {
            own.store_index(Cut::default(), &reachability);
        }
        Ok(Indexed { reachability, answer })
    }
}

impl Indexed {
    pub fn load(question: &Question, plan: &Plan) -> Option<Indexed> {
        let own = plan_for(question, plan);
        let load_index =
            || [plan.method, Method::Tabulation].into_iter().find_map(|it| own.load_index(Cut::default(), it));
        let (facts, reachability) = rayon::join(|| own.load(), load_index);
        let answer = Answer { question: question.clone(), facts: facts?, grow_time: Duration::ZERO };
        Some(Indexed { reachability: reachability?, answer })
    }

    pub fn with_code(self, code: Code, prepare_time: Duration, plan: &Plan) -> Typed {
        let Indexed { reachability, answer: Answer { question, facts, grow_time } } = self;
        Typed { plan: plan_for(&question, plan), code, question, facts, reachability, prepare_time, grow_time }
    }
}

impl Typed {
    /// Whether [`reachability`](Self::reachability) has the index that was asked for. If not, `without(&[])` makes it.
    pub fn is_indexed(&self) -> bool {
        self.reachability.stats().method == self.plan.method
    }

    /// Indexes the graph as it is without some vertices.
    pub fn without(&self, cut: &[Vertex]) -> Result<Reachability> {
        self.plan.index_without(self.reachability.graph(), Cut { vertices: cut, return_sites: &[] }, self.plan.method)
    }

    /// The graph with the way through each hub, for a tool that does not count them.
    pub fn whole_graph(&self) -> Result<Graph> {
        let (graph, mut builder) = (self.reachability.graph(), GraphBuilder::new());
        for from in (0..graph.vertex_count() as u32).map(Vertex) {
            builder.add_vertices(graph.function_of(from), 1);
            graph.successors(from).for_each(|(to, label)| builder.add_edge(from, to, label));
        }
        for hub in &self.facts.hubs {
            builder.add_edge(hub.entrance, hub.exit, Label::Epsilon);
            builder.mark_context_free(hub.exit);
        }
        Ok(builder.build()?)
    }
}
