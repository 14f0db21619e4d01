//! One self-contained page: the findings as data, and a script that shows them.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;
use std::io::{self, Write};
use std::sync::Arc;

use flare_cli::{count, warn};
use flare_driver::Action;
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::card::{Call, Card, Position, SourceFile, Way};
use super::merged::Report;
use super::transcriber::Detail;
use super::{folding, phrases, repeats};
use crate::flow::Confidence;
use crate::spec::{Rule, SourceClass};

/// Shown findings are never cut. Low ones fill the page up to this many.
const MOST_FINDINGS: usize = 5_000;
/// Beyond each finding's first.
const FURTHER_PATHS: usize = 3_000;
const MOST_SOURCES: usize = 20;
const MOST_STEPS: usize = 5_000;
const MOST_STEPS_IN_ALL: usize = 4_000_000;
/// Lines of source kept on each side of a step: the most that fit in `CODE_BYTES`.
const CONTEXTS: [usize; 6] = [25, 15, 8, 4, 2, 0];
const CODE_BYTES: usize = 2_600_000;
const WIDEST_LINE: usize = 300;

/// Lists stand for objects, and numbers for what is shared, to keep the page small.
#[derive(Serialize)]
struct Data<'a> {
    notes: Vec<String>,
    unlisted: Option<String>,
    rules: &'a [Rule],
    words: Vec<String>,
    files: Vec<PageFile<'a>>,
    spots: Vec<Spot>,
    steps: Vec<PageStep>,
    /// As [`Page::finding`] writes them, shortened.
    findings: Vec<i64>,
}

#[derive(Serialize)]
struct PageFile<'a> {
    name: &'a str,
    /// Runs of lines, by the number of the first.
    code: BTreeMap<usize, Vec<&'a str>>,
}

/// A step or a call: the words for its kind, deed, holder and function, then its file and line.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize)]
struct Spot(usize, usize, usize, usize, Option<usize>, u32);

/// A spot, how much deeper in calls it is than the step before, and how many of the following steps fold into it.
type PageStep = (usize, i64, usize);

pub(crate) fn detail(listed: Confidence) -> Detail {
    Detail { further_paths: FURTHER_PATHS, ..Detail::first(usize::MAX, listed) }
}

pub(crate) fn write(report: &Report, listed: Confidence, out: &mut dyn Write) -> io::Result<()> {
    // No `<` is left, so nothing in the data can close its script element.
    let data = serde_json::to_string(&data(report, listed))?.replace('<', "\\u003c");
    let parts = [
        ("/*style*/", include_str!("html/page.css")),
        ("/*data*/", &data),
        ("/*script*/", include_str!("html/page.js")),
    ];
    let mut page = include_str!("html/page.html");
    for (marker, part) in parts {
        let (before, after) = page.split_once(marker).expect("the page has each marker");
        write!(out, "{before}{part}")?;
        page = after;
    }
    out.write_all(page.as_bytes())
}

fn data(report: &Report, listed: Confidence) -> Data<'_> {
    let (all, mut notes) = (report.cards_from(listed), report.all_warnings());
    let cards = &all[..all.len().min(MOST_FINDINGS.max(report.cards_from(Confidence::Medium).len()))];
    if cards.len() < all.len() {
        let left_out = count(all.len() - cards.len(), "low-confidence finding");
        let cut = format!("the page leaves out {left_out}; narrow with --rules, --from or --to to see them");
        warn(&cut);
        notes.push(cut);
    }
    let paths = cards.iter().flat_map(|card| &card.ways).filter(|way| !way.path.is_empty()).count();
    let mut page = Page { most_steps: (MOST_STEPS_IN_ALL / paths.max(1)).clamp(20, MOST_STEPS), ..Page::default() };
    cards.iter().for_each(|card| page.finding(report, card));
    Data {
        notes,
        unlisted: phrases::unlisted(report, listed),
        rules: &report.rules,
        files: files(&page.sources, &page.spots.items),
        words: page.words.items,
        spots: page.spots.items,
        steps: page.steps.items,
        findings: repeats::shorten(&page.findings),
    }
}

/// Numbers each distinct item.
struct Table<T> {
    items: Vec<T>,
    numbers: FxHashMap<T, usize>,
}

impl<T> Default for Table<T> {
    fn default() -> Table<T> {
        Table { items: Vec::new(), numbers: FxHashMap::default() }
    }
}

impl<T: Clone + Eq + Hash> Table<T> {
    fn number(&mut self, item: T) -> usize {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() - 1
        })
    }
}

#[derive(Default)]
struct Page<'a> {
    words: Table<String>,
    spots: Table<Spot>,
    steps: Table<PageStep>,
    findings: Vec<usize>,
    sources: Vec<&'a SourceFile>,
    source_numbers: FxHashMap<*const SourceFile, usize>,
    most_steps: usize,
}

