//! The first finding as a Graphviz graph.

use std::io::{self, Write};

use flare_cli::{count, note};
use flare_driver::{Action, Drawing, excerpt};

use super::merged::Report;
use super::phrases;
use super::transcriber::Detail;
use crate::flow::Confidence;

pub(crate) const DETAIL: Detail = Detail::first(1, Confidence::Low);

pub(crate) fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    if report.flow_count() > 1 {
        note(&format!("drawing the first of {}; choose one with --from and --to", count(report.flow_count(), "flow")));
    }
    let mut drawing = Drawing::default();
    if let Some(way) = report.cards.first().map(|card| card.leading()) {
        for step in &way.path {
            let mut lines =
                vec![format!("{} in {}: {}", step.position, step.position.function, phrases::deed(way, step))];
            lines.extend(step.holder.as_ref().map(|holder| format!("held by {holder}")));
            lines.extend(step.position.code().map(excerpt));
            let attributes = match step.action() {
                Action::Source => "style=filled fillcolor=lightblue",
                Action::Sink => {
                    lines.push(format!("{} confidence", way.confidence.name()));
                    "style=filled fillcolor=lightpink"
                }
                action if action.approximation().is_some() => "style=dashed",
                _ => "",
            };
            drawing.add_box(&lines.iter().map(String::as_str).collect::<Vec<_>>(), attributes);
        }
        for (at, pair) in way.path.windows(2).enumerate() {
            let label = match (pair[0].action(), pair[1].action()) {
                (Action::Call(_), _) => " call",
                (_, Action::Return(_)) => " return",
                _ => "",
            };
            drawing.add_arrow(at, at + 1, label, "");
        }
    }
    drawing.write(out)
}
