//! Turns LLVM's crashes, hangs and absurd allocations on damaged bitcode into a message and exit status 2.
//!
//! Nothing can be resumed after them and nothing needs cleaning up, so this costs a few signal handlers and a
//! sleeping thread, not a second process.

#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{mem, panic, ptr, thread};

use flare_cli::{count, format_size, printable};
use flare_ir::Input;
use rustix::time::{ClockId, clock_gettime};

use super::memory;

const MEGABYTE: u64 = 1 << 20;

static INSTALLED: AtomicBool = AtomicBool::new(false);
static READING: AtomicBool = AtomicBool::new(false);
/// The start of the message, made beforehand because a signal handler must not allocate.
static BLAME: AtomicPtr<String> = AtomicPtr::new(ptr::null_mut());

/// Takes over the process's fatal signals, so only a command does this, never a library.
pub(crate) fn install() {
    INSTALLED.store(true, Ordering::SeqCst);
    // SAFETY: an all-zero `sigaction` is valid, and both handlers call only async-signal-safe functions.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        action.sa_sigaction = on_fatal_signal as extern "C" fn(libc::c_int) as usize;
        // Rust gives each thread a spare stack, on which a stack overflow can be reported.
        action.sa_flags = libc::SA_ONSTACK;
        for signal in [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGABRT, libc::SIGTRAP] {
            libc::sigaction(signal, &action, ptr::null_mut());
        }
        // A file size limit then fails a write, as a full disk does.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        libc::atexit(on_exit);
    }
    let report_panic = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if READING.load(Ordering::SeqCst) {
            give_up("what LLVM read is inconsistent");
        }
        report_panic(panic);
    }));
}

/// The inputs that a crash is blamed on.
pub(crate) struct Suspects {
    names: Vec<String>,
    bytes: usize,
}

impl Suspects {
    pub fn among(inputs: &[Input]) -> Suspects {
        let names = inputs.iter().map(|input| input.name.clone()).collect();
        Suspects { names, bytes: inputs.iter().map(|input| input.bytes.len()).sum() }
    }

    pub fn contain<T>(&self, read: impl FnOnce() -> T) -> T {
        contain(&self.names, self.bytes, read)
    }
}

pub(crate) fn while_reading<T>(inputs: Vec<Input>, read: impl FnOnce(Vec<Input>) -> T) -> T {
    Suspects::among(&inputs).contain(|| read(inputs))
}

/// Runs `read`, and ends the process if that crashes or takes far more than sound bitcode of this size would.
pub(crate) fn contain<T>(names: &[String], bytes: usize, read: impl FnOnce() -> T) -> T {
    if !INSTALLED.load(Ordering::SeqCst) {
        return read();
    }
    BLAME.store(Box::leak(Box::new(blame(names))), Ordering::SeqCst);
    let (finished, waiting) = mpsc::channel::<()>();
    thread::scope(|scope| {
        scope.spawn(move || watch(bytes as u64, &waiting));
        READING.store(true, Ordering::SeqCst);
        let program = read();
        READING.store(false, Ordering::SeqCst);
        drop(finished);
        program
    })
}

fn blame(inputs: &[String]) -> String {
    let names: Vec<_> = inputs.iter().take(4).map(|name| printable(name)).collect();
    let suspects = match inputs.len() {
        1 => names.concat(),
        2..=4 => format!("one of {}", names.join(", ")),
        many => format!("one of {} ({}, ...)", count(many, "input"), names.join(", ")),
    };
    format!("error: cannot read {suspects}: the bitcode is probably damaged, so build it again (")
}

fn watch(input_bytes: u64, waiting: &mpsc::Receiver<()>) {
    // Sound bitcode takes about 0.2 s and 20 MB for each megabyte.
    let seconds = 5 + 5 * input_bytes / MEGABYTE;
    let bytes = 512 * MEGABYTE + 200 * input_bytes;
    let processor_seconds = || clock_gettime(ClockId::ProcessCPUTime).tv_sec.unsigned_abs();
    let (deadline, ceiling) = (processor_seconds() + seconds, memory::resident() + bytes);
    while waiting.recv_timeout(Duration::from_millis(50)) == Err(RecvTimeoutError::Timeout) {
        if processor_seconds() > deadline {
            give_up(&format!("LLVM's reader had not finished after {seconds} s"));
        }
        if memory::resident() > ceiling {
            give_up(&format!("LLVM's reader took more than {}", format_size(bytes)));
        }
    }
}

extern "C" fn on_fatal_signal(_signal: libc::c_int) {
    if READING.load(Ordering::SeqCst) {
        give_up("LLVM's reader crashed or ran out of memory");
    }
    exit_saying(&["error: the analysis ran out of memory or crashed; try a lower --max-memory, or report it\n"]);
}

/// LLVM calls `exit(1)` on some errors, and status 1 would mean "flows found".
extern "C" fn on_exit() {
    if READING.load(Ordering::SeqCst) {
        give_up("LLVM's reader gave up");
    }
}

fn give_up(reason: &str) -> ! {
    // SAFETY: the pointer is null or was leaked.
    let blame = unsafe { BLAME.load(Ordering::SeqCst).as_ref() };
    exit_saying(&[blame.map_or("", String::as_str), reason, ")\n"])
}

fn exit_saying(parts: &[&str]) -> ! {
    static IS_EXITING: AtomicBool = AtomicBool::new(false);
    // Threads that read the same damaged file crash at the same time. The first speaks for all.
    while IS_EXITING.swap(true, Ordering::SeqCst) {
        // SAFETY: it only waits for a signal.
        unsafe { libc::pause() };
    }
    // SAFETY: each pointer and length describe a live string.
    unsafe {
        for part in parts {
            libc::write(libc::STDERR_FILENO, part.as_ptr().cast(), part.len());
        }
        libc::_exit(2)
    }
}
