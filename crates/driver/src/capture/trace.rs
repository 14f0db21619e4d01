//! Runs a command under `ptrace`, and sees each program that it starts, however that is named or linked.
//!
//! Processes stop only when they fork, execute or get a signal, so the build runs at its usual speed. A step that is
//! being recorded is held at its exit. Until then the build can neither delete its inputs nor move its output.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::fs;
use std::io::{self, Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::PathBuf;
use std::process::{Command, ExitStatus};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, Scope};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use libc::pid_t;
use rustc_hash::FxHashMap;

use super::interruption;
use crate::compile::Environment;

const FOLLOW_EVERYTHING: c_int =
    libc::PTRACE_O_TRACEFORK | libc::PTRACE_O_TRACEVFORK | libc::PTRACE_O_TRACECLONE | libc::PTRACE_O_TRACEEXEC;
/// No call waits for a process and a thread at once, so while a step is held the two are looked at in turn.
const POLLING: Duration = Duration::from_micros(250);

/// A process that has just started a program, and not yet run any of it.
pub(super) struct Process(pid_t);

pub(super) enum Interest<Step> {
    /// It may start steps.
    Follow,
    /// Neither it nor what it starts is traced any longer.
    Release,
    /// What it starts in turn is part of the step, and is not traced.
    Record(Step),
}

/// The end of a step's process.
pub(super) struct Ending(Receiver<bool>);

impl Ending {
    /// Waits for it.
    pub fn is_success(&self) -> bool {
        self.0.recv().unwrap_or(false)
    }
}

impl Process {
    pub fn arguments(&self) -> Vec<String> {
        self.strings("cmdline")
    }

    pub fn environment(&self) -> Environment {
        let assignment = |text: &String| text.split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned()));
        self.strings("environ").iter().filter_map(assignment).collect()
    }

    pub fn directory(&self) -> PathBuf {
        fs::read_link(self.file("cwd")).unwrap_or_default()
    }

    pub fn executable(&self) -> PathBuf {
        fs::read_link(self.file("exe")).unwrap_or_default()
    }

    fn file(&self, name: &str) -> String {
        format!("/proc/{}/{name}", self.0)
    }

    fn strings(&self, name: &str) -> Vec<String> {
        let bytes = fs::read(self.file(name)).unwrap_or_default();
        String::from_utf8_lossy(&bytes).split_terminator('\0').map(Into::into).collect()
    }
}

/// `record` runs on a thread of its own, beside the step.
pub(super) fn run<Step: Send>(
    command: Command,
    recognize: impl Fn(&Process) -> Interest<Step> + Sync,
    record: impl Fn(Step, Ending) + Sync,
) -> Result<ExitStatus> {
    // Processes are traced by a thread. When it ends, the kernel lets go of any server that the build left running.
    let trace = || {
        let root = start(command)?;
        interruption::forward_to(Some(root));
        let (finished, recorded) = mpsc::channel();
        let mut tracer = Tracer { root, status: None, steps: FxHashMap::default(), finished, recorded };
        thread::scope(|scope| tracer.follow(scope, &recognize, &record))
    };
    thread::scope(|scope| scope.spawn(trace).join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// The new process tells its id, and waits to be traced before it runs the command.
fn start(mut command: Command) -> Result<pid_t> {
    let program = command.get_program().display().to_string();
    let ((mut told, tell), (hear, mut answer)) = (io::pipe()?, io::pipe()?);
    let handshake = move || {
        let mut is_traced = [0];
        // SAFETY: this only undoes what Flare set for itself.
        unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_DFL) };
        (&tell).write_all(&std::process::id().to_ne_bytes())?;
        (&hear).read_exact(&mut is_traced)?;
        if is_traced == [1] { Ok(()) } else { Err(io::ErrorKind::PermissionDenied.into()) }
    };
    // SAFETY: the handshake makes system calls only, and allocates nothing.
    unsafe { command.pre_exec(handshake) };
    thread::scope(|scope| {
        // Spawning returns only once the command runs.
        let spawner = scope.spawn(move || command.spawn().map(drop));
        let mut id = [0; size_of::<pid_t>()];
        let root = told.read_exact(&mut id).map(|()| pid_t::from_ne_bytes(id));
        let refusal = root.as_ref().ok().and_then(|&root| request(libc::PTRACE_SEIZE, root, FOLLOW_EVERYTHING).err());
        let _ = answer.write_all(&[u8::from(refusal.is_none())]);
        let spawned = spawner.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        if let Some(refusal) = refusal {
            return Err(anyhow!(
                "cannot watch the build, as ptrace is not allowed here ({refusal}); run Flare outside a debugger, \
                 allow it (a container may need --cap-add SYS_PTRACE), or pass a compile_commands.json"
            ));
        }
        spawned.and(root).with_context(|| format!("cannot run `{program}`"))
    })
}

