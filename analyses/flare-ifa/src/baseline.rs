//! The flows of an earlier report, which are no longer news.

use std::path::Path;

use anyhow::{Context, Result, bail};
use flare_cli::{read_text, warn};
use rustc_hash::FxHashMap;
use serde::Deserialize;

use crate::findings::Findings;

/// The code hashes of the known flows, by family.
pub(crate) struct Baseline(FxHashMap<u64, Vec<String>>);

#[derive(Deserialize)]
struct Report {
    flows: Option<Vec<Identity>>,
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
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct SarifResult {
    partial_fingerprints: Identity,
}

#[derive(Deserialize)]
struct Identity {
    #[serde(alias = "flareFlow/v1")]
    fingerprint: String,
    #[serde(default, alias = "flareCode/v1")]
    code_hash: String,
}

impl Baseline {
    pub fn read(path: &Path) -> Result<Baseline> {
        let text = read_text(path)?;
        Self::parse(&text).with_context(|| format!("{} is not a JSON or SARIF report of flare-ifa", path.display()))
    }

    fn parse(text: &str) -> Result<Baseline> {
        let identities = match serde_json::from_str(text)? {
            Report { flows: Some(flows), .. } => flows,
            Report { runs: Some(runs), .. } => {
                if runs.iter().any(|run| run.properties.omitted_results > 0) {
                    warn(
                        "the baseline was cut to SARIF's limits, so the flows it omits count as new; use JSON instead",
                    );
                }
                runs.into_iter().flat_map(|run| run.results).map(|result| result.partial_fingerprints).collect()
            }
            _ => bail!("it has neither `flows` nor `runs`"),
        };
        let mut families = FxHashMap::<_, Vec<_>>::default();
        for Identity { fingerprint, code_hash } in identities {
            let family = fingerprint.split_once(':').and_then(|(family, _)| u64::from_str_radix(family, 16).ok());
            families
                .entry(family.with_context(|| format!("`{fingerprint}` is not a fingerprint"))?)
                .or_default()
                .push(code_hash);
        }
        Ok(Baseline(families))
    }

    /// Each known flow excuses one flow of its family: one with the same code if there is any, else an edited one.
    pub fn subtract_from(mut self, findings: &mut Findings) {
        let mut flows = std::mem::take(&mut findings.flows);
        let before = flows.len();
        flows.retain(|flow| {
            let Some(known) = self.0.get_mut(&findings.family(flow)) else { return true };
            let code = findings.code_hash(flow);
            known.iter().position(|known| *known == code).map(|at| known.swap_remove(at)).is_none()
        });
        flows.retain(|flow| self.0.get_mut(&findings.family(flow)).and_then(Vec::pop).is_none());
        findings.known = before - flows.len();
        findings.flows = flows;
        findings.rank();
    }
}
