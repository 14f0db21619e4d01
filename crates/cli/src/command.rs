//! A command's life: arguments in, exit status out.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::panic::{self, UnwindSafe};
use std::process::{self, ExitCode};
use std::thread;

use anyhow::{Result, anyhow};
use clap::{Arg, ArgAction, Command, Parser, value_parser};
use clap_complete::Shell;
use rustix::process::{Resource, getrlimit};

use crate::{Output, messages};

const COULD_NOT_DO_THE_JOB: u8 = 2;

/// How a run that did its job ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Exit status 0.
    Done = 0,
    /// Exit status 1: flows, a failed check or a wrong answer.
    Found = 1,
}

/// Runs the body of `main`. An error is printed and gives exit status 2, as does a panic.
pub fn run(body: impl FnOnce() -> Result<Status> + UnwindSafe) -> ExitCode {
    ExitCode::from(match panic::catch_unwind(body) {
        Ok(Ok(status)) => status as u8,
        Ok(Err(error)) => fail(&format!("{error:#}")),
        Err(_) => fail("this is a bug in Flare; please report it with the input that caused it"),
    })
}

fn fail(message: &str) -> u8 {
    messages::error(message);
    COULD_NOT_DO_THE_JOB
}

/// Parses the command line. `--help`, `--version`, `--completions SHELL` and `--man` are answered here and exit.
pub fn parse_args<Args: Parser>(version: &str) -> Args {
    parse_completed_args(version, |_, typed| Ok(typed))
}

/// As [`parse_args`], after `complete` has had the chance to add arguments from elsewhere.
pub fn parse_completed_args<Args: Parser>(
    version: &str,
    complete: impl FnOnce(&Command, Vec<OsString>) -> Result<Vec<OsString>>,
) -> Args {
    let mut command = with_documentation_flags(Args::command().version(&*String::leak(version.to_owned())));
    let exit_with = |error: anyhow::Error| process::exit(fail(&format!("{error:#}")).into());
    let arguments = complete(&command, std::env::args_os().collect()).unwrap_or_else(exit_with);
    let matches = command.clone().get_matches_from(arguments);
    let mut page = Vec::new();
    if let Some(&shell) = matches.get_one::<Shell>("completions") {
        let name = command.get_name().to_owned();
        clap_complete::generate(shell, &mut command, name, &mut page);
    } else if matches.get_flag("man") {
        clap_mangen::Man::new(command).render(&mut page).expect("writing to memory cannot fail");
    } else {
        return Args::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    }
    let written = Output::new(None, [""; 0]).and_then(|output| output.write(|out| out.write_all(&page)));
    process::exit(written.map_or_else(|error| fail(&format!("{error:#}")).into(), |()| 0))
}

fn with_documentation_flags(command: Command) -> Command {
    let flag = |name| Arg::new(name).long(name).exclusive(true).help_heading("Installing");
    command
        .arg(flag("completions").value_name("SHELL").value_parser(value_parser!(Shell)).help("Print shell completions"))
        .arg(flag("man").action(ArgAction::SetTrue).help("Print the manual page"))
}

/// Starts rayon's global pool, by default with a thread for each core.
pub fn start_threads(threads: Option<NonZeroUsize>) -> Result<()> {
    const MOST_THREADS: usize = 256;
    let threads = threads.or(thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get).min(MOST_THREADS);
    let started = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(stack_bytes(threads)).build_global();
    started.map_err(|error| anyhow!("cannot start {threads} threads ({error}); try fewer with --threads"))
}

/// LLVM recurses on nested constants and types. Pages that are never touched cost nothing, except under `ulimit`.
fn stack_bytes(threads: usize) -> usize {
    let limit = [Resource::As, Resource::Data].into_iter().filter_map(|resource| getrlimit(resource).current).min();
    (limit.unwrap_or(u64::MAX) / 16 / threads as u64).clamp(8 << 20, 256 << 20) as usize
}
