//! The kinds of outside data, and what arithmetic and comparisons make of them.

use super::limits::NO_BOUND;
use serde::{Deserialize, Serialize};

/// What outside data has become.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Kind {
    /// Bytes as they came in.
    Text,
    /// One of them, in an integer of any width.
    Character,
    /// A number that may be anything.
    Number,
    /// A number that is held from above only.
    Negative,
    /// A number of 16 bits.
    Short,
    /// A number of 8 bits.
    Byte,
    /// A number that was held to this constant.
    Limited(u16),
    /// Such a number, passed along with a buffer that is smaller.
    Excess,
    /// The length of text that is in memory, or a position in it.
    Length,
    /// A number within bounds, or a truth value.
    Bounded,
    /// It was overwritten before, or arrives only later.
    Stale,
}

/// What is known of a number where it is used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Guard {
    pub ceiling: Ceiling,
    pub is_non_negative: bool,
    /// It was found to be more than something, so taking that away may well leave enough.
    pub has_floor: bool,
}

/// Ordered from the most telling to the least.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Ceiling {
    /// Some other value, which is taken to be the right one.
    Variable,
    Constant(u32),
    #[default]
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Arithmetic {
    /// The data as it is, but no pointer.
    Keep,
    /// To this many bytes.
    Narrow(u8),
    /// From this many bytes, with zeros.
    Widen(u8),
    WidenSigned(u8),
    /// By a constant, as changing the case of a letter does.
    Offset(i32),
    /// With a sum, `or` or `xor` of another value.
    Combine,
    /// It is what something is taken from, or what is taken away.
    Reduce,
    Subtract,
    /// By a constant factor, or by `u32::MAX` for a variable one.
    Scale(u32),
    /// To at most this.
    Mask(u32),
    Shrink,
    Bound,
    Measure,
    /// Tells something about text, or gives a number as it is.
    Inspect,
    Parse,
    /// Takes one character.
    Pick,
    /// It does not arrive after all.
    Discard,
    /// Prints a number.
    Digits,
}

impl Arithmetic {
    pub fn changes_width(self) -> bool {
        matches!(self, Arithmetic::Widen(_) | Arithmetic::WidenSigned(_) | Arithmetic::Narrow(_))
    }
}

/// A constant that does not fit is read as the nearest that does.
pub fn is_exact(number: i32) -> bool {
    number.unsigned_abs() < i32::MAX.unsigned_abs()
}

impl Ceiling {
    /// From the constant that a number is at most, if it is compared with a constant.
    pub fn of(constant: Option<i32>) -> Ceiling {
        match constant {
            None => Ceiling::Variable,
            Some(limit) if (0..NO_BOUND).contains(&limit.into()) => Ceiling::Constant(limit as u32),
            Some(_) => Ceiling::None,
        }
    }
}

impl Guard {
    pub const HELD: Guard = Guard { ceiling: Ceiling::Variable, is_non_negative: true, has_floor: true };
    pub const NONE: Guard = Guard { ceiling: Ceiling::None, is_non_negative: false, has_floor: false };

    pub fn and(self, other: Guard) -> Guard {
        Guard {
            ceiling: self.ceiling.min(other.ceiling),
            is_non_negative: self.is_non_negative | other.is_non_negative,
            has_floor: self.has_floor | other.has_floor,
        }
    }
}

impl Kind {
    /// The limits that are remembered: smaller ones fit any buffer, and larger ones are not meant for a fixed one.
    const LIMITS: std::ops::RangeInclusive<u32> = 16..=u16::MAX as u32;

    pub fn is_text(self) -> bool {
        matches!(self, Kind::Text | Kind::Character)
    }

    /// Whether it is worth following in a large program: in registers, and in memory.
    pub fn matters(self) -> bool {
        !matches!(self, Kind::Bounded | Kind::Stale)
    }

    pub fn matters_in_memory(self) -> bool {
        self.matters() && !matches!(self, Kind::Length | Kind::Byte | Kind::Excess | Kind::Negative)
    }

