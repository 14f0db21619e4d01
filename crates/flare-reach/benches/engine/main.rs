//! The engine's benchmarks; docs/engine-benchmarks.md has the method and the figures.

mod generated;
mod peer;

use clap::Parser;
use std::path::PathBuf;

#[derive(Parser)]
struct Arguments {
    /// Graph files. Each NAME.txt needs a NAME.uniform.queries beside it
    graphs: Vec<PathBuf>,
    /// The paper's authors' program, to run on the same files
    #[arg(long)]
    peer: Option<PathBuf>,
    /// Each figure is the median of this many runs
    #[arg(long, default_value_t = 5)]
    runs: usize,
    /// Index a generated graph of this many vertices instead
    #[arg(long)]
    generate: Option<u32>,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> anyhow::Result<()> {
    let arguments = Arguments::parse();
    match arguments.generate {
        Some(vertices) => generated::measure(vertices),
        None => peer::compare(&arguments.graphs, arguments.peer.as_deref(), arguments.runs.max(1)),
    }
}
