//! SARIF 2.1.0 with a result for each finding, within the limits of GitHub's code scanning.

use std::cmp::Reverse;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use flare_cli::{count, warn};
use flare_driver::StepKind;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::{Value, json};

use super::card::{Card, Position, Way};
use super::folding::{self, Row};
use super::merged::Report;
use super::transcriber::Detail;
use super::{coverage, phrases};
use crate::baseline::Record;
use crate::flow::Confidence;
use crate::spec::{Harm, Rule, Severity};

pub(crate) const DETAIL: Detail = Detail::first(MOST_RESULTS, Confidence::Low);
const MOST_RESULTS: usize = 25_000;
const MOST_STEPS: usize = 10_000;
/// GitHub also refuses more than 10 MB after gzip, which this many steps and flows stay under.
const MOST_STEPS_IN_ALL: usize = 400_000;
const MOST_FLOWS: usize = 200_000;
const SOURCES_LINKED: usize = 10;
const SCHEMA: &str = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const ROOT: &str = "SRCROOT";
const ESCAPED_IN_URI: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

pub(crate) fn write(report: &Report, source_root: Option<&Path>, out: &mut dyn Write) -> io::Result<()> {
    let cards = &report.cards[..report.cards.len().min(MOST_RESULTS)];
    let most_steps = (MOST_STEPS_IN_ALL / cards.len().max(1)).min(MOST_STEPS);
    let (omitted, omitted_flows) = (report.cards.len() - cards.len(), report.flow_count().saturating_sub(MOST_FLOWS));
    let shortened = cards.iter().filter(|card| card.leading().path.len() > most_steps).count();
    let mut cuts = Vec::new();
    if omitted > 0 {
        cuts.push(format!(
            "SARIF is cut to the first {}, omitting {omitted}; JSON has all",
            count(MOST_RESULTS, "result")
        ));
    }
    if shortened > 0 {
        let (paths, steps) = (count(shortened, "path"), count(most_steps, "step"));
        cuts.push(format!("SARIF has {paths} cut to {steps}; JSON has every step"));
    }
    cuts.iter().for_each(|cut| warn(cut));
    let warnings = cuts.into_iter().chain(report.all_warnings()).chain(coverage::unmatched_entries(&report.coverage));
    let notifications: Vec<_> = warnings.map(|text| json!({"level": "warning", "message": message(&text)})).collect();

    let root = source_root.unwrap_or(Path::new(".")).canonicalize()?;
    let driver = json!({
        "name": "flare-ifa",
        "version": env!("CARGO_PKG_VERSION"),
        "rules": report.rules.iter().map(rule).collect::<Vec<_>>(),
    });
    let properties = json!({
        "omittedResults": omitted,
        "omittedFlows": omitted_flows,
        "omissions": report.omissions,
        "flows": flows_for_baseline(report),
    });
    write!(out, r#"{{"$schema":"{SCHEMA}","version":"2.1.0","runs":[{{"tool":{}"#, json!({"driver": driver}))?;
    for (name, value) in [
        ("columnKind", json!("utf16CodeUnits")),
        ("originalUriBaseIds", json!({ROOT: {"uri": format!("file://{}/", uri(&root).trim_end_matches('/'))}})),
        ("invocations", json!([{"executionSuccessful": true, "toolExecutionNotifications": notifications}])),
        ("properties", properties),
    ] {
        write!(out, ",\n\"{name}\":{value}")?;
    }
    write!(out, ",\n\"results\":[")?;
    let sarif = Sarif { report, artifacts: artifacts(report, &root), most_steps };
    let results: Vec<_> = cards.par_iter().map(|card| sarif.result(card).to_string()).collect();
    for (at, result) in results.iter().enumerate() {
        write!(out, "{}\n{result}", if at > 0 { "," } else { "" })?;
    }
    writeln!(out, "]}}]}}")
}

/// With these a baseline knows a new source of a known finding.
fn flows_for_baseline(report: &Report) -> Vec<(String, String, Confidence)> {
    let mut flows: Vec<_> = report
        .flows
        .values()
        .map(|flow| {
            (Reverse(flow.confidence), report.flow_numbers.fingerprint(flow.identity), flow.identity.code_hash())
        })
        .collect();
    flows.par_sort_unstable();
    flows.into_iter().take(MOST_FLOWS).map(|(Reverse(level), fingerprint, code)| (fingerprint, code, level)).collect()
}

fn rule(rule: &Rule) -> Value {
    let tags: Vec<_> =
        ["security".to_owned()].into_iter().chain(rule.cwe.map(|cwe| format!("external/cwe/cwe-{cwe:03}"))).collect();
    let cwe = rule.cwe.map(|cwe| format!(" (CWE-{cwe})")).unwrap_or_default();
    // Within GitHub's bands, which begin at 4, 7 and 9.
    let score = match rule.severity {
        Severity::Low => "3.5",
        Severity::Medium => "6.5",
        Severity::High => "8.0",
        Severity::Critical => "9.5",
    };
    // A number may be held in bounds in ways that the analysis does not see.
    let precision = if matches!(rule.harm, Harm::Any | Harm::Text) { "high" } else { "medium" };
    let help = "Follow the code flow. If a function on it makes the data harmless, or tests that it is, list that in --sanitizers.";
    let mut descriptor = json!({
        "id": rule.id,
        "shortDescription": message(&rule.title),
        "fullDescription": message(&format!("{}{cwe}.", rule.title)),
        "help": message(help),
        "defaultConfiguration": {"level": "warning"},
        "properties": {"tags": tags, "security-severity": score, "precision": precision},
    });
    if let Some(cwe) = rule.cwe {
        descriptor["helpUri"] = format!("https://cwe.mitre.org/data/definitions/{cwe}.html").into();
    }
    descriptor
}

/// Where each file is: relative to the root if it lies there, and else absolute.
fn artifacts(report: &Report, root: &Path) -> FxHashMap<PathBuf, Value> {
    let artifact = |path: &Path| {
        let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let real = path.canonicalize().unwrap_or_else(|_| absolute.clone());
        let is_direct = |relative: &&Path| relative.iter().next().is_some() && relative.iter().all(|part| part != "..");
        match [&absolute, &real].into_iter().filter_map(|path| path.strip_prefix(root).ok()).find(is_direct) {
            Some(relative) => json!({"uri": uri(relative), "uriBaseId": ROOT}),
            None => json!({"uri": format!("file://{}", uri(&real))}),
        }
    };
    let paths = report.files.keys().chain(report.programs.iter().map(|program| &program.input));
    paths.map(|path| (path.clone(), artifact(path))).collect()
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
    report: &'a Report,
    artifacts: FxHashMap<PathBuf, Value>,
    most_steps: usize,
}

impl Sarif<'_> {
    fn result(&self, card: &Card) -> Value {
        let (report, way) = (self.report, card.leading());
        let sources = card.ways.iter().take(SOURCES_LINKED);
        let mut related: Vec<_> = sources
            .map(|way| {
                self.location(card, &way.source.position, &format!("source {}", phrases::source_name(&way.source)))
            })
            .collect();
        let link = |position: &Position, id: usize| format!("[{}]({id})", escaped(&position.to_string()));
        let mut links = format!("source: {}", link(&way.source.position, 1));
        if card.is_wrapped() {
            related.push(self.location(card, &way.sink.position, "sink"));
            links += &format!("; sink: {}", link(&way.sink.position, related.len()));
        }
        (1..).zip(&mut related).for_each(|(id, location): (usize, _)| location["id"] = id.into());
        let record = Record {
            fingerprint: report.finding_numbers.fingerprint(card.identity),
            code_hash: card.identity.code_hash(),
            confidence: Some(way.confidence),
        };
        let text =
            format!("{} ({links}; {} confidence)", escaped(&phrases::headline(card, way)), way.confidence.name());
        let mut result = json!({
            "ruleId": report.rules[card.rule].id,
            "ruleIndex": card.rule,
            "level": if way.confidence.is_shown() { "warning" } else { "note" },
            "message": {"text": text},
            "locations": [self.location(card, &card.at.position, if card.is_wrapped() { "handed on" } else { "sink" })],
            "relatedLocations": related,
            "partialFingerprints": {
                "primaryLocationLineHash": report.line_numbers.fingerprint(card.identity.by_code()),
                "flareFlow/v1": report.flow_numbers.fingerprint(way.identity),
                "flareCode/v1": way.identity.code_hash(),
            },
            "properties": {"confidence": way.confidence, "rank": phrases::rank_name(way.is_precise), "finding": record},
            "codeFlows": [{"threadFlows": [{}]}],
        });
        result["codeFlows"][0]["threadFlows"][0]["locations"] = self.steps(card, way).into();
        result
    }

    fn steps(&self, card: &Card, way: &Way) -> Vec<Value> {
        let outside_folds: FxHashSet<_> = folding::closed(&way.path).iter().map(|row| row.at).collect();
        let entry = |Row { at, hidden, .. }| {
            let step = &way.path[at];
            let holder = step.holder.as_ref().map(|holder| format!(": {holder}")).unwrap_or_default();
            let omitted = if hidden > 0 { format!(" ({} omitted)", count(hidden, "step")) } else { String::new() };
            let kind = match step.action().kind() {
                StepKind::Call => "call",
                StepKind::Return => "return",
                _ => "taint",
            };
            let mut entry = json!({"nestingLevel": step.step.depth, "kinds": [kind]});
            entry["location"] = self.location(card, &step.position, &(phrases::deed(way, step) + &holder + &omitted));
            if !outside_folds.contains(&at) {
                entry["importance"] = "unimportant".into();
            }
            entry
        };
        folding::shortened(&way.path, &folding::open(&way.path), self.most_steps).into_iter().map(entry).collect()
    }

    /// GitHub refuses a result without a file and a line, so the top of the bitcode stands in where there is none.
    fn location(&self, card: &Card, position: &Position, text: &str) -> Value {
        let path =
            position.file.as_ref().map_or(&self.report.programs[card.programs[0]].input, |source| &source.file.path);
        let mut region = json!({"startLine": position.line.unwrap_or(1)});
        if let Some(column) = position.column {
            // The compiler counts bytes.
            let before = position.code().and_then(|code| code.get(..column as usize - 1));
            region["startColumn"] = before.map_or(column as usize, |code| code.encode_utf16().count() + 1).into();
        }
        json!({
            "message": message(text),
            "logicalLocations": [{"fullyQualifiedName": position.function}],
            "physicalLocation": {"artifactLocation": self.artifacts[path], "region": region},
        })
    }
}
