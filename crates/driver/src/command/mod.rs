//! An analyzer as a command: its process, its output and its statistics.

mod options_file;

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::panic::UnwindSafe;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
use flare_cli::{Output, Status, format_size, note, warn};
use flare_ir::Input;

use crate::objects::formats::{is_bitcode, magic};
use crate::reporting::dump::Dump;
use crate::reporting::statistics::Statistics;
use crate::resources::{containment, memory};
use crate::{Analysis, Facts, JsonReport, Programs, Settings, inputs};

/// The arguments that both analyzers take.
#[derive(clap::Args, Debug)]
pub struct Invocation {
    /// Write the results to this file
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,
    /// Show size, time and peak memory per stage, and the functions that have no model
    #[arg(long, help_heading = "Output")]
    stats: bool,
    /// Also write the graph, for flare-reach
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    emit_graph: Option<PathBuf>,
    /// Likewise the typed graph
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    emit_typed_graph: Option<PathBuf>,
    #[command(flatten)]
    dump: Dump,
    /// Only write the program's linked bitcode, to analyse elsewhere or with other tools
    #[arg(long, value_name = "FILE", conflicts_with_all = ["output", "emit_graph"], help_heading = "Output")]
    emit_bitcode: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    /// Take options from this file [default: flare.toml, here or higher up in the repository]
    #[arg(long, value_name = "FILE", help_heading = "The program")]
    config: Option<PathBuf>,
    /// Ignore flare.toml
    #[arg(long, conflicts_with = "config", help_heading = "The program")]
    no_config: bool,
    /// Worker threads [default: one for each core]
    #[arg(long, value_name = "N", help_heading = "Resources")]
    threads: Option<NonZeroUsize>,
}

/// Parses the command line, prepares the process and runs `job` on a worker thread, whose stack is deep enough for LLVM.
pub fn main<Args>(job: impl FnOnce(&Args) -> Result<Status> + Send + UnwindSafe) -> ExitCode
where
    Args: clap::Parser + AsRef<Invocation> + Sync,
{
    flare_cli::run(|| {
        let version = format!("{} (LLVM {})", env!("CARGO_PKG_VERSION"), flare_ir::llvm_version());
        let args: Args = flare_cli::parse_completed_args(&version, options_file::complete);
        containment::install();
        flare_cli::start_threads(args.as_ref().threads)?;
        rayon::scope(|_| match &args.as_ref().emit_bitcode {
            Some(path) => args.as_ref().write_bitcode(path),
            None => job(&args),
        })
    })
}

impl Invocation {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings { shows_progress: true, ..self.settings.clone() };
        // `--` also comes before inputs whose names start with a dash.
        if settings.build.first().is_some_and(|first| inputs::is_input(first.as_ref())) {
            settings.inputs.extend(settings.build.drain(..).map(PathBuf::from));
        }
        settings
    }

    /// Runs the build, if there is one, and finds the programs to analyse. Call it once, after [`open`](Self::open).
    ///
    /// ```no_run
    /// # use flare_driver::{Analysis, Invocation};
    /// # fn run(invocation: &Invocation) -> anyhow::Result<flare_cli::Status> {
    /// let programs = invocation.programs()?;
    /// for settings in programs.settings() {
    ///     let analysis = Analysis::<flare_ir::FlowFacts>::run(settings, &[])?;
    ///     // Add its results to the report, under `settings.name()`.
    /// }
    /// // Write the report, with `programs.omissions()`.
    /// programs.conclude(flare_cli::Status::Done)
    /// # }
    /// ```
    pub fn programs(&self) -> Result<Programs> {
        let programs = inputs::find_programs(&self.settings())?;
        if self.emit_graph.is_some() || self.emit_typed_graph.is_some() || self.dump.dump.is_some() {
            programs.only("a graph or a dump")?;
        }
        Ok(programs)
    }

    fn write_bitcode(&self, path: &Path) -> Result<Status> {
        let is_source = inputs::holds_code(path) && !is_bitcode(&magic(path));
        ensure!(!is_source, "writing {} would overwrite code that is not bitcode; choose another name", path.display());
        let output = Output::new(Some(path), &self.settings().inputs)?;
        let programs = self.programs()?;
        let only = programs.only("--emit-bitcode")?;
        let link = |modules| Input::linked(only.name().to_owned(), modules);
        let linked = containment::while_reading(inputs::gather(only)?.inputs, link).map_err(inputs::with_way_out)?;
        output.write(|out| out.write_all(&linked.bytes))?;
        programs.conclude(Status::Done)
    }

    /// Opens the destinations before any work is done. They may not be inputs, among them `also_read`.
    pub fn open<'a>(&'a self, also_read: impl IntoIterator<Item = &'a Path>) -> Result<Destination> {
        let Settings { inputs: named, models, source_root, .. } = &self.settings();
        if let Some(root) = source_root {
            ensure!(root.is_dir(), "the source root {} is not a directory", root.display());
        }
        let read: Vec<_> = named
            .iter()
            .chain(models)
            .chain(&self.config)
            .map(PathBuf::as_path)
            .chain(also_read.into_iter().map(|path| -> &Path { path }))
            .collect();
        let absolute = |path: &Option<PathBuf>| std::path::absolute(path.as_ref()?).ok();
        let outputs =
            [("-o", &self.output), ("--emit-graph", &self.emit_graph), ("--emit-typed-graph", &self.emit_typed_graph)];
        for (at, (option, path)) in outputs.iter().enumerate() {
            if let Some((other, _)) =
                outputs[..at].iter().find(|(_, other)| path.is_some() && absolute(other) == absolute(path))
            {
                bail!("{other} and {option} name the same file");
            }
        }
        for path in outputs.into_iter().filter_map(|(_, path)| path.as_ref()) {
            // Directories, thin archives and compilation databases lead to inputs that no argument names.
            let is_code = inputs::holds_code(path);
            ensure!(
                !is_code,
                "writing {} would overwrite an input, or code like it; choose another name",
                path.display()
            );
        }
        Ok(Destination {
            results: Output::new(self.output.as_deref(), &read)?,
            graph: self.emit_graph.as_deref().map(|path| Output::new(Some(path), &read)).transpose()?,
            typed_graph: self.emit_typed_graph.as_deref().map(|path| Output::new(Some(path), &read)).transpose()?,
            dump: self.dump.clone(),
            wants_statistics: self.stats,
            max_memory: self.settings.max_memory,
        })
    }
}