struct Tracer {
    root: pid_t,
    status: Option<ExitStatus>,
    steps: FxHashMap<pid_t, Recording>,
    finished: Sender<pid_t>,
    recorded: Receiver<pid_t>,
}

struct Recording {
    ending: Sender<bool>,
    is_held: bool,
}

/// Tells the tracer that a step is recorded, even if that panicked.
struct Finished(pid_t, Sender<pid_t>);

impl Drop for Finished {
    fn drop(&mut self) {
        let _ = self.1.send(self.0);
    }
}

impl Tracer {
    fn follow<'scope, Step: Send + 'scope>(
        &mut self,
        scope: &'scope Scope<'scope, '_>,
        recognize: &impl Fn(&Process) -> Interest<Step>,
        record: &'scope (impl Fn(Step, Ending) + Sync),
    ) -> Result<ExitStatus> {
        loop {
            if let Some(status) = self.status.filter(|_| self.steps.is_empty()) {
                return Ok(status);
            }
            // Without this the steps' threads would wait for ever.
            let Some((id, status)) = self.next_event().inspect_err(|_| self.steps.clear())? else { continue };
            if !libc::WIFSTOPPED(status) {
                self.report_ending(id, status);
                if id == self.root {
                    interruption::forward_to(None);
                    self.status.get_or_insert(ExitStatus::from_raw(status));
                }
                continue;
            }
            let signal = libc::WSTOPSIG(status);
            // A process can be killed at any moment, and then a request fails and its end is the next event.
            let _ = match status >> 16 {
                0 => request(libc::PTRACE_CONT, id, signal),
                libc::PTRACE_EVENT_STOP if signal != libc::SIGTRAP => request(libc::PTRACE_LISTEN, id, 0),
                libc::PTRACE_EVENT_EXIT => self.hold(id),
                libc::PTRACE_EVENT_EXEC => match recognize(&Process(id)) {
                    Interest::Record(step) => {
                        let (ending, awaited) = mpsc::channel();
                        self.steps.insert(id, Recording { ending, is_held: false });
                        let finished = Finished(id, self.finished.clone());
                        scope.spawn(move || {
                            record(step, Ending(awaited));
                            drop(finished);
                        });
                        request(libc::PTRACE_SETOPTIONS, id, libc::PTRACE_O_TRACEEXIT)
                            .and_then(|()| request(libc::PTRACE_CONT, id, 0))
                    }
                    Interest::Release if id != self.root => request(libc::PTRACE_DETACH, id, 0),
                    Interest::Release | Interest::Follow => request(libc::PTRACE_CONT, id, 0),
                },
                _ => request(libc::PTRACE_CONT, id, 0),
            };
        }
    }

    /// Also lets go of the steps that are recorded.
    fn next_event(&mut self) -> Result<Option<(pid_t, c_int)>> {
        let is_waiting = self.status.is_some() || self.steps.values().any(|step| step.is_held);
        // The other threads' children are Flare's own compilers.
        let flags = libc::__WALL | libc::__WNOTHREAD | if is_waiting { libc::WNOHANG } else { 0 };
        let mut status = 0;
        // SAFETY: `status` outlives the call.
        let id = unsafe { libc::waitpid(-1, &raw mut status, flags) };
        let error = io::Error::last_os_error();
        if id < 0 && error.kind() != io::ErrorKind::Interrupted && self.status.is_none() {
            return Err(error).context("lost track of the build");
        }
        let patience = if id > 0 { Duration::ZERO } else { POLLING };
        for done in self.recorded.recv_timeout(patience).into_iter().chain(self.recorded.try_iter()) {
            if self.steps.remove(&done).is_some_and(|step| step.is_held) {
                let _ = request(libc::PTRACE_CONT, done, 0);
            }
        }
        Ok((id > 0).then_some((id, status)))
    }

    fn hold(&mut self, id: pid_t) -> io::Result<()> {
        let Some(step) = self.steps.get_mut(&id) else { return request(libc::PTRACE_CONT, id, 0) };
        step.is_held = true;
        let mut status: libc::c_ulong = 1;
        // SAFETY: the request writes one such number.
        unsafe { libc::ptrace(libc::PTRACE_GETEVENTMSG, id, 0usize, &raw mut status) };
        self.report_ending(id, status as c_int);
        Ok(())
    }

    fn report_ending(&self, id: pid_t, status: c_int) {
        if let Some(step) = self.steps.get(&id) {
            let _ = step.ending.send(status == 0);
        }
    }
}

#[cfg(target_env = "musl")]
type Request = c_int;
#[cfg(not(target_env = "musl"))]
type Request = std::ffi::c_uint;

/// For the requests that take a number.
fn request(request: Request, id: pid_t, number: c_int) -> io::Result<()> {
    // SAFETY: none of them touches memory.
    let result = unsafe { libc::ptrace(request, id, 0usize, number as usize) };
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}
