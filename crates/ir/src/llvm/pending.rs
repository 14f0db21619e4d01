//! The second reading, put off so that the analysis of the first need not wait for it.

#![allow(unsafe_code)]

use super::typed::Groundwork;
use crate::typed::Draft;
use inkwell::context::Context;

/// Groundwork that no longer borrows its modules.
pub(super) struct Detached(Groundwork<'static>);

impl Detached {
    /// # Safety
    ///
    /// The modules must be left to their contexts, and those must all go to [`PendingDraft::new`] with this.
    pub unsafe fn new(groundwork: Groundwork<'_>) -> Detached {
        Detached(unsafe { std::mem::transmute::<Groundwork<'_>, Groundwork<'static>>(groundwork) })
    }
}

/// A [`Draft`] that is still to be read. It holds LLVM's copy of the program.
pub struct PendingDraft {
    groundwork: Detached,
    contexts: Vec<Context>,
}

// SAFETY: it owns all that its handles point into.
unsafe impl Send for PendingDraft {}

impl PendingDraft {
    pub(super) fn new(groundwork: Detached, contexts: Vec<Context>) -> PendingDraft {
        PendingDraft { groundwork, contexts }
    }

    /// Damaged debug information can crash LLVM here too. LLVM's copy is returned, since it is slow to free.
    pub fn read(self) -> (Draft, impl Send) {
        (self.groundwork.0.read(), self.contexts)
    }
}
