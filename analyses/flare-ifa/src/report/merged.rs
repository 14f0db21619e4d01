//! What a report says of the programs analysed so far. Code that they share has its flows and findings once.

use std::collections::hash_map::Entry;
use std::path::PathBuf;

use flare_driver::{Omission, Settings};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::card::Card;
use super::coverage;
use super::transcriber::{self, Detail, Files};
use crate::findings::Findings;
use crate::fingerprint::{Identity, Key, Numbering};
use crate::flow::Confidence;
use crate::sites::{Coverage, Endpoint};
use crate::spec::Rule;

const NO_DEBUG_INFORMATION: &str =
    "the bitcode has no debug information; compile with -g to get files, lines, variable names and surer findings";

#[derive(Default)]
pub(crate) struct Report {
    pub(super) rules: Vec<Rule>,
    pub(super) programs: Vec<Program>,
    pub(super) omissions: Vec<Omission>,
    /// In the order in which to read them.
    pub(super) cards: Vec<Card>,
    pub(super) flows: FxHashMap<Key, FlowRecord>,
    pub(super) flow_numbers: Numbering,
    pub(super) finding_numbers: Numbering,
    /// Of findings by [`Identity::by_code`].
    pub(super) line_numbers: Numbering,
    pub(super) pairs_checked: usize,
    pub coverage: Vec<Coverage>,
    /// How many flows a baseline has taken out.
    pub known_flows: usize,
    caveats: Vec<String>,
    pub(super) files: Files,
}

pub(super) struct Program {
    pub name: String,
    /// Stands for the source where there is no debug information.
    pub input: PathBuf,
}

pub(super) struct FlowRecord {
    pub identity: Identity,
    pub rule: usize,
    pub sink: Key,
    pub confidence: Confidence,
    pub is_precise: bool,
    /// The first program in which it is that sure.
    pub program: usize,
}

impl Report {
    pub fn new(rules: Vec<Rule>, omissions: Vec<Omission>) -> Report {
        Report { rules, omissions, ..Report::default() }
    }

    /// Gives fingerprints, in the order of the source code. They must not depend on filters, so this comes first.
    pub fn number(&mut self, findings: &Findings) {
        let mut flows = findings.flows().to_vec();
        flows.par_sort_by_cached_key(|flow| {
            let [source, sink] = findings.positions(flow);
            (sink, source)
        });
        flows.iter().for_each(|flow| self.flow_numbers.add(findings.identity(flow)));
        let mut all: Vec<_> = findings.findings().iter().collect();
        all.sort_by_cached_key(|finding| (findings.at(finding).place, findings.positions(finding.flow())[1]));
        for identity in all.into_iter().map(|finding| findings.finding_identity(finding)) {
            self.finding_numbers.add(identity);
            self.line_numbers.add(identity.by_code());
        }
    }

    pub fn add(&mut self, settings: &Settings, findings: &Findings, detail: Detail) {
        let (program, evidence) = (self.programs.len(), &findings.evidence);
        let input = settings.inputs.first().cloned().unwrap_or_else(|| settings.name().into());
        self.programs.push(Program { name: settings.name().to_owned(), input });
        self.add_flows(findings, program);
        let cards = transcriber::cards(findings, program, detail, &mut self.files);
        self.add_cards(cards);
        coverage::merge(&mut self.coverage, &evidence.bindings.coverage);
        let sites = |endpoints: &[Endpoint]| endpoints.chunk_by(|a, b| a.site == b.site).count();
        let pairs = evidence.bindings.rules.iter().map(|rule| sites(&rule.sources) * sites(&rule.sinks));
        self.pairs_checked += pairs.sum::<usize>();
        let mut caveats = evidence.caveats();
        if evidence.names().files().is_empty() && !caveats.iter().any(|caveat| caveat.contains(" -g")) {
            caveats.push(NO_DEBUG_INFORMATION.to_owned());
        }
        caveats.retain(|caveat| !self.caveats.contains(caveat));
        self.caveats.extend(caveats);
    }

    fn add_flows(&mut self, findings: &Findings, program: usize) {
        for flow in findings.flows() {
            let record = FlowRecord {
                identity: findings.identity(flow),
                rule: flow.rule as usize,
                sink: findings.identities.site(findings.endpoints(flow)[1].site).key,
                confidence: flow.confidence,
                is_precise: flow.is_precise,
                program,
            };
            match self.flows.entry(record.identity.key) {
                Entry::Occupied(known) if known.get().confidence >= record.confidence => {}
                entry => drop(entry.insert_entry(record)),
            }
        }
    }

    fn add_cards(&mut self, cards: Vec<Card>) {
        let mut positions: FxHashMap<_, _> = self.cards.iter().map(|card| card.identity.key).zip(0..).collect();
        for card in cards {
            match positions.entry(card.identity.key) {
                Entry::Occupied(known) => Card::absorb(&mut self.cards[*known.get()], card),
                Entry::Vacant(new) => {
                    new.insert(self.cards.len());
                    self.cards.push(card);
                }
            }
        }
        self.cards.sort_by(|a, b| a.leading().threat.cmp(&b.leading().threat));
    }

    pub fn flow_count(&self) -> usize {
        self.flows.len()
    }

    /// What limits the worth of the report, a sentence each, but for the omissions.
    pub fn warnings(&self) -> Vec<String> {
        [coverage::blind_spots(&self.coverage), self.caveats.clone()].concat()
    }

    /// The same with the omissions.
    pub(super) fn all_warnings(&self) -> Vec<String> {
        self.omissions.iter().map(Omission::to_string).chain(self.warnings()).collect()
    }

    /// The findings of this confidence or more, which come first.
    pub(super) fn cards_from(&self, confidence: Confidence) -> &[Card] {
        &self.cards[..self.cards.partition_point(|card| card.confidence().is_shown() || !confidence.is_shown())]
    }

    pub(super) fn findings_with(&self, confidence: Confidence) -> usize {
        self.cards.iter().filter(|card| card.confidence() == confidence).count()
    }

    /// How many flows `keep` accepts, and how many sinks they reach.
    pub(super) fn tally(&self, keep: impl Fn(&FlowRecord) -> bool) -> [usize; 2] {
        let flows = || self.flows.values().filter(|flow| keep(flow));
        [flows().count(), flows().map(|flow| (flow.rule, flow.sink)).collect::<FxHashSet<_>>().len()]
    }

    /// The names of a finding's programs, if there are several to choose from.
    pub(super) fn programs_of(&self, card: &Card) -> Vec<&str> {
        let programs = card.programs.iter().filter(|_| self.programs.len() > 1);
        programs.map(|&program| self.programs[program].name.as_str()).collect()
    }
}
