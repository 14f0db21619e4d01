//! The findings and flows of an earlier report, which are no longer news.

use std::path::Path;

use anyhow::{Context, Result, bail};
use flare_cli::{read_text, warn};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::findings::Findings;
use crate::fingerprint::{Identity, Key};
use crate::flow::{Confidence, Flow};

pub(crate) struct Baseline {
    flows: Known,
    /// `None` in a report from before there were findings.
    findings: Option<Known>,
    excused_flows: FxHashSet<Key>,
}

/// The flows, or the findings, of the baseline. Each excuses one of its family.
#[derive(Default)]
struct Known {
    unclaimed: FxHashMap<u64, Vec<Record>>,
    /// By what has claimed it, in this program or an earlier one.
    claimed: FxHashMap<Key, Record>,
}

/// A flow or finding as a report stores it.
#[derive(Deserialize, Serialize)]
pub(crate) struct Record {
    #[serde(alias = "flareFlow/v1")]
    pub fingerprint: String,
    #[serde(default, alias = "flareCode/v1")]
    pub code_hash: String,
    pub confidence: Option<Confidence>,
}

#[derive(Deserialize)]
struct Report {
    flows: Option<Vec<Record>>,
    findings: Option<Vec<Record>>,
    runs: Option<Vec<SarifRun>>,
}

#[derive(Deserialize)]
struct SarifRun {
    results: Vec<SarifResult>,
    #[serde(default)]
    properties: SarifProperties,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct SarifProperties {
    omitted_results: usize,
    omitted_flows: usize,
    /// Where there is this list, the results are findings. Otherwise they are flows.
    flows: Option<Vec<(String, String, Confidence)>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct SarifResult {
    partial_fingerprints: Record,
    #[serde(default)]
    properties: SarifResultProperties,
}

#[derive(Default, Deserialize)]
struct SarifResultProperties {
    finding: Option<Record>,
}

impl Baseline {
    pub fn read(path: &Path) -> Result<Baseline> {
        let text = read_text(path)?;
        Self::parse(&text).with_context(|| format!("{} is not a JSON or SARIF report of flare-ifa", path.display()))
    }

    fn parse(text: &str) -> Result<Baseline> {
        let (flows, findings) = match serde_json::from_str(text)? {
            Report { flows: Some(flows), findings, .. } => (flows, findings),
            Report { runs: Some(runs), .. } => sarif_records(runs),
            _ => bail!("it has neither `flows` nor `runs`"),
        };
        let findings = findings.map(Known::new).transpose()?;
        Ok(Baseline { flows: Known::new(flows)?, findings, excused_flows: FxHashSet::default() })
    }

    /// Leaves the findings that are new, and of the others the flows that are.
    pub fn subtract_from(&mut self, findings: &mut Findings) {
        let flows: Vec<_> = findings.flows().iter().map(|flow| (findings.identity(flow), flow.confidence)).collect();
        self.flows.claim(&flows);
        if let Some(known) = &mut self.findings {
            let all =
                findings.findings().iter().map(|finding| (findings.finding_identity(finding), finding.confidence()));
            known.claim(&all.collect::<Vec<_>>());
        }
        let streams = if self.findings.is_none() { self.known_streams(findings) } else { FxHashSet::default() };
        findings.retain(|findings, finding, origin| {
            let excuses = |known: &Known| known.excuses(findings.finding_identity(finding).key, finding.confidence());
            let flow = findings.identity(&origin.flow).key;
            !((self.flows.excuses(flow, origin.flow.confidence) || streams.contains(&flow))
                && self.findings.as_ref().is_none_or(excuses))
        });
        let left: FxHashSet<_> = findings.flows().iter().map(|flow| findings.identity(flow).key).collect();
        self.excused_flows.extend(flows.iter().map(|(identity, _)| identity.key).filter(|key| !left.contains(key)));
    }

    /// A report without findings knows the data of a C++ stream by the call that extracts it. The flows from the stream
    /// itself to the same sink are no news.
    fn known_streams(&self, findings: &Findings) -> FxHashSet<Key> {
        let sink = |flow: &Flow| (flow.rule, findings.endpoints(flow)[1].site);
        let of_cpp = || findings.flows().iter().filter(|flow| findings.source(flow).name.starts_with("std::"));
        let is_known = |flow: &&Flow| self.flows.claimed.contains_key(&findings.identity(flow).key);
        let known_sinks: FxHashSet<_> = of_cpp().filter(is_known).map(sink).collect();
        let is_stream = |flow: &&Flow| {
            let name = findings.source(flow).name;
            name.ends_with("cin") || name.contains("fstream::")
        };
        let streams = of_cpp().filter(is_stream).filter(|flow| known_sinks.contains(&sink(flow)));
        streams.map(|flow| findings.identity(flow).key).collect()
    }

    /// How many flows it has taken out.
    pub fn excused_flows(&self) -> usize {
        self.excused_flows.len()
    }
}

fn sarif_records(runs: Vec<SarifRun>) -> (Vec<Record>, Option<Vec<Record>>) {
    let (mut flows, mut findings) = (Vec::new(), None);
    for SarifRun { results, properties } in runs {
        if properties.omitted_results + properties.omitted_flows > 0 {
            warn("the baseline was cut to SARIF's limits, so the flows it omits count as new; use JSON instead");
        }
        match properties.flows {
            Some(listed) => {
                let record =
                    |(fingerprint, code_hash, level)| Record { fingerprint, code_hash, confidence: Some(level) };
                flows.extend(listed.into_iter().map(record));
                let listed = results.into_iter().filter_map(|result| result.properties.finding);
                findings.get_or_insert_with(Vec::new).extend(listed);
            }
            None => flows.extend(results.into_iter().map(|result| result.partial_fingerprints)),
        }
    }
    (flows, findings)
}

impl Record {
    /// What was low, such as a size that was checked, is news when it comes to be shown.
    fn covers(&self, confidence: Confidence) -> bool {
        self.confidence != Some(Confidence::Low) || !confidence.is_shown()
    }
}

impl Known {
    fn new(records: Vec<Record>) -> Result<Known> {
        let mut known = Known::default();
        for record in records {
            let fingerprint = &record.fingerprint;
            let family = fingerprint.split_once(':').and_then(|(family, _)| u64::from_str_radix(family, 16).ok());
            let family = family.with_context(|| format!("`{fingerprint}` is not a fingerprint"))?;
            known.unclaimed.entry(family).or_default().push(record);
        }
        Ok(known)
    }

    /// A record goes to an item with the same code if there is any, else to an edited one; and by preference to one
    /// that is shown if it was shown itself.
    fn claim(&mut self, items: &[(Identity, Confidence)]) {
        for (needs_same_code, needs_same_standing) in [(true, true), (true, false), (false, true), (false, false)] {
            for (identity, confidence) in items {
                let Some(records) = self.unclaimed.get_mut(&identity.family) else { continue };
                if records.is_empty() || self.claimed.contains_key(&identity.key) {
                    continue;
                }
                let code = identity.code_hash();
                let fits = |record: &Record| {
                    (!needs_same_code || record.code_hash == code)
                        && (!needs_same_standing
                            || record.confidence.is_none_or(|was| was.is_shown() == confidence.is_shown()))
                };
                if let Some(at) = records.iter().position(fits) {
                    self.claimed.insert(identity.key, records.swap_remove(at));
                }
            }
        }
    }

    fn excuses(&self, key: Key, confidence: Confidence) -> bool {
        self.claimed.get(&key).is_some_and(|record| record.covers(confidence))
    }
}
