//! Compiling on all cores, with a progress bar on a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rayon::prelude::*;

/// Draws nothing unless stderr is a terminal, and clears itself when dropped.
pub(super) fn bar(files: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("making bitcode [{bar:30}] {pos}/{len} files, {elapsed}");
    let style = style.expect("the template is valid").progress_chars("=> ");
    ProgressBar::new(files as u64).with_style(style).with_finish(ProgressFinish::AndClear)
}

pub(crate) fn compile_all<Job: Sync, Done: Send>(jobs: &[Job], compile: impl Fn(&Job) -> Done + Sync) -> Vec<Done> {
    advance(&bar(jobs.len()), jobs, compile)
}

pub(super) fn advance<Job: Sync, Done: Send>(
    bar: &ProgressBar,
    jobs: &[Job],
    compile: impl Fn(&Job) -> Done + Sync,
) -> Vec<Done> {
    jobs.par_iter().with_max_len(1).map(&compile).inspect(|_| bar.inc(1)).collect()
}
