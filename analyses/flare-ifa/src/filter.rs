//! The options that narrow a report.

use anyhow::{Result, bail, ensure};
use flare_driver::Names;
use flare_ir::LocationId;
use rustc_hash::FxHashSet;
use wildmatch::WildMatch;

use crate::evidence::Waypoint;
use crate::finding::Finding;
use crate::findings::{End, Findings};
use crate::flow::Confidence;
use crate::sites::{Bound, Endpoint, sorted};

#[derive(clap::Args)]
#[command(next_help_heading = "Which flows to report")]
pub(crate) struct Filters {
    /// Only this confidence and above; `low` makes text and HTML list what they otherwise only count
    #[arg(long, value_enum, value_name = "LEVEL")]
    pub confidence: Option<Confidence>,
    /// Only sources at FILE:LINE, in this file or function, or of this name
    #[arg(long, value_name = "SITE")]
    from: Option<String>,
    /// Only sinks or findings at such a site, or paths into the call at FILE:LINE
    #[arg(long, value_name = "SITE")]
    to: Option<String>,
    /// Only paths that pass through this function
    #[arg(long, value_name = "FUNCTION")]
    through: Option<String>,
    /// Only flows that rest on no approximation
    #[arg(long)]
    precise: bool,
}

/// Applies the filters to one program after another. A name need only mean something in one of them.
pub(crate) struct Sieve<'a> {
    filters: &'a Filters,
    knows_from: bool,
    knows_to: bool,
    knows_through: bool,
    nearest_function: Option<String>,
}

/// `FILE:LINE`, a file, the function called, or the function that calls it.
struct SiteFilter<'a> {
    typed: &'a str,
    wildcard: WildMatch,
}

impl Filters {
    /// Whether the user has pointed at a part of the program.
    pub fn name_a_place(&self) -> bool {
        self.from.is_some() || self.to.is_some() || self.through.is_some()
    }

    /// The sites of the sources that `--from` leaves.
    pub fn sources(&self, findings: &Findings) -> FxHashSet<u32> {
        chosen_sites(findings, self.from.as_deref().map(SiteFilter::new).as_ref(), |rule| &rule.sources)
    }
}

impl<'a> Sieve<'a> {
    pub fn new(filters: &'a Filters) -> Sieve<'a> {
        Sieve { filters, knows_from: false, knows_to: false, knows_through: false, nearest_function: None }
    }

    pub fn apply(&mut self, findings: &mut Findings) {
        let Filters { confidence, from, to, through, precise } = self.filters;
        if from.is_some() || *precise || *confidence > Some(Confidence::Low) {
            let sources = self.filters.sources(findings);
            self.knows_from |= !sources.is_empty();
            findings.retain(|findings, _, origin| {
                let flow = &origin.flow;
                sources.contains(&findings.endpoints(flow)[0].site)
                    && Some(flow.confidence) >= *confidence
                    && (flow.is_precise || !precise)
            });
        }
        if let Some(typed) = to {
            self.keep_to(findings, &SiteFilter::new(typed));
        }
        if let Some(name) = through {
            let functions = sorted(findings.names().find(name).iter().map(|found| found.function));
            self.knows_through |= !functions.is_empty();
            if !self.knows_through && self.nearest_function.is_none() {
                self.nearest_function = findings.names().nearest_function(name).map(str::to_owned);
            }
            keep_passing(findings, Waypoint::Functions(functions));
        }
    }

    fn keep_to(&mut self, findings: &mut Findings, filter: &SiteFilter) {
        let sinks = chosen_sites(findings, Some(filter), |rule| &rule.sinks);
        let calls = if sinks.is_empty() { filter.calls(findings) } else { Vec::new() };
        if !calls.is_empty() {
            self.knows_to = true;
            return keep_passing(findings, Waypoint::Calls(calls));
        }
        let is_there = |findings: &Findings, finding: &Finding| {
            sinks.contains(&findings.endpoints(finding.flow())[1].site)
                || filter.accepts(findings.names(), &findings.at(finding), findings.lead(finding).at)
        };
        findings.retain(|findings, finding, _| is_there(findings, finding));
        self.knows_to |= !sinks.is_empty() || !findings.findings().is_empty();
    }

    /// Refuses a name that meant nothing in any program, since an empty report would pass for a clean one.
    pub fn check(&self) -> Result<()> {
        let Filters { from, to, through, .. } = self.filters;
        for (option, typed, is_known) in [("--from", from, self.knows_from), ("--to", to, self.knows_to)] {
            if let Some(typed) = typed {
                ensure!(
                    is_known,
                    "{option} {typed} names no site that data could flow through; --matches shows what the rules matched"
                );
            }
        }
        if let Some(name) = through.as_ref().filter(|_| !self.knows_through) {
            let hint = self.nearest_function.as_ref().map(|name| format!("; the nearest is `{name}`"));
            bail!("--through {name}: the program has no function of that name{}", hint.unwrap_or_default());
        }
        Ok(())
    }
}

fn keep_passing(findings: &mut Findings, waypoint: Waypoint) {
    let mut passes = findings.evidence.passes(&findings.routes(), &waypoint).into_iter();
    findings.retain(|_, _, _| passes.next() == Some(true));
    findings.via = Some(waypoint);
}

fn chosen_sites(
    findings: &Findings,
    filter: Option<&SiteFilter>,
    side: fn(&Bound) -> &Vec<Endpoint>,
) -> FxHashSet<u32> {
    let is_chosen = |endpoint: &&Endpoint| {
        filter.is_none_or(|filter| filter.accepts(findings.names(), &findings.end(endpoint), endpoint.location))
    };
    findings.evidence.bindings.rules.iter().flat_map(side).filter(is_chosen).map(|endpoint| endpoint.site).collect()
}

impl<'a> SiteFilter<'a> {
    fn new(typed: &'a str) -> SiteFilter<'a> {
        SiteFilter { typed, wildcard: WildMatch::new(typed) }
    }

    fn line(&self) -> Option<(&str, u32)> {
        self.typed.rsplit_once(':').and_then(|(file, line)| Some((file, line.parse().ok()?)))
    }

    fn accepts(&self, names: &Names, end: &End, location: LocationId) -> bool {
        let mut words = [end.name, end.place.function].into_iter().chain(end.place.file);
        match self.line() {
            Some(_) => self.is_on_line(names, location),
            None => {
                words.any(|word| self.wildcard.matches(word))
                    || names.file(location).is_some_and(|file| file.is_named(self.typed))
            }
        }
    }

    fn is_on_line(&self, names: &Names, location: LocationId) -> bool {
        self.line().is_some_and(|(typed, line)| {
            names.location(location).line == line && names.file(location).is_some_and(|file| file.is_named(typed))
        })
    }

    /// Every location on the line, if it has a call.
    fn calls(&self, findings: &Findings) -> Vec<LocationId> {
        let facts = &findings.evidence.analysis.facts;
        let is_there = |&location: &LocationId| self.is_on_line(findings.names(), location);
        if !facts.calls.iter().any(|call| is_there(&call.location)) {
            return Vec::new();
        }
        (0..facts.source_map.locations.len() as u32).map(LocationId).filter(is_there).collect()
    }
}
