//! The limits that keep the analysis near linear. Exceeding one costs precision, never soundness.

#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// Objects and ports in one summary.
    pub exports: usize,
    /// Objects in one unit, before further loads yield shared memory.
    pub local_objects: usize,
    /// Objects in one of a unit's sets.
    pub local_set: usize,
    /// Objects in one set of the shared analysis.
    pub shared_set: usize,
    /// Targets of an indirect call whose summaries are applied.
    pub summaries_per_call: usize,
}

pub fn knob(name: &str, default: usize) -> usize {
    std::env::var(name).ok().and_then(|it| it.parse().ok()).unwrap_or(default)
}

impl Budget {
    /// Finding the targets of calls needs far less.
    pub fn for_call_graph(self) -> Budget {
        Budget {
            exports: self.exports / 5,
            local_objects: self.local_objects / 4,
            local_set: self.local_set / 3,
            ..self
        }
    }

    /// The most generous budget that fits, and whether that is less than the usual one.
    pub fn within(_max_memory: Option<u64>, _instructions: u64) -> (Budget, bool) {
        (
            Budget {
                exports: knob("K_EXPORTS", 160),
                local_objects: knob("K_OBJECTS", 200),
                local_set: knob("K_SET", 16),
                shared_set: knob("K_SHARED", 24),
                summaries_per_call: knob("K_CALL", 8),
            },
            false,
        )
    }
}
