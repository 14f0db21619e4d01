//! The command line.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::{ArgGroup, Parser, ValueEnum};
use flare_cli::{Status, read_text, warn};
use flare_driver::{Destination, Invocation, Omission};

use crate::Aliases;
use crate::report::{Chosen, Report, calls, checks, pairs, pointers, queries};

const EXAMPLES: &str = "\
Examples:
  flare-aa app.bc                            may-alias pairs, function by function
  flare-aa --function parse -- make          run the build, and analyse what it links
  flare-aa app.bc --query main:p parse:text  one answer; add --why for the reason
  flare-aa app.bc --points-to parse.c:40
  flare-aa app.bc --assume-types --why main:name 'parse:job->name'
  flare-aa app.bc --queries -                answer each line of standard input at once
  flare-aa app.bc --call-graph --format dot

A pointer is FUNCTION:VARIABLE, a global's name, or the FILE:LINE of its declaration.
Exit status: 0 done, 1 a failed --check, 2 could not do the job.";

/// Tells which pointers of a program may alias.
#[derive(Parser)]
#[command(name = "flare-aa", after_help = EXAMPLES, arg_required_else_help = true, next_help_heading = "What to ask")]
#[command(group(ArgGroup::new("question").args(["query", "queries", "points_to", "check", "call_graph", "list", "count"])))]
struct Args {
    /// Only this function's pairs, pointers or calls; * is a wildcard
    #[arg(long, value_name = "NAME", conflicts_with_all = ["query", "queries", "points_to", "check", "why"])]
    function: Vec<String>,
    /// List pairs within each function, or across the program, globals included
    #[arg(long, value_enum, default_value_t = pairs::Scope::Function)]
    scope: pairs::Scope,
    /// Count the pairs instead of listing them
    #[arg(long)]
    count: bool,
    /// May these two pointers alias?
    #[arg(long, num_args = 2, value_names = ["POINTER", "POINTER"])]
    query: Vec<String>,
    /// Answer a file of queries, two pointers a line; - answers standard input line by line
    #[arg(long, value_name = "FILE")]
    queries: Option<PathBuf>,
    /// Show the shared origin and both routes from it, for these pointers or for each query
    #[arg(long, num_args = 0..=2, value_name = "POINTER", conflicts_with_all = ["points_to", "check", "call_graph", "list", "count"])]
    why: Option<Vec<String>>,
    /// What may this pointer point to?
    #[arg(long, value_name = "POINTER")]
    points_to: Vec<String>,
    /// Judge the program's MAYALIAS, MUSTALIAS, PARTIALALIAS and NOALIAS calls
    #[arg(long)]
    check: bool,
    /// List every call with its targets, those through pointers resolved
    #[arg(long)]
    call_graph: bool,
    /// List the pointers by name
    #[arg(long)]
    list: bool,
    /// Assume that memory is used as its declared type: far fewer false aliases on a large program. Needs -g, and is best with -O0
    #[arg(long)]
    assume_types: bool,
    /// The kind of report; dot is for --call-graph
    #[arg(long, value_enum, default_value_t = Format::Text, help_heading = "Output")]
    format: Format,
    #[command(flatten)]
    invocation: Invocation,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Text,
    Json,
    Dot,
}

impl AsRef<Invocation> for Args {
    fn as_ref(&self) -> &Invocation {
        &self.invocation
    }
}

impl Args {
    fn asked(&self) -> Vec<String> {
        [&self.query, self.why.as_deref().unwrap_or_default()].concat()
    }
}

pub fn main() -> ExitCode {
    flare_driver::main(run)
}