/// Where a run's results go.
pub struct Destination {
    results: Output,
    graph: Option<Output>,
    typed_graph: Option<Output>,
    dump: Dump,
    wants_statistics: bool,
    max_memory: Option<u64>,
}

impl Destination {
    pub fn wants_color(&self) -> bool {
        self.results.wants_color()
    }

    /// Ends the progress of a program that is not the last, and gives its warnings and statistics.
    pub fn set_aside<F: Facts>(&self, analysis: &Analysis<F>) {
        warn_about(analysis, self.max_memory);
        if self.wants_statistics {
            let _ = Statistics::of(analysis).write_text(&mut io::stderr().lock());
        }
    }

    pub fn write<F: Facts>(
        self,
        analysis: &Analysis<F>,
        report: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        if let Some(graph) = self.graph {
            analysis.stages.start("graph file");
            graph.write(|out| analysis.reachability.graph().write_text(out))?;
        }
        if let Some(output) = self.typed_graph {
            let graph =
                analysis.typed().context("--emit-typed-graph: this analysis has no typed graph")?.whole_graph()?;
            output.write(|out| graph.write_text(out))?;
        }
        warn_about(analysis, self.max_memory);
        analysis.stages.start("report");
        match self.dump.dump {
            Some(stage) => self.results.write(|out| self.dump.write(stage, analysis, out))?,
            None => self.results.write(report)?,
        }
        if self.wants_statistics {
            // With stderr gone there is nobody left to tell.
            let _ = Statistics::of(analysis).write_text(&mut io::stderr().lock());
        }
        Ok(())
    }

    /// Writes one JSON object: the version, the fields of `report`, and the statistics if they were asked for.
    pub fn write_json<F: Facts>(
        self,
        analysis: &Analysis<F>,
        report: impl FnOnce(&mut JsonReport) -> io::Result<()>,
    ) -> Result<()> {
        let wants_statistics = self.wants_statistics;
        self.write(analysis, |out| {
            let mut json = JsonReport::begin(out)?;
            report(&mut json)?;
            if wants_statistics {
                json.field("stats", &Statistics::of(analysis))?;
            }
            json.end()
        })
    }
}

fn warn_about<F: Facts>(analysis: &Analysis<F>, max_memory: Option<u64>) {
    analysis.stages.hide_progress();
    if analysis.facts.statistics().degraded {
        warn("precision was lowered to fit in memory, so expect more false alarms; raise --max-memory to avoid that");
    }
    if max_memory.is_some_and(|budget| memory::peak() > budget) {
        warn(&format!("this program needed {}, more than --max-memory", format_size(memory::peak())));
    }
    if analysis.names.files().is_empty() {
        note("the bitcode has no debug information; compile with -g to get files, lines and variable names");
    }
}