impl<'a> Page<'a> {
    /// Its rule, the spots of its call and its sink, the word for its programs, how many sources it has and how many
    /// follow, and then each one's way.
    fn finding(&mut self, report: &Report, card: &'a Card) {
        let ways = card.ways.iter().enumerate().take_while(|(at, way)| *at < MOST_SOURCES || !way.path.is_empty());
        let ways: Vec<_> = ways.map(|(_, way)| way).collect();
        let sink = &card.leading().sink;
        let head = [
            card.rule,
            self.spot(["at", &card.at.name, ""], &card.at.position),
            self.spot(["sink", phrases::sink_name(sink), ""], &sink.position),
            self.words.number(report.programs_of(card).join(", ")),
            card.ways.len(),
            ways.len(),
        ];
        self.findings.extend(head);
        ways.into_iter().for_each(|way| self.way(card, way));
    }

    /// The words for its confidence and headline, its source's spot, the length of its path, and each step.
    fn way(&mut self, card: &Card, way: &'a Way) {
        let path = &way.path;
        // A path that is too long for the page keeps its folds closed for good.
        let is_whole = path.len() <= self.most_steps;
        let rows = if is_whole {
            folding::nested(path)
        } else {
            folding::shortened(path, &folding::closed(path), self.most_steps)
        };
        let (mut steps, mut depth) = (Vec::new(), 0);
        for row in rows {
            let step = &path[row.at];
            let kind = match step.action() {
                Action::Source => "source",
                Action::Sink => "sink",
                Action::Test => "test",
                action if action.approximation().is_some() => "approximate",
                _ => "step",
            };
            let mut deed = row.deed(way);
            if !is_whole && row.hidden > 0 {
                deed += &format!(" (+{})", row.hidden);
            }
            let spot = self.spot([kind, &deed, row.holder(way)], &step.position);
            let descent = i64::from(step.step.depth) - depth;
            depth += descent;
            steps.push(self.steps.number((spot, descent, if is_whole { row.hidden } else { 0 })));
        }
        let headline = if path.is_empty() { String::new() } else { phrases::headline(card, way) };
        let [confidence, headline] = [way.confidence.name().to_owned(), headline].map(|word| self.words.number(word));
        let source = self.source(&way.source);
        self.findings.extend([confidence, headline, source, steps.len()].into_iter().chain(steps));
    }

    fn source(&mut self, source: &'a Call) -> usize {
        let class = source.class.as_ref().map_or("", SourceClass::name);
        self.spot(["source", &phrases::source_name(source), class], &source.position)
    }

    fn spot(&mut self, words: [&str; 3], position: &'a Position) -> usize {
        let [kind, deed, holder] = words.map(|word| self.words.number(word.to_owned()));
        let file = position.file.as_ref().map(|source| {
            *self.source_numbers.entry(Arc::as_ptr(source)).or_insert_with(|| {
                self.sources.push(source);
                self.sources.len() - 1
            })
        });
        let function = self.words.number(position.function.clone());
        self.spots.number(Spot(kind, deed, holder, function, file, position.line.unwrap_or(0)))
    }
}

/// Only the lines near a step are embedded.
fn files<'a>(sources: &[&'a SourceFile], spots: &[Spot]) -> Vec<PageFile<'a>> {
    let mut marked = vec![BTreeSet::new(); sources.len()];
    for spot in spots {
        if let Spot(.., Some(file), line @ 1..) = *spot {
            marked[file].insert(line as usize);
        }
    }
    let with_context = |context| -> Vec<_> {
        let file = |(source, marked): (&&'a SourceFile, _)| PageFile {
            name: &source.file.name,
            code: runs(source.lines(), marked, context),
        };
        sources.iter().zip(&marked).map(file).collect()
    };
    let size = |files: &[PageFile]| {
        files.iter().flat_map(|file| file.code.values().flatten()).map(|line| line.len() + 6).sum::<usize>()
    };
    let fitting = CONTEXTS.into_iter().map(with_context).find(|files| size(files) <= CODE_BYTES);
    fitting.unwrap_or_else(|| with_context(0))
}

fn runs<'a>(lines: &'a [String], marked: &BTreeSet<usize>, context: usize) -> BTreeMap<usize, Vec<&'a str>> {
    let mut runs = BTreeMap::<_, Vec<_>>::new();
    let (mut start, mut end) = (0, 0);
    for &line in marked {
        let first = line.saturating_sub(context).max(1);
        if first > end {
            (start, end) = (first, first);
        }
        while end <= lines.len().min(line + context) {
            let code = &lines[end - 1];
            runs.entry(start)
                .or_default()
                .push(code.char_indices().nth(WIDEST_LINE).map_or(&code[..], |(cut, _)| &code[..cut]));
            end += 1;
        }
    }
    runs
}