fn run(args: &Args) -> Result<Status> {
    ensure!(args.format != Format::Dot || args.call_graph, "--format dot is for --call-graph");
    let explains = args.why.is_some();
    let asked = args.asked();
    let has_subject =
        if args.queries.is_some() { asked.is_empty() } else { !asked.is_empty() && asked.len().is_multiple_of(2) };
    ensure!(!explains || has_subject, "--why takes two pointers, or none and --query or --queries");
    let destination = args.invocation.open(args.queries.as_deref())?;
    let query_file = args.queries.as_deref().filter(|&path| path != Path::new("-"));
    let query_text = query_file.map(read_text).transpose()?;

    let programs = args.invocation.programs()?;
    let mut all: Vec<Aliases> = Vec::new();
    for settings in programs.settings() {
        all.last().into_iter().for_each(|earlier| destination.set_aside(&earlier.analysis));
        let mut settings = settings.clone();
        settings.assume_types = args.assume_types;
        all.push(Aliases::new(&settings)?);
    }
    advise(&all, args);
    let last = all.last().context("there is no program to analyse")?;
    let output = Printer { last, omissions: programs.omissions(), destination, format: args.format };
    programs.conclude(answer(args, &all, query_file.zip(query_text), output)?)
}

/// Says, once for all programs, if the answers are not as sharp as the user may expect.
fn advise(all: &[Aliases], args: &Args) {
    if args.assume_types && !all.iter().all(Aliases::assumes_types) {
        warn("these answers do not assume types: that takes C or C++ which was compiled with -g");
    } else if args.assume_types && !all.iter().all(|it| it.analysis.facts.has_typed_objects()) {
        warn(
            "types only rule out pairs and call targets here: following objects by their types takes code which was compiled with -O0, and whose casts leave most types apart",
        );
    } else if all.iter().any(Aliases::is_saturated) {
        warn(
            "most shared memory of this program could not be told apart, so expect false aliases; for C or C++ compiled with -g, --assume-types gives far fewer",
        );
    }
}

fn answer(args: &Args, all: &[Aliases], query_file: Option<(&Path, String)>, output: Printer) -> Result<Status> {
    let (explains, asked) = (args.why.is_some(), args.asked());
    let chosen = &Chosen::in_each(all, &args.function)?;
    if let Some((path, text)) = query_file {
        output.print(&queries::Answers::of_file(all, path, &text, explains)?)
    } else if args.queries.is_some() {
        let mut failures = 0;
        let serve = |out: &mut dyn std::io::Write| {
            queries::serve(all, explains, args.format == Format::Json, &mut failures, out)
        };
        output.destination.write(&output.last.analysis, serve)?;
        ensure!(failures == 0, "could not answer {}", flare_cli::count(failures, "line"));
        Ok(Status::Done)
    } else if !asked.is_empty() {
        output.print(&queries::Answers::of_names(all, &asked, explains)?)
    } else if !args.points_to.is_empty() {
        output.print(&pointers::Targets::new(all, &args.points_to)?)
    } else if args.check {
        output.print(&checks::Checks::new(all))
    } else if args.list {
        output.print(&pointers::List::new(chosen))
    } else if args.call_graph {
        let graph = calls::CallGraph::new(chosen);
        match args.format {
            Format::Dot => {
                output.destination.write(&output.last.analysis, |out| graph.drawing().write(out)).map(|()| Status::Done)
            }
            _ => output.print(&graph),
        }
    } else {
        output.print(&pairs::Pairs::new(chosen, args.scope, args.count))
    }
}

struct Printer<'a> {
    /// The program whose graph and statistics are written.
    last: &'a Aliases,
    omissions: &'a [Omission],
    destination: Destination,
    format: Format,
}

impl Printer<'_> {
    fn print(self, report: &impl Report) -> Result<Status> {
        match self.format {
            Format::Json => self.destination.write_json(&self.last.analysis, |json| {
                report.write_json(json)?;
                if self.omissions.is_empty() { Ok(()) } else { json.list("omissions", self.omissions) }
            })?,
            _ => self.destination.write(&self.last.analysis, |out| report.write_text(out))?,
        }
        Ok(report.status())
    }
}
