//! The words in which every format speaks of sources, sinks and findings.

use flare_cli::count;
use flare_driver::Action;

use super::card::{Call, Card, Move, Way};
use super::merged::Report;
use crate::flow::Confidence;
use crate::spec::Subject;

const LONGEST_LITERAL: usize = 40;

/// As a person would write it: `getenv("GIT_SSH")`, `argv`, `environ`.
pub(super) fn source_name(source: &Call) -> String {
    let name = &source.name;
    match (source.parameter, &source.literal) {
        (Some(1), _) if name == "main" => "argv".to_owned(),
        (Some(2), _) if name == "main" => "envp".to_owned(),
        (Some(position), _) => format!("{name} param{position}"),
        (None, Some(literal)) => {
            let start: String = literal.chars().take(LONGEST_LITERAL).collect();
            format!("{name}({start:?}{})", if start.len() < literal.len() { "..." } else { "" })
        }
        (None, None) => name.clone(),
    }
}

pub(super) fn sink_name(sink: &Call) -> &str {
    match sink.subject {
        Subject::ArrayIndex => "array index",
        Subject::StackSize => "stack size",
        _ => &sink.name,
    }
}

fn sink_phrase(sink: &Call) -> String {
    let name = &sink.name;
    match sink.subject {
        Subject::Function => format!("argument {} of `{name}`", sink.argument.unwrap_or(0)),
        Subject::ReturnValue => format!("the result of `{name}`"),
        Subject::Global => format!("the global `{name}`"),
        Subject::Field => format!("the field `{name}`"),
        Subject::ArrayIndex => "an array index".to_owned(),
        Subject::StackSize => "the size of a stack allocation".to_owned(),
    }
}

/// "data from `getenv("PAGER")` reaches argument 0 of `system`, by way of `shell`".
pub(super) fn headline(card: &Card, way: &Way) -> String {
    let verb = if way.confidence.is_shown() { "reaches" } else { "may reach" };
    let wrapper = if card.is_wrapped() { format!(", by way of `{}`", card.at.name) } else { String::new() };
    format!("data from `{}` {verb} {}{wrapper}", source_name(&way.source), sink_phrase(&way.sink))
}

/// What a step does, naming the source and the sink.
pub(super) fn deed(way: &Way, step: &Move) -> String {
    match step.action() {
        Action::Source => format!("source {}", source_name(&way.source)),
        Action::Sink => format!("sink {}", sink_name(&way.sink)),
        _ => step.description.clone(),
    }
}

/// Says how many flows a report that lists `listed` and above only counts.
pub(super) fn unlisted(report: &Report, listed: Confidence) -> Option<String> {
    let [flows, sinks] = report.tally(|flow| flow.confidence < listed);
    let [verb, pronoun] = if flows == 1 { ["is", "it"] } else { ["are", "them"] };
    let (flows_named, sinks) = (count(flows, "low-confidence flow"), count(sinks, "sink"));
    (flows > 0).then(|| format!("{flows_named} into {sinks} {verb} not shown; --confidence low lists {pronoun}"))
}

pub(super) fn rank_name(is_precise: bool) -> &'static str {
    if is_precise { "precise" } else { "approximate" }
}
