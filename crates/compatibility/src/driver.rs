use std::borrow::Cow;
use std::io::Write;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use flare_cli::{AtomicFile, Output, Status};
use flare_core::{Method, Reachability, Vertex};
use flare_driver::{
    Action, Analysis, Destination, Drawing, Facts, File, Folded, FunctionName, Invocation, JsonItems, JsonReport,
    Match, Names, Place, ReportedStep, Settings, SourceText, Step, StepKind,
};
use flare_ir::{AliasFacts, FlowFacts, FunctionId, Location, LocationId};

#[derive(clap::Parser)]
struct Args {
    #[command(flatten)]
    invocation: Invocation,
}

impl AsRef<Invocation> for Args {
    fn as_ref(&self) -> &Invocation {
        &self.invocation
    }
}

/// Facts of the user's own.
pub fn facts<F: Facts>(facts: &F, program: flare_ir::Program, options: &flare_ir::Options) -> Result<F> {
    let _: (&flare_ir::SourceMap, &flare_ir::Statistics) = (facts.source_map(), facts.statistics());
    let _: (flare_ir::VertexInfo, Option<LocationId>) = (facts.describe(Vertex(0)), facts.call_location(0u32));
    Ok(F::lower(program, &flare_ir::Models::builtin(), options, &|_| ())?.1)
}

pub fn analyzer() -> ExitCode {
    flare_driver::main(|args: &Args| {
        let open = || -> Result<Destination> { args.invocation.open([Path::new("")]) };
        let flows = Analysis::<FlowFacts>::run(&args.invocation.settings(), &["sanitizer"])?;
        let _: (&FlowFacts, &Names, &Reachability) = (&flows.facts, &flows.names, &flows.reachability);
        let _: (Reachability, bool) = (flows.without(&[Vertex(0)], Method::Auto)?, open()?.wants_color());
        let _: Vec<Step> = flows.steps(Some(LocationId(0)), &[], None);
        flows.start_stage("report");
        open()?.write(&flows, |out: &mut dyn Write| out.flush())?;
        open()?.write_json(&Analysis::<AliasFacts>::run(&settings(), &[])?, |json: &mut JsonReport| {
            let mut items: JsonItems = [1].into_iter().collect();
            items.push(&2);
            json.field("a", &1)?;
            json.list("b", [1])?;
            json.streamed_list("c", |json| json.append(&items))
        })?;
        Ok(Status::Found)
    })
}

pub fn settings() -> Settings {
    let mut settings = Settings::new(["app.bc"]);
    let path = PathBuf::new;
    (settings.inputs, settings.models, settings.exclude) = (vec![path()], vec![path()], vec![String::new()]);
    (settings.source_root, settings.cache_dir, settings.index) = (Some(path()), Some(path()), Some(Method::Auto));
    (settings.max_memory, settings.cache_size, settings.no_cache) = (Some(0u64), Some(0u64), true);
    settings
}

pub fn names(names: &Names, at: LocationId) -> String {
    for Match { function: FunctionId(_), is_by_symbol: true | false } in names.find("f") {}
    for file @ File { name: _, path: _ } in names.files().iter().chain(names.file(at)) {
        let _: (&String, &PathBuf, bool) = (&file.name, &file.path, file.is_named(""));
    }
    let (own, function): (_, &FunctionName) = (FunctionName::new("f"), names.function(FunctionId(0)));
    let _: (String, Vec<String>, Range<usize>) = (own.plain, own.aliases, function.hidden_arguments(0usize));
    let _: (Option<&str>, Location) = (names.nearest_function("f"), names.location(at));
    let Place { file, line, column, function } = names.place(at);
    let _: (Option<&str>, Option<u32>, Option<u32>, &str) = (file, line, column, function);
    names.place(at).to_string()
}

pub fn steps(names: &Names, location: LocationId) -> Vec<String> {
    use Action::*;
    let actions =
        [Source, Sink, Call(None), Return(None), Arrive, Assign, Compute, Load, Store, Leave, Library, Unknown, Shared];
    let [action, ..] = actions;
    let _: (Option<&'static str>, Option<&str>) = (action.approximation(), action.callee(names));
    let (StepKind::Source | StepKind::Step | StepKind::Call | StepKind::Return | StepKind::Sink) = action.kind();
    let step = Step { action, location, depth: 0u32 };
    let reported @ ReportedStep { kind, place, callee, approximation, .. } = step.reported(names);
    let _: (ReportedStep, StepKind, Place, Option<&str>, Option<&'static str>) =
        (reported, kind, place, callee, approximation);
    let text = SourceText::new(names);
    let _: (&[String], Option<String>) = (text.lines(0u32), text.line(location).map(flare_driver::excerpt));
    let folded = [flare_driver::fold(&[step], 3usize), vec![Folded { step, hidden: 0usize }]].concat();
    flare_driver::listing(&folded, names, &text, |action| action.describe(names))
}

pub fn words() -> Result<()> {
    let _: Vec<(usize, &str)> = flare_driver::meaningful_lines("").collect();
    let _: (Result<Vec<&str>, String>, Vec<&str>) =
        (flare_driver::split_words(""), flare_driver::nearest("a", ["b"], 1usize));
    let mut drawing = Drawing::default();
    let first: usize = drawing.add_box(&["a"], "");
    drawing.add_arrow(first, first, "", "");
    Ok(drawing.write(&mut Vec::new())?)
}

pub fn support(path: &Path, status: Status) -> ExitCode {
    let (Status::Done | Status::Found) = status;
    flare_cli::run(|| {
        let _: Args = flare_cli::parse_args("version");
        flare_cli::start_threads(NonZeroUsize::new(1))?;
        flare_cli::warn(&flare_cli::count(1usize, "noun"));
        flare_cli::note(&flare_cli::format_size(0u64));
        let _: (Cow<str>, Result<u64, String>) = (flare_cli::printable(""), flare_cli::parse_size(""));
        let _: [String; 2] = [flare_cli::read_text(path)?, flare_cli::decode_text(vec![0u8])?];
        let mut file = AtomicFile::create(path)?;
        file.flush()?;
        file.commit()?;
        let output = Output::new(Some(path), [path])?;
        let _: bool = output.wants_color();
        output.write(|out| out.flush())?;
        Ok(Status::Done)
    })
}
