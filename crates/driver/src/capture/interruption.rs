//! Puts off Ctrl-C until the build has stopped and the journal is saved, so that the next run can go on from there.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicI32, Ordering};
use std::{mem, ptr};

const SIGNALS: [c_int; 2] = [libc::SIGINT, libc::SIGTERM];

static BUILD: AtomicI32 = AtomicI32::new(0);
static RECEIVED: AtomicI32 = AtomicI32::new(0);

/// Holds back the first such signal until it is dropped. A second one acts at once.
pub(super) struct Deferral([libc::sigaction; 2]);

impl Deferral {
    pub fn new() -> Deferral {
        // SAFETY: an all-zero `sigaction` is valid, and the handler calls only async-signal-safe functions.
        Deferral(SIGNALS.map(|signal| unsafe {
            let [mut before, mut action]: [libc::sigaction; 2] = mem::zeroed();
            action.sa_sigaction = on_signal as extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void) as usize;
            action.sa_flags = libc::SA_SIGINFO | libc::SA_RESETHAND | libc::SA_RESTART;
            libc::sigaction(signal, ptr::null(), &raw mut before);
            if before.sa_sigaction == libc::SIG_DFL {
                libc::sigaction(signal, &raw const action, ptr::null_mut());
            }
            before
        }))
    }

    fn is_interrupted(&self) -> bool {
        RECEIVED.load(Ordering::SeqCst) != 0
    }
}

/// Names the process that has to hear of a signal too, if any does.
pub(super) fn forward_to(build: Option<libc::pid_t>) {
    BUILD.store(build.unwrap_or(0), Ordering::SeqCst);
}

impl Drop for Deferral {
    fn drop(&mut self) {
        // SAFETY: these are the actions that the system returned.
        unsafe {
            for (signal, before) in SIGNALS.into_iter().zip(&self.0) {
                libc::sigaction(signal, before, ptr::null_mut());
            }
            if self.is_interrupted() {
                libc::raise(RECEIVED.load(Ordering::SeqCst));
            }
        }
    }
}

extern "C" fn on_signal(signal: c_int, details: *mut libc::siginfo_t, _context: *mut c_void) {
    RECEIVED.store(signal, Ordering::SeqCst);
    let build = BUILD.load(Ordering::SeqCst);
    // SAFETY: the kernel passes valid details. A terminal has signalled the build itself.
    unsafe {
        if build > 0 && (*details).si_code != libc::SI_KERNEL {
            libc::kill(build, signal);
        }
    }
}
