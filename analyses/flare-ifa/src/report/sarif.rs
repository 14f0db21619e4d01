//! SARIF 2.1.0, within the limits of GitHub's code scanning.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use flare_cli::{count, warn};
use flare_driver::{Folded, StepKind, fold};
use flare_ir::LocationId;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::{best_flows, coverage, headline, rank_name};
use crate::findings::Findings;
use crate::flow::Flow;
use crate::spec::Rule;

const MOST_RESULTS: usize = 25_000;
const MOST_STEPS: usize = 10_000;
/// GitHub also refuses more than 10 MB after gzip, which is about this many steps.
const MOST_STEPS_IN_ALL: usize = 600_000;
const SCHEMA: &str = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const ROOT: &str = "SRCROOT";
const ESCAPED_IN_URI: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

pub(crate) fn write(findings: &Findings, source_root: Option<&Path>, out: &mut dyn Write) -> io::Result<()> {
    let flows = best_flows(findings, MOST_RESULTS);
    let most_steps = (MOST_STEPS_IN_ALL / flows.len().max(1)).min(MOST_STEPS);
    let paths: Vec<_> = findings.steps(&flows).into_par_iter().map(|steps| fold(&steps, most_steps)).collect();
    let omitted = findings.flows.len() - flows.len();
    let shortened = paths.iter().filter(|path| path.iter().any(|step| step.hidden > 0)).count();
    let mut cuts = Vec::new();
    if omitted > 0 {
        cuts.push(format!(
            "SARIF is cut to the best {}, omitting {omitted}; JSON has all",
            count(MOST_RESULTS, "result")
        ));
    }
    if shortened > 0 {
        cuts.push(format!(
            "SARIF has {} cut to {}; JSON has every step",
            count(shortened, "path"),
            count(most_steps, "step")
        ));
    }
    cuts.iter().for_each(|cut| warn(cut));
    let warnings = cuts.into_iter().chain(coverage::blind_spots(findings)).chain(coverage::unmatched_entries(findings));
    let notifications: Vec<_> = warnings.map(|text| json!({"level": "warning", "message": message(&text)})).collect();

    let root = std::path::absolute(source_root.unwrap_or(Path::new(".")))?;
    let sarif = Sarif { findings, artifacts: artifacts(findings, &root) };
    let driver = json!({
        "name": "flare-ifa",
        "version": env!("CARGO_PKG_VERSION"),
        "rules": findings.evidence.rules.iter().map(rule).collect::<Vec<_>>(),
    });
    write!(out, r#"{{"$schema":"{SCHEMA}","version":"2.1.0","runs":[{{"tool":{}"#, json!({"driver": driver}))?;
    write!(
        out,
        ",\n\"originalUriBaseIds\":{}",
        json!({ROOT: {"uri": format!("file://{}/", uri(&root).trim_end_matches('/'))}})
    )?;
    write!(
        out,
        ",\n\"invocations\":{}",
        json!([{"executionSuccessful": true, "toolExecutionNotifications": notifications}])
    )?;
    write!(out, ",\n\"properties\":{},\n\"results\":[", json!({"omittedResults": omitted}))?;
    let results: Vec<_> =
        flows.par_iter().zip(&paths).map(|(flow, path)| sarif.result(flow, path).to_string()).collect();
    for (at, result) in results.iter().enumerate() {
        write!(out, "{}\n{result}", if at > 0 { "," } else { "" })?;
    }
    writeln!(out, "]}}]}}")
}

fn rule(rule: &Rule) -> Value {
    let tags: Vec<_> =
        ["security".to_owned()].into_iter().chain(rule.cwe.map(|cwe| format!("external/cwe/cwe-{cwe:03}"))).collect();
    let cwe = rule.cwe.map(|cwe| format!(" (CWE-{cwe})")).unwrap_or_default();
    let mut descriptor = json!({
        "id": rule.id,
        "shortDescription": message(&rule.title),
        "fullDescription": message(&format!("{}{cwe}.", rule.title)),
        "help": message("Follow the code flow. If a function on it makes the data harmless, list that in --sanitizers."),
        "defaultConfiguration": {"level": "warning"},
        "properties": {"tags": tags},
    });
    if let Some(cwe) = rule.cwe {
        descriptor["helpUri"] = format!("https://cwe.mitre.org/data/definitions/{cwe}.html").into();
    }
    descriptor
}

/// Where each file is: relative to the root if it lies there, and else absolute.
fn artifacts(findings: &Findings, root: &Path) -> Vec<Value> {
    let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| PathBuf::from(path));
    let real_root = real(root);
    let artifact = |path: &Path| match path.strip_prefix(root).or(real(path).strip_prefix(&real_root)) {
        Ok(relative) => json!({"uri": uri(relative), "uriBaseId": ROOT}),
        Err(_) => json!({"uri": format!("file://{}", uri(path))}),
    };
    findings.names().files().iter().map(|file| artifact(&file.path)).collect()
}

