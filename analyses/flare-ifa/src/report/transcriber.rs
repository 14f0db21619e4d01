//! Writes out the findings of a program as cards.

use std::path::PathBuf;
use std::sync::Arc;

use flare_ir::LocationId;
use rustc_hash::FxHashMap;

use super::card::{Call, Card, Move, Position, SourceFile, Way};
use crate::evidence::{Origin, PathStep, Route};
use crate::finding::{Finding, Threat};
use crate::findings::Findings;
use crate::flow::Confidence;
use crate::sites::Endpoint;
use crate::spec::Subject;

/// Bounds the paths in memory before their steps are shared.
const PATHS_PER_BATCH: usize = 4096;

/// Which paths a format shows. They are the costly part of a report.
#[derive(Clone, Copy)]
pub(crate) struct Detail {
    /// The lowest confidence that has any.
    pub(super) confidence: Confidence,
    /// How many findings have any.
    pub(super) findings: usize,
    /// How many are there in all, beyond each finding's first.
    pub(super) further_paths: usize,
}

impl Detail {
    pub const NONE: Detail = Detail::first(0, Confidence::Low);
    pub const EVERYTHING: Detail = Detail { further_paths: usize::MAX, ..Detail::first(usize::MAX, Confidence::Low) };

    pub(super) const fn first(findings: usize, confidence: Confidence) -> Detail {
        Detail { confidence, findings, further_paths: 0 }
    }
}

pub(super) type Files = FxHashMap<PathBuf, Arc<SourceFile>>;

pub(super) fn cards(findings: &Findings, program: usize, detail: Detail, files: &mut Files) -> Vec<Card> {
    let files = findings
        .names()
        .files()
        .iter()
        .map(|file| files.entry(file.path.clone()).or_insert_with(|| Arc::new(SourceFile::new(file))).clone());
    let mut transcriber =
        Transcriber { findings, files: files.collect(), calls: FxHashMap::default(), moves: FxHashMap::default() };
    let mut cards: Vec<_> = findings.findings().iter().map(|finding| transcriber.card(finding, program)).collect();
    for batch in wanted_paths(&cards, detail).chunks(PATHS_PER_BATCH) {
        let route = |&(card, way): &(usize, usize)| {
            let finding = &findings.findings()[card];
            Route::Origin(&finding.origins[way])
        };
        for (&(card, way), steps) in batch.iter().zip(findings.steps(&batch.iter().map(route).collect::<Vec<_>>())) {
            cards[card].ways[way].path = steps.into_iter().map(|step| transcriber.step(step)).collect();
        }
    }
    cards
}

/// Positions of cards and of their ways. Every card gets a second path before any gets a third.
fn wanted_paths(cards: &[Card], detail: Detail) -> Vec<(usize, usize)> {
    // Findings at one call are read together, and count as one.
    let mut calls = rustc_hash::FxHashSet::default();
    let is_wanted = |(_, card): &(usize, &Card)| {
        let call = (card.rule, card.at.key);
        card.confidence() >= detail.confidence
            && (calls.contains(&call) || calls.len() < detail.findings && calls.insert(call))
    };
    let chosen: Vec<_> = cards.iter().enumerate().filter(is_wanted).collect();
    let mut ways: Vec<_> =
        chosen.iter().flat_map(|&(at, card)| (0..card.ways.len()).map(move |way| (at, way))).collect();
    ways.sort_by_key(|&(card, way)| (way > 0, !cards[card].confidence().is_shown(), way));
    ways.truncate(chosen.len().saturating_add(detail.further_paths));
    // Paths from one source share a search.
    ways.sort_by_key(|&(card, way)| cards[card].ways[way].source.key);
    ways
}

struct Transcriber<'a> {
    findings: &'a Findings,
    files: Vec<Arc<SourceFile>>,
    calls: FxHashMap<(u32, Option<u32>, LocationId), Arc<Call>>,
    moves: FxHashMap<PathStep, Arc<Move>>,
}

impl Transcriber<'_> {
    fn card(&mut self, finding: &Finding, program: usize) -> Card {
        let (findings, lead) = (self.findings, self.findings.lead(finding));
        let at = Call {
            key: findings.identities.call(finding.lead).key,
            name: lead.callee.clone(),
            position: self.position(lead.at),
            subject: Subject::Function,
            argument: None,
            parameter: None,
            class: None,
            literal: None,
            is_guess: false,
        };
        Card {
            rule: finding.flow().rule as usize,
            identity: findings.finding_identity(finding),
            at: Arc::new(at),
            ways: finding.origins[..finding.flows().count()].iter().map(|origin| self.way(origin)).collect(),
            programs: vec![program],
        }
    }

    fn way(&mut self, origin: &Origin) -> Way {
        let (findings, flow) = (self.findings, &origin.flow);
        let [source, sink] = findings.endpoints(flow).map(|endpoint| self.call(endpoint));
        Way {
            source,
            sink,
            confidence: flow.confidence,
            threat: Threat::of(&findings.evidence, origin),
            identity: findings.identity(flow),
            is_precise: flow.is_precise,
            path: Vec::new(),
        }
    }

    fn call(&mut self, endpoint: &Endpoint) -> Arc<Call> {
        let known_as = (endpoint.site, endpoint.argument, endpoint.location);
        if let Some(call) = self.calls.get(&known_as) {
            return call.clone();
        }
        let site = self.findings.site(endpoint);
        let call = Call {
            key: self.findings.identities.site(endpoint.site).key,
            name: site.name.clone(),
            position: self.position(endpoint.location),
            subject: site.subject,
            argument: endpoint.argument,
            parameter: site.parameter,
            class: site.class.clone(),
            literal: site.literal.clone(),
            is_guess: endpoint.is_guess,
        };
        self.calls.entry(known_as).or_insert(Arc::new(call)).clone()
    }

    fn step(&mut self, of_path: PathStep) -> Arc<Move> {
        if let Some(known) = self.moves.get(&of_path) {
            return known.clone();
        }
        let (names, step) = (self.findings.names(), of_path.step);
        let made = Move {
            step,
            position: self.position(step.location),
            description: step.action.describe(names),
            callee: step.action.callee(names).map(str::to_owned),
            holder: of_path.holder.clone(),
            is_waypoint: self.findings.via.as_ref().is_some_and(|via| via.contains(names, step.location)),
        };
        self.moves.entry(of_path).or_insert(Arc::new(made)).clone()
    }

    fn position(&self, location: LocationId) -> Position {
        let names = self.findings.names();
        let place = names.place(location);
        Position {
            file: names.location(location).file.map(|file| self.files[file as usize].clone()),
            line: place.line,
            column: place.column,
            function: place.function.to_owned(),
        }
    }
}
