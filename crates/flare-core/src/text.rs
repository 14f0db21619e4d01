//! The `graph_for_greach` text format.

use crate::graph::{MAX_SITE, MAX_VERTICES};
use crate::{Error, Graph, GraphBuilder, Label, Vertex};
use std::io::{self, Write};

const HEADER: &str = "graph_for_greach";
/// After a vertex's function. The format's first readers stop before it.
const CONTEXT_FREE: &str = "context-free";

fn number(text: &str, what: &str) -> Result<u32, String> {
    let shown = || text.chars().take(40).collect::<String>();
    text.parse().map_err(|_| {
        if text.is_empty() { format!("expected {what}") } else { format!("expected {what}, found `{}`", shown()) }
    })
}

fn vertex(text: &str, count: u32) -> Result<Vertex, String> {
    match number(text, "a vertex number")? {
        found if found < count => Ok(Vertex(found)),
        found => Err(format!("vertex {found} is out of range: the count is {count}")),
    }
}

fn label(site: Option<&str>) -> Result<Label, String> {
    let Some(site) = site else { return Ok(Label::Epsilon) };
    let (digits, label): (_, fn(u32) -> Label) =
        site.strip_prefix('-').map_or((site, Label::Call), |rest| (rest, Label::Return));
    match number(digits, "a call site")?.checked_sub(1).filter(|&site| site <= MAX_SITE) {
        Some(site) => Ok(label(site)),
        None => Err(format!("call site {site} is out of range: sites count from 1 to {}", MAX_SITE + 1)),
    }
}

/// A vertex may be listed again, as long as its function is the same.
fn read_vertex(line: &str, builder: &mut GraphBuilder, is_listed: &mut [bool]) -> Result<(), String> {
    let count = is_listed.len() as u32;
    let (source, rest) = line.split_once(':').ok_or("expected `VERTEX: TARGETS #FUNCTION`")?;
    let (targets, rest) = rest.split_once('#').ok_or("expected `#FUNCTION` after the targets")?;
    let source = vertex(source.trim(), count)?;
    for target in targets.split_whitespace() {
        let (target, site) = target.split_once('.').map_or((target, None), |(target, site)| (target, Some(site)));
        builder.add_edge(source, vertex(target, count)?, label(site)?);
    }
    let mut words = rest.split_whitespace();
    let function = number(words.next().unwrap_or_default(), "a function number")?;
    let earlier = std::mem::replace(&mut builder.functions[source.0 as usize], function);
    if std::mem::replace(&mut is_listed[source.0 as usize], true) && earlier != function {
        return Err(format!("vertex {} was already listed, in function {earlier}", source.0));
    }
    for word in words {
        if word != CONTEXT_FREE {
            return Err(format!("expected nothing or `{CONTEXT_FREE}` after the function"));
        }
        builder.mark_context_free(source);
    }
    Ok(())
}

impl Graph {
    /// Reads the `graph_for_greach` format. Its call site `n` becomes site `n - 1`.
    pub fn from_text(text: &str) -> Result<Graph, Error> {
        let mut lines =
            (1..).zip(text.lines()).map(|(line, text)| (line, text.trim())).filter(|(_, text)| !text.is_empty());
        let at = |line: usize| move |reason: String| Error::Syntax { line, reason };
        let (line, header) = lines.next().unwrap_or((1, ""));
        if !header.starts_with(HEADER) {
            return Err(at(line)(format!("expected a header that starts with `{HEADER}`")));
        }
        let (count_line, count) = lines.next().unwrap_or((line + 1, ""));
        let count = number(count, "the number of vertices").map_err(at(count_line))?;
        // Checked before anything of that size is allocated.
        let listed = lines.clone().count();
        if count as usize > listed.min(MAX_VERTICES) {
            return Err(at(count_line)(format!("the count is {count}, but only {listed} vertices follow")));
        }
        let (mut builder, mut is_listed) = (GraphBuilder::new(), vec![false; count as usize]);
        builder.add_vertices(0, count);
        lines.try_for_each(|(line, text)| read_vertex(text, &mut builder, &mut is_listed).map_err(at(line)))?;
        match is_listed.iter().position(|&it| !it) {
            Some(missing) => Err(at(count_line)(format!("the count is {count}, but vertex {missing} is not listed"))),
            None => builder.build(),
        }
    }

    /// Writes the `graph_for_greach` format.
    pub fn write_text(&self, out: &mut (impl Write + ?Sized)) -> io::Result<()> {
        writeln!(out, "{HEADER}\n{}", self.vertex_count())?;
        for from in self.targets.indices() {
            write!(out, "{from}:")?;
            for (to, label) in self.edges_of(from) {
                match label {
                    Label::Epsilon => write!(out, " {to}"),
                    Label::Call(site) => write!(out, " {to}.{}", site + 1),
                    Label::Return(site) => write!(out, " {to}.-{}", site + 1),
                }?;
            }
            write!(out, " #{}", self.function_of(Vertex(from)))?;
            if self.is_free(from) { writeln!(out, " {CONTEXT_FREE}") } else { writeln!(out) }?;
        }
        Ok(())
    }
}
