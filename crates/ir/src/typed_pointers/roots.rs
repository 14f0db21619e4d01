//! Where a pointer comes from in one call of its function.

use super::limits::PORTS_PER_FUNCTION;
use serde::{Deserialize, Serialize};

/// As bits: from an input, which is a parameter or a port that is read; from an allocation made during the call; or from
/// anywhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Roots(u64);

impl Roots {
    pub const ANYWHERE: Roots = Roots(1 << 63);
    /// The inputs from this number on are the ports.
    pub const PARAMETERS: usize = 16;
    const INPUTS: usize = Roots::PARAMETERS + PORTS_PER_FUNCTION;
    const PORTS: Roots = Roots((1 << Roots::INPUTS) - (1 << Roots::PARAMETERS));
    const ALLOCATIONS: Roots = Roots((1 << 63) - (1 << Roots::INPUTS));

    pub fn input(number: usize) -> Roots {
        Roots(1 << number)
    }

    pub fn parameter(position: usize) -> Roots {
        if position < Roots::PARAMETERS { Roots::input(position) } else { Roots::ANYWHERE }
    }

    pub fn port(number: usize) -> Roots {
        Roots::input(Roots::PARAMETERS + number)
    }

    /// Later ones share bits with earlier ones.
    pub fn allocation(number: usize) -> Roots {
        Roots(1 << (Roots::INPUTS + number % (63 - Roots::INPUTS)))
    }

    pub fn inputs(self) -> impl Iterator<Item = usize> {
        (0..Roots::INPUTS).filter(move |number| self.0 >> number & 1 == 1)
    }

    pub fn has_allocation(self) -> bool {
        self.meets(Roots::ALLOCATIONS)
    }

    pub fn meets(self, other: Roots) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether they may be the same, whatever the caller passes. A port may have been given a new allocation.
    pub fn may_be(self, other: Roots) -> bool {
        let covers = |a: Roots, b: Roots| a.meets(Roots::ANYWHERE) || a.meets(Roots::PORTS) && b.has_allocation();
        self.meets(other) || covers(self, other) || covers(other, self)
    }

    /// Returns whether that was news.
    pub fn add(&mut self, other: Roots) -> bool {
        let before = self.0;
        self.0 |= other.0;
        self.0 != before
    }

    pub fn remove(&mut self, other: Roots) {
        self.0 &= !other.0;
    }
}
