//! Runs `flare-reach` and the authors' program in turn on the same files.

use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};
use std::process::Command;

/// Build time in ms, size in bytes, then the times of the reachable and the unreachable queries in ms.
type Figures = [f64; 4];

fn ours(graph: &Path, queries: &Path, method: &str) -> Result<Figures> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_flare-reach"));
    let output = command.arg(graph).args(["--format", "json", "-m", method, "-q"]).arg(queries).output()?;
    ensure!(
        output.status.success(),
        "{method} failed or answered wrongly: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    let index = &serde_json::from_slice::<serde_json::Value>(&output.stdout)?["indexes"][0];
    Ok([&index["build_ms"], &index["bytes"], &index["reachable"]["ms"], &index["unreachable"]["ms"]]
        .map(|it| it.as_f64().unwrap_or(f64::NAN)))
}

/// For its Grail and its PathTree.
fn theirs(peer: &Path, graph: &Path, queries: &Path) -> Result<[Figures; 2]> {
    // It writes files beside the graph.
    let scratch = tempfile::tempdir()?;
    let copy = scratch.path().join("graph.txt");
    std::fs::copy(graph, &copy)?;
    let output = Command::new(peer).args(["-d", "5", "-m", "pathtree+grail", "-q"]).args([queries, &copy]).output()?;
    let text = String::from_utf8_lossy(&output.stdout).to_lowercase();
    let figure = |method: &str, what: &str| {
        let line = text.lines().find(|line| line.starts_with(method) && line.contains(what));
        let number = line.and_then(|line| line.split_once(what)?.1.split_whitespace().next()?.parse::<f64>().ok());
        number.with_context(|| format!("the peer printed no {what} for {method}"))
    };
    let figures = |method| -> Result<Figures> {
        let megabytes = figure(method, "indices size:")?;
        Ok([
            figure(method, "indices time:")?,
            megabytes * 1024.0 * 1024.0,
            figure(method, " reachable queries:")?,
            figure(method, "unreachable queries:")?,
        ])
    };
    Ok([figures("grail")?, figures("pathtree")?])
}

fn median(runs: impl Iterator<Item = Figures> + Clone) -> Figures {
    [0, 1, 2, 3].map(|column| {
        let mut values: Vec<f64> = runs.clone().map(|figures| figures[column]).collect();
        values.sort_by(f64::total_cmp);
        values[values.len() / 2]
    })
}

fn print_row(graph: &str, method: &str, [build, bytes, reachable, unreachable]: Figures, rival: Option<Figures>) {
    let ratios = rival.map(|it| {
        format!("{:.0}× / {:.1}× / {:.0}×", it[0] / build, it[1] / bytes, (it[2] + it[3]) / (reachable + unreachable))
    });
    println!(
        "| {graph} | {method} | {build:.1} | {:.2} | {reachable:.2} | {unreachable:.2} | {} |",
        bytes / 1e6,
        ratios.unwrap_or_default()
    );
}

pub fn compare(graphs: &[PathBuf], peer: Option<&Path>, runs: usize) -> Result<()> {
    println!(
        "| Graph | Method | Build, ms | Size, MB | Reachable, ms | Unreachable, ms | Against the peer: build / size / queries |"
    );
    println!("|---|---|--:|--:|--:|--:|---|");
    for graph in graphs {
        let (name, queries) =
            (graph.file_stem().unwrap_or_default().to_string_lossy(), graph.with_extension("uniform.queries"));
        let peers = peer
            .map(|peer| (0..runs).map(|_| theirs(peer, graph, &queries)).collect::<Result<Vec<_>>>())
            .transpose()?;
        let [grail, path_tree] =
            [0, 1].map(|method| peers.as_ref().map(|runs| median(runs.iter().map(|run| run[method]))));
        for (method, figures) in [("peer's Grail", grail), ("peer's PathTree", path_tree)] {
            figures.inspect(|&figures| print_row(&name, method, figures, None));
        }
        for (method, rival) in [
            ("auto", path_tree),
            ("grail", grail),
            ("pathtree", path_tree),
            ("dual", None),
            ("closure", None),
            ("tabulation", None),
        ] {
            match (0..runs).map(|_| ours(graph, &queries, method)).collect::<Result<Vec<_>>>() {
                Ok(measured) => print_row(&name, method, median(measured.iter().copied()), rival),
                Err(error) => println!("| {name} | {method} | | | | | {} |", error.to_string().trim()),
            }
        }
    }
    Ok(())
}