fn uri(path: &Path) -> String {
    percent_encode(path.as_os_str().as_encoded_bytes(), ESCAPED_IN_URI).to_string()
}

fn message(text: &str) -> Value {
    json!({"text": escaped(text)})
}

/// In a message, brackets make links and braces make placeholders.
fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]").replace('{', "{{").replace('}', "}}")
}

struct Sarif<'a> {
    findings: &'a Findings,
    artifacts: Vec<Value>,
}

impl Sarif<'_> {
    fn result(&self, flow: &Flow, path: &[Folded]) -> Value {
        let findings = self.findings;
        let [source, sink] = findings.endpoints(flow);
        let mut related = self.location(source.location, "source");
        related["id"] = 1.into();
        let text = format!(
            "{} (source: [{}](1))",
            escaped(&headline(findings, flow)),
            escaped(&findings.source(flow).place.to_string())
        );
        let mut result = json!({
            "ruleId": findings.rule(flow).id,
            "ruleIndex": flow.rule,
            "level": if flow.is_precise { "warning" } else { "note" },
            "message": {"text": text},
            "locations": [self.location(sink.location, "sink")],
            "relatedLocations": [related],
            "partialFingerprints": {"flareFlow/v1": findings.fingerprint(flow), "flareCode/v1": findings.code_hash(flow)},
            "properties": {"rank": rank_name(flow)},
            "codeFlows": [{"threadFlows": [{}]}],
        });
        result["codeFlows"][0]["threadFlows"][0]["locations"] = path.iter().map(|step| self.step(flow, step)).collect();
        result
    }

    fn step(&self, flow: &Flow, &Folded { step, hidden }: &Folded) -> Value {
        let omitted = if hidden > 0 { format!(" ({} omitted)", count(hidden, "step")) } else { String::new() };
        let kind = match step.action.kind() {
            StepKind::Call => "call",
            StepKind::Return => "return",
            _ => "taint",
        };
        let mut entry = json!({"nestingLevel": step.depth, "kinds": [kind]});
        entry["location"] = self.location(step.location, &(self.findings.describe(flow, step.action) + &omitted));
        entry
    }

    fn location(&self, at: LocationId, text: &str) -> Value {
        let names = self.findings.names();
        let place = names.place(at);
        let mut location =
            json!({"message": message(text), "logicalLocations": [{"fullyQualifiedName": place.function}]});
        if let Some(file) = names.location(at).file {
            let physical = &mut location["physicalLocation"];
            physical["artifactLocation"] = self.artifacts[file as usize].clone();
            match (place.line, place.column) {
                (Some(line), Some(column)) => physical["region"] = json!({"startLine": line, "startColumn": column}),
                (Some(line), None) => physical["region"] = json!({"startLine": line}),
                (None, _) => {}
            }
        }
        location
    }
}
