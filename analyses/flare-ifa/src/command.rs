//! The command line.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::{Parser, ValueEnum};
use flare_cli::{Output, Status, warn};
use flare_driver::{Destination, Invocation, Settings};

use crate::baseline::Baseline;
use crate::filter::{Filters, Sieve};
use crate::findings::Findings;
use crate::flow::Confidence;
use crate::report::{Detail, Report, coverage, dot, html, json, reached, sarif, text};
use crate::spec::{BUILTIN_RULES, SourceChoice, Spec};

const EXAMPLES: &str = "\
Examples:
  flare-ifa -- make -j8                             run the build, and analyse what it links
  flare-ifa app.bc                                  run the built-in rules
  flare-ifa compile_commands.json --rules command-injection
  flare-ifa app.bc --source-class network           only what a remote peer controls
  flare-ifa app.bc --sources s.txt --sinks k.txt    one function a line: `getenv`, `fopen arg0`
  flare-ifa app.bc --from main.c:12 --to system     one flow, every step
  flare-ifa app.bc --format html -o report.html
  flare-ifa app.bc --confidence medium --baseline known.json    fail on new findings only

Exit status: 0 no flows, 1 flows found, 2 could not do the job.";

/// Finds which inputs of a program reach which dangerous calls, and shows the path.
#[derive(Parser)]
#[command(name = "flare-ifa", after_help = EXAMPLES, arg_required_else_help = true)]
struct Args {
    #[command(flatten)]
    spec: Spec,
    #[command(flatten)]
    sources: SourceChoice,
    /// Print the built-in rules, as a start for your own
    #[arg(long, exclusive = true)]
    print_rules: bool,
    #[command(flatten)]
    filters: Filters,
    /// Only findings and flows that this earlier JSON or SARIF report lacks
    #[arg(long, value_name = "FILE", help_heading = "Which flows to report")]
    baseline: Option<PathBuf>,
    /// Show how many sites each entry matched, instead of flows
    #[arg(long, conflicts_with = "reached", help_heading = "When nothing is found")]
    matches: bool,
    /// List every line and call that the sources reach, instead of flows
    #[arg(long, conflicts_with_all = ["to", "through", "baseline"], help_heading = "When nothing is found")]
    reached: bool,
    /// The kind of report; dot draws the first finding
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
    let is_plain = matches!(args.format, Format::Text | Format::Json);
    ensure!(args.lists_flows() || is_plain, "--matches and --reached give text or JSON only");
    let also_read = args.spec.files().chain(args.sources.files()).chain(args.baseline.as_deref());
    let destination = args.invocation.open(also_read)?;
    let mut baseline = args.baseline.as_deref().map(Baseline::read).transpose()?;
    let rules = args.spec.load(&args.sources)?;
    let programs = args.invocation.programs()?;

    let mut report = Report::new(rules.clone(), programs.omissions().to_vec());
    let mut sieve = Sieve::new(&args.filters);
    let mut analyse = |settings: &Settings, report: &mut Report| -> Result<Findings> {
        let mut findings = Findings::with_rules(settings, rules.clone())?;
        report.number(&findings);
        if let Some(baseline) = &mut baseline {
            baseline.subtract_from(&mut findings);
            report.known_flows = baseline.excused_flows();
        }
        sieve.apply(&mut findings);
        findings.evidence.analysis.start_stage("paths");
        report.add(settings, &findings, args.detail());
        Ok(findings)
    };
    // One analysis is in memory at a time. What is too big for the report is set aside, or streamed from the last.
    let (last, earlier) = programs.settings().split_last().context("there is no program to analyse")?;
    let mut set_aside = SetAside::default();
    for settings in earlier {
        let findings = analyse(settings, &mut report)?;
        destination.set_aside(&findings.evidence.analysis);
        match args.format {
            Format::Text if args.reached => set_aside.reached.add_text(&findings, &args.filters.sources(&findings))?,
            Format::Json if args.reached => set_aside.reached.add_json(&findings, &args.filters.sources(&findings)),
            Format::Json if !args.matches => {
                set_aside.flows.add(&report, &findings).context("cannot write a temporary file")?
            }
            _ => {}
        }
    }
    let findings = analyse(last, &mut report)?;
    coverage::unmatched_entries(&report.coverage).for_each(|warning| warn(&warning));
    sieve.check()?;
    args.write(destination, &report, &findings, set_aside)?;
    let status = if args.lists_flows() && report.flow_count() > 0 { Status::Found } else { Status::Done };
    // The process is about to end, and freeing these takes a tenth of a cached run.
    std::mem::forget((findings, report));
    programs.conclude(status)
}

#[derive(Default)]
struct SetAside {
    flows: json::EarlierFlows,
    reached: reached::Earlier,
}

impl Args {
    fn lists_flows(&self) -> bool {
        !self.matches && !self.reached
    }

    /// The lowest confidence that text and HTML list.
    fn listed(&self) -> Confidence {
        self.filters.confidence.unwrap_or(if self.all { Confidence::Low } else { Confidence::Medium })
    }

    fn detail(&self) -> Detail {
        match self.format {
            _ if !self.lists_flows() => Detail::NONE,
            Format::Text if self.all => Detail::EVERYTHING,
            Format::Text => text::detail(self.listed()),
            Format::Json => json::DETAIL,
            Format::Sarif => sarif::DETAIL,
            Format::Html => html::detail(self.listed()),
            Format::Dot => dot::DETAIL,
        }
    }

    fn write(&self, destination: Destination, report: &Report, last: &Findings, earlier: SetAside) -> Result<()> {
        if self.format != Format::Text {
            coverage::blind_spots(&report.coverage).iter().for_each(|warning| warn(warning));
        }
        let extent = if self.all {
            text::Extent::EveryFlow
        } else if self.filters.name_a_place() && report.flow_count() == 1 {
            text::Extent::EveryStep
        } else {
            text::Extent::Folded
        };
        let style = text::Style { color: destination.wants_color(), listed: self.listed(), extent };
        let (analysis, sources) = (&last.evidence.analysis, || self.filters.sources(last));
        let source_root = self.invocation.settings().source_root;
        match self.format {
            Format::Json if self.matches => {
                destination.write_json(analysis, |json| coverage::write_json(&report.coverage, report.warnings(), json))
            }
            Format::Json if self.reached => {
                destination.write_json(analysis, |json| reached::write_json(earlier.reached, last, &sources(), json))
            }
            Format::Json => destination.write_json(analysis, |json| json::write(report, earlier.flows, last, json)),
            Format::Text if self.matches => {
                destination.write(analysis, |out| coverage::write_text(&report.coverage, out))
            }
            Format::Text if self.reached => {
                destination.write(analysis, |out| reached::write_text(earlier.reached, last, &sources(), out))
            }
            Format::Text => destination.write(analysis, |out| text::write(report, style, out)),
            Format::Sarif => destination.write(analysis, |out| sarif::write(report, source_root.as_deref(), out)),
            Format::Html => destination.write(analysis, |out| html::write(report, self.listed(), out)),
            Format::Dot => destination.write(analysis, |out| dot::write(report, out)),
        }
    }
}
