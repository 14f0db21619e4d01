//! The first flow as a Graphviz graph.

use std::io::{self, Write};

use flare_cli::{count, note};
use flare_driver::{Action, Drawing, excerpt};

use crate::findings::Findings;

pub(crate) fn write(findings: &Findings, out: &mut dyn Write) -> io::Result<()> {
    if findings.flows.len() > 1 {
        note(&format!("drawing the first of {}; choose one with --from and --to", count(findings.flows.len(), "flow")));
    }
    let mut drawing = Drawing::default();
    if let Some(flow) = findings.flows.first() {
        let (steps, text) = (findings.steps(&[*flow]).concat(), findings.source_text());
        for step in &steps {
            let place = findings.names().place(step.location);
            let title = format!("{place} in {}: {}", place.function, findings.describe(flow, step.action));
            let code = text.line(step.location).map(excerpt);
            let attributes = match step.action {
                Action::Source => "style=filled fillcolor=lightblue",
                Action::Sink => "style=filled fillcolor=lightpink",
                action if action.approximation().is_some() => "style=dashed",
                _ => "",
            };
            drawing.add_box(&[title.as_str()].into_iter().chain(code.as_deref()).collect::<Vec<_>>(), attributes);
        }
        for (at, pair) in steps.windows(2).enumerate() {
            let label = match (pair[0].action, pair[1].action) {
                (Action::Call(_), _) => " call",
                (_, Action::Return(_)) => " return",
                _ => "",
            };
            drawing.add_arrow(at, at + 1, label, "");
        }
    }
    drawing.write(out)
}
