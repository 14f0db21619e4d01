//! The command line.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::{Parser, ValueEnum};
use flare_cli::{Output, Status, warn};
use flare_driver::Invocation;
use rustc_hash::FxHashSet;

use crate::baseline::Baseline;
use crate::filter::SiteFilter;
use crate::findings::Findings;
use crate::report::{coverage, dot, html, json, reached, sarif, text};
use crate::sites::{Bound, Endpoint};
use crate::spec::{BUILTIN_RULES, Spec};

const EXAMPLES: &str = "\
Examples:
  flare-ifa app.bc                                  run the built-in rules
  flare-ifa compile_commands.json --rules command-injection
  flare-ifa app.bc --sources s.txt --sinks k.txt    one function a line: `getenv`, `fopen arg0`
  flare-ifa app.bc --from main.c:12 --to system     one flow, every step
  flare-ifa app.bc --format html -o report.html
  flare-ifa app.bc --baseline known.json            fail on new flows only

Exit status: 0 no flows, 1 flows found, 2 could not do the job.";

/// Finds which inputs of a program reach which dangerous calls, and shows the path.
#[derive(Parser)]
#[command(name = "flare-ifa", after_help = EXAMPLES, arg_required_else_help = true)]
struct Args {
    #[command(flatten)]
    spec: Spec,
    /// Print the built-in rules, as a start for your own
    #[arg(long, exclusive = true)]
    print_rules: bool,
    /// Only sources at FILE:LINE, in this file or function, or of this name
    #[arg(long, value_name = "SITE", help_heading = "Which flows to report")]
    from: Option<String>,
    /// Only sinks at FILE:LINE, in this file or function, or of this name
    #[arg(long, value_name = "SITE", help_heading = "Which flows to report")]
    to: Option<String>,
    /// Only flows that rest on no approximation
    #[arg(long, help_heading = "Which flows to report")]
    precise: bool,
    /// Only flows that this earlier JSON or SARIF report lacks
    #[arg(long, value_name = "FILE", help_heading = "Which flows to report")]
    baseline: Option<PathBuf>,
    /// Show how many sites each entry matched, instead of flows
    #[arg(long, conflicts_with = "reached", help_heading = "When nothing is found")]
    matches: bool,
    /// List every line and call that the sources reach, instead of flows
    #[arg(long, conflicts_with_all = ["to", "baseline"], help_heading = "When nothing is found")]
    reached: bool,
    /// The kind of report; dot draws the first flow
    #[arg(long, value_enum, default_value_t = Format::Text, help_heading = "Output")]
    format: Format,
    /// In text, show every flow with every step
    #[arg(long, help_heading = "Output")]
    all: bool,
    #[command(flatten)]
    invocation: Invocation,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Text,
    Json,
    Sarif,
    Html,
    Dot,
}

impl AsRef<Invocation> for Args {
    fn as_ref(&self) -> &Invocation {
        &self.invocation
    }
}

pub fn main() -> ExitCode {
    flare_driver::main(run)
}

fn run(args: &Args) -> Result<Status> {
    if args.print_rules {
        Output::new(None, [""; 0])?.write(|out| out.write_all(BUILTIN_RULES.as_bytes()))?;
        return Ok(Status::Done);
    }
    let is_json = args.format == Format::Json;
    let lists_flows = !args.matches && !args.reached;
    ensure!(lists_flows || is_json || args.format == Format::Text, "--matches and --reached give text or JSON only");
    let destination = args.invocation.open(args.spec.files().chain(args.baseline.as_deref()))?;
    let baseline = args.baseline.as_deref().map(Baseline::read).transpose()?;
    let settings = args.invocation.settings();
    let mut findings = Findings::new(&settings, &args.spec)?;
    coverage::unmatched_entries(&findings).for_each(|warning| warn(&warning));

    let sources = chosen_sites(&findings, "--from", args.from.as_deref(), |rule| &rule.sources)?;
    let sinks = chosen_sites(&findings, "--to", args.to.as_deref(), |rule| &rule.sinks)?;
    if let Some(baseline) = baseline {
        baseline.subtract_from(&mut findings);
    }
    let is_narrowed = args.from.is_some() || args.to.is_some();
    if is_narrowed || args.precise {
        findings.retain(|findings, flow| {
            let [source, sink] = findings.endpoints(flow);
            sources.contains(&source.site) && sinks.contains(&sink.site) && (flow.is_precise || !args.precise)
        });
    }

    let (findings, analysis) = (&findings, &findings.evidence.analysis);
    if args.format != Format::Text {
        coverage::blind_spots(findings).iter().for_each(|warning| warn(warning));
    }
    let style = text::Style {
        color: destination.wants_color(),
        is_complete: args.all || is_narrowed && findings.flows.len() == 1,
    };
    match args.format {
        Format::Json if args.matches => destination.write_json(analysis, |json| coverage::write_json(findings, json)),
        Format::Json if args.reached => {
            destination.write_json(analysis, |json| reached::write_json(findings, &sources, json))
        }
        Format::Json => destination.write_json(analysis, |json| json::write(findings, json)),
        Format::Text if args.matches => destination.write(analysis, |out| coverage::write_text(findings, true, out)),
        Format::Text if args.reached => destination.write(analysis, |out| reached::write_text(findings, &sources, out)),
        Format::Text => destination.write(analysis, |out| text::write(findings, style, out)),
        Format::Sarif => {
            destination.write(analysis, |out| sarif::write(findings, settings.source_root.as_deref(), out))
        }
        Format::Html => destination.write(analysis, |out| html::write(findings, out)),
        Format::Dot => destination.write(analysis, |out| dot::write(findings, out)),
    }?;
    Ok(if lists_flows && !findings.flows.is_empty() { Status::Found } else { Status::Done })
}

fn chosen_sites(
    findings: &Findings,
    option: &str,
    typed: Option<&str>,
    side: fn(&Bound) -> &Vec<Endpoint>,
) -> Result<FxHashSet<u32>> {
    let filter = typed.map(SiteFilter::new);
    let endpoints = findings.evidence.bindings.rules.iter().flat_map(side);
    let chosen = endpoints.filter(|endpoint| filter.as_ref().is_none_or(|filter| filter.accepts(findings, endpoint)));
    let sites: FxHashSet<_> = chosen.map(|endpoint| endpoint.site).collect();
    if let Some(typed) = typed {
        ensure!(
            !sites.is_empty(),
            "{option} {typed} names no site that data could flow through; --matches shows what the rules matched"
        );
    }
    Ok(sites)
}