    pub fn checked(self, guard: Guard) -> Kind {
        match (self, guard.ceiling) {
            (Kind::Text | Kind::Character | Kind::Stale | Kind::Bounded, _) => self,
            (Kind::Excess, Ceiling::Variable) => self,
            (Kind::Negative, Ceiling::None) if guard.is_non_negative => Kind::Bounded,
            (_, Ceiling::None) => self,
            (Kind::Number | Kind::Negative, _) if !guard.is_non_negative => Kind::Negative,
            (Kind::Limited(known), Ceiling::Constant(limit)) if limit >= known.into() => self,
            (Kind::Byte, Ceiling::Constant(256..)) => self,
            (_, Ceiling::Constant(limit)) if Kind::LIMITS.contains(&limit) => Kind::Limited(limit as u16),
            _ => Kind::Bounded,
        }
    }

    /// What a number can be at most once it fits in this many bytes.
    pub fn narrowed(self, bytes: u8) -> Kind {
        match (self, bytes) {
            (Kind::Text, 1) => Kind::Character,
            (Kind::Number | Kind::Negative | Kind::Short, 1) => Kind::Byte,
            (Kind::Number | Kind::Negative, 2) => Kind::Short,
            _ => self,
        }
    }

    /// `guard` is that of the operand, which has already been applied.
    pub fn computed(self, how: Arithmetic, guard: Guard) -> Kind {
        use Kind::*;
        let number = match self {
            Character => Byte,
            Text => Number,
            Limited(_) | Excess => Bounded,
            other => other,
        };
        match (how, self) {
            (_, Stale) | (Arithmetic::Keep, _) => self,
            (Arithmetic::Discard, _) => Stale,
            (Arithmetic::Narrow(bytes), _) => self.narrowed(bytes),
            (Arithmetic::Widen(4..), Negative) => Number,
            (Arithmetic::Widen(bytes), _) => self.narrowed(bytes),
            (Arithmetic::WidenSigned(..=2), Number | Short | Byte) if !guard.is_non_negative => Negative,
            (Arithmetic::WidenSigned(_), _) | (Arithmetic::Offset(_), Character) => self,
            (Arithmetic::Offset(..0), Short) | (Arithmetic::Reduce, Short | Limited(_)) if !guard.has_floor => Negative,
            (Arithmetic::Offset(0), Limited(_)) => self,
            // Rounded, or a loop that counts down would make a kind of every number.
            (Arithmetic::Offset(..0) | Arithmetic::Reduce, Limited(limit)) => Limited(1 << limit.max(1).ilog2()),
            (Arithmetic::Scale(factor), _) => match number {
                Byte if factor <= 1 << 8 => Short,
                Byte | Short if factor > 1 << 8 => Number,
                _ => number,
            },
            (Arithmetic::Mask(0x7f..=0xff), Character) => Character,
            (Arithmetic::Mask(..0xff) | Arithmetic::Bound, _) => Bounded,
            (Arithmetic::Mask(0xff), _) => number.narrowed(1),
            (Arithmetic::Mask(..=0xffff), _) => number.narrowed(2),
            (Arithmetic::Mask(_), Negative) => Number,
            (Arithmetic::Measure, _) | (Arithmetic::Inspect, Text) => Length,
            (Arithmetic::Inspect, _) => self,
            (Arithmetic::Parse, Text | Character) => Number,
            (Arithmetic::Pick, Text | Character) => Character,
            (Arithmetic::Pick, _) => Bounded,
            _ => number,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn below(limit: u32, is_non_negative: bool) -> Guard {
        Guard { ceiling: Ceiling::Constant(limit), is_non_negative, ..Guard::NONE }
    }

    #[test]
    fn a_signed_comparison_leaves_the_negative_numbers() {
        assert_eq!(Kind::Number.checked(below(8, false)), Kind::Negative);
        assert_eq!(Kind::Number.checked(below(8, true)), Kind::Bounded);
        assert_eq!(Kind::Short.checked(below(100, false)), Kind::Limited(100));
        assert_eq!(Kind::Character.checked(below(100, true)), Kind::Character);
    }

    #[test]
    fn bytes_that_are_put_together_grow_into_a_number() {
        let shifted = |kind: Kind, bits: u32| kind.computed(Arithmetic::Scale(1 << bits), Guard::default());
        assert_eq!(shifted(Kind::Character, 8), Kind::Short);
        assert_eq!(shifted(Kind::Character, 24), Kind::Number);
        assert_eq!(shifted(Kind::Bounded, 24), Kind::Bounded);
    }
}
