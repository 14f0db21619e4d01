//! Where in an object a pointer points ([`Offset`]) and which bytes an access touches ([`Span`]).
//!
//! Both are strided intervals, so `items[i].name` and `items[i].size` stay apart without any struct type. Anything
//! at or beyond half of `FAR` is infinite; an infinite lower bound still carries the residue of the stride.

use serde::{Deserialize, Serialize};
use std::fmt;

const FAR: i64 = 1 << 30;
const ANY_INNER: i32 = -1;

pub fn gcd(mut a: i64, mut b: i64) -> i64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a.abs()
}

fn is_infinite(bound: i32) -> bool {
    i64::from(bound).abs() >= FAR / 2
}

/// Whether an index may be negative.
#[derive(Clone, Copy, PartialEq)]
pub enum Sign {
    Signed,
    Unsigned,
}

/// The numbers `min`, `min + stride`, ... up to `max`. The stride of a single number is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Range {
    min: i32,
    max: i32,
    stride: i32,
}

impl Range {
    pub const ZERO: Range = Range { min: 0, max: 0, stride: 0 };
    pub const ANY: Range = Range { min: -FAR as i32, max: FAR as i32, stride: 1 };
    pub const ONWARD: Range = Range { min: 0, max: FAR as i32, stride: 1 };

    fn new(min: i64, max: i64, stride: i64) -> Range {
        if min >= FAR / 2 || max <= -FAR / 2 {
            return Range::ANY;
        }
        if min == max {
            return Range { min: min as i32, max: max as i32, stride: 0 };
        }
        let stride = if (1..FAR / 4).contains(&stride) { stride } else { 1 };
        let min = if min <= -FAR / 2 { -FAR + (min.rem_euclid(stride) + FAR) % stride } else { min };
        let max = if max >= FAR / 2 { FAR } else { max };
        Range { min: min as i32, max: max as i32, stride: stride as i32 }
    }

    pub fn exact(value: i64) -> Range {
        Range::new(value, value, 0)
    }

    /// The multiples of `stride` that an index can select, below `count` if that is known.
    pub fn indexed(stride: u64, count: Option<u64>, sign: Sign) -> Range {
        if stride == 0 {
            return Range::ZERO;
        }
        if stride >= FAR as u64 / 4 {
            return Range::ANY;
        }
        let stride = stride as i64;
        let max = count.map_or(FAR, |count| count.saturating_sub(1).min(FAR as u64) as i64 * stride);
        Range::new(if sign == Sign::Signed { -(FAR / stride) * stride } else { 0 }, max, stride)
    }

    pub fn as_exact(self) -> Option<i32> {
        (self.stride == 0).then_some(self.min)
    }

    pub fn may_be_negative(self) -> bool {
        self.min < 0
    }

    /// The least number, or with no such bound the least that is not negative; and the stride.
    pub fn start_and_stride(self) -> (i32, i32) {
        (if is_infinite(self.min) { self.min.rem_euclid(self.stride.max(1)) } else { self.min }, self.stride)
    }

    fn parts(self) -> (i64, i64, i64) {
        (self.min.into(), self.max.into(), self.stride.into())
    }

    pub fn plus(self, other: Range) -> Range {
        if other == Range::ZERO {
            return self;
        }
        let ((a, b, s), (c, d, t)) = (self.parts(), other.parts());
        Range::new(a + c, b + d, gcd(s, t))
    }

    pub fn minus(self, other: Range) -> Range {
        let (min, max, stride) = other.parts();
        let last = if stride == 0 { max } else { max - (max - min) % stride };
        self.plus(Range::new(-last, -min, stride))
    }

    pub fn contains_zero(self) -> bool {
        self.min <= 0 && self.max >= 0 && (self.stride == 0 || self.min % self.stride == 0)
    }

    /// Covers both. A range that grows a second time runs to infinity on that side, so that loops settle.
    pub fn widen(self, other: Range) -> Range {
        let ((a, b, s), (c, d, t)) = (self.parts(), other.parts());
        let stride = gcd(gcd(s, t), a - c);
        if s == 0 {
            return Range::new(a.min(c), b.max(d), stride);
        }
        Range::new(if c < a { c - FAR / stride * stride } else { a }, if d > b { FAR } else { b }, stride)
    }

    /// Covers this step taken any number of times, but at least once.
    fn repeated(self) -> Range {
        let twice = self.plus(self);
        self.widen(twice).widen(twice.plus(self))
    }
}

/// A pointer's position in its object, or a step that moves a pointer.
///
/// A pointer into an array of scalars inside a struct remembers that array. Indexing and string functions then stay
/// within it, instead of running over the fields that follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Offset {
    /// Where the array starts; with no array, the position itself.
    outer: Range,
    /// The array's length in bytes, or 0 for none.
    extent: i32,
    /// The position within the array, or `ANY_INNER`.
    inner: i32,
}

impl From<Range> for Offset {
    fn from(outer: Range) -> Offset {
        Offset { outer, extent: 0, inner: 0 }
    }
}

impl Offset {
    pub const ZERO: Offset = Offset { outer: Range::ZERO, extent: 0, inner: 0 };
    pub const ANY: Offset = Offset { outer: Range::ANY, extent: 0, inner: 0 };

    pub fn exact(value: i64) -> Offset {
        Range::exact(value).into()
    }

    /// The start of an array of `extent` bytes that lies at `start`.
    pub fn array(start: Range, extent: u64) -> Offset {
        Offset { outer: start, extent: if extent < FAR as u64 / 4 { extent as i32 } else { 0 }, inner: 0 }
    }

    /// The positions, without the array.
    pub fn range(self) -> Range {
        match self.inner {
            ANY_INNER => self.outer.plus(Range::new(0, self.extent.into(), 1)),
            inner => self.outer.plus(Range::exact(inner.into())),
        }
    }

    /// Whether `min..=max` from here can be read as staying in the array. An open end is taken to stop at its bounds.
    fn stays_inside(self, min: i32, max: i32) -> bool {
        let (first, last) = if self.inner == ANY_INNER { (0, self.extent) } else { (self.inner, self.inner) };
        let fits = |step: i32| is_infinite(step) || (last + step >= 0 && first + step <= self.extent);
        self.extent > 0 && fits(min) && fits(max)
    }

    #[inline]
    pub fn shifted(self, step: Offset) -> Offset {
        if step == Offset::ZERO { self } else { self.moved(step) }
    }

    fn moved(self, step: Offset) -> Offset {
        if step.extent > 0 || !self.stays_inside(step.outer.min, step.outer.max) {
            return Offset { outer: self.range().plus(step.outer), ..step };
        }
        match step.outer.as_exact() {
            Some(by) if self.inner != ANY_INNER => Offset { inner: self.inner + by, ..self },
            _ => Offset { inner: ANY_INNER, ..self },
        }
    }

    #[inline]
    pub fn widen(self, other: Offset) -> Offset {
        if self == other {
            self
        } else if self.extent == other.extent {
            let inner = if self.inner == other.inner { self.inner } else { ANY_INNER };
            Offset { outer: self.outer.widen(other.outer), extent: self.extent, inner }
        } else {
            self.range().widen(other.range()).into()
        }
    }

    /// Covers every position that recursion reaches by taking this step again and again.
    pub fn repeated(self) -> Offset {
        if self.range() == Range::ZERO { self } else { self.range().repeated().into() }
    }

    /// The bytes of the object that an access of `relative` through this pointer touches.
    pub fn span(self, relative: Span) -> Span {
        let open = is_infinite(relative.start) || is_infinite(relative.end);
        if (open || self.inner == ANY_INNER) && self.stays_inside(relative.start, relative.end) {
            let start = if self.inner == ANY_INNER { 0 } else { (self.inner + relative.start).max(0) };
            if start < self.extent {
                return Span::contiguous(start.into(), self.extent.into()).moved(self.outer);
            }
        }
        relative.moved(self.range())
    }
}

/// The bytes `start..end`; with a stride, only the first `size` of every `stride`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    start: i32,
    end: i32,
    stride: i32,
    size: i32,
}

impl Span {
    pub const ONWARD: Span = Span { start: 0, end: FAR as i32, stride: 0, size: 0 };
    pub const ALL: Span = Span { start: -FAR as i32, end: FAR as i32, stride: 0, size: 0 };

    fn contiguous(start: i64, end: i64) -> Span {
        if start >= FAR / 2 || end <= -FAR / 2 {
            return Span::ALL;
        }
        let start = if start <= -FAR / 2 { -FAR } else { start };
        Span { start: start as i32, end: if end >= FAR / 2 { FAR } else { end } as i32, stride: 0, size: 0 }
    }

    pub fn bytes(start: u64, size: u64) -> Span {
        let start = start.min(FAR as u64) as i64;
        Span::contiguous(start, start + size.min(FAR as u64) as i64)
    }

    pub fn moved(self, by: Range) -> Span {
        if by == Range::ZERO {
            return self;
        }
        let size = i64::from(self.run());
        if size >= FAR / 4 {
            return Span::contiguous(
                i64::from(self.start) + i64::from(by.min),
                i64::from(self.end) + i64::from(by.max),
            );
        }
        let last = (i64::from(self.end) - size).max(self.start.into());
        let (min, max, stride) = Range::new(self.start.into(), last, self.stride.into()).plus(by).parts();
        let hull = Span::contiguous(min, max + size);
        if stride <= size { hull } else { Span { start: min as i32, stride: stride as i32, size: size as i32, ..hull } }
    }

    /// The length of one unbroken run of bytes.
    fn run(self) -> i32 {
        if self.stride == 0 { self.end.saturating_sub(self.start) } else { self.size }
    }

    pub fn start(self) -> i32 {
        self.start
    }

    /// 0 for one run of bytes.
    pub fn stride(self) -> i32 {
        self.stride
    }

    pub fn end(self) -> i32 {
        self.end
    }

    /// Whether this is one run of bytes of known length.
    pub fn is_exact(self) -> bool {
        self.stride == 0 && !is_infinite(self.start) && !is_infinite(self.end)
    }

    /// A measure for choosing the tighter of two spans.
    pub fn breadth(self) -> (i64, i32) {
        (i64::from(self.end) - i64::from(self.start), self.run())
    }

    pub fn overlaps(self, other: Span) -> bool {
        if self.start >= other.end || other.start >= self.end {
            return false;
        }
        if self.stride == 0 && other.stride == 0 {
            return true;
        }
        let period = gcd(self.stride.into(), other.stride.into());
        let phase = (i64::from(other.start) - i64::from(self.start)).rem_euclid(period);
        phase < self.run().into() || period - phase < other.run().into()
    }

    pub fn contains(self, other: Span) -> bool {
        if self.stride == 0 {
            return self.start <= other.start && other.end <= self.end;
        }
        let phase = (i64::from(other.start) - i64::from(self.start)).rem_euclid(self.stride.into());
        self.start <= other.start
            && other.end <= self.end
            && other.stride % self.stride == 0
            && phase + i64::from(other.run()) <= self.size.into()
    }

    pub fn hull(self, other: Span) -> Span {
        Span::contiguous(self.start.min(other.start).into(), self.end.max(other.end).into())
    }

    /// The part within `from..to`, if any.
    pub fn clipped(self, from: i32, to: i32) -> Option<Span> {
        let end = self.end.min(to);
        if self.stride == 0 {
            let start = self.start.max(from);
            return (start < end).then_some(Span { start, end, ..self });
        }
        let (stride, size) = (i64::from(self.stride), i64::from(self.size));
        let skipped = (i64::from(from) - size - i64::from(self.start) + stride).max(0) / stride;
        let start = i64::from(self.start) + skipped * stride;
        if start >= end.into() {
            None
        } else if start < from.into() {
            (from < end).then_some(Span::contiguous(from.into(), end.into()))
        } else if start + stride >= end.into() {
            Some(Span::contiguous(start, (start + size).min(end.into())))
        } else {
            Some(Span { start: start as i32, end, ..self })
        }
    }

    /// The part inside an object of `size` bytes: the program is assumed not to go out of bounds.
    pub fn within(self, size: Option<u64>) -> Option<Span> {
        self.clipped(0, size.filter(|&size| size < FAR as u64 / 2).map_or(FAR as i32, |size| size as i32))
    }
}

/// Nothing for an infinite one.
fn bound(number: i32) -> String {
    if is_infinite(number) { String::new() } else { number.to_string() }
}

impl fmt::Display for Range {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.stride {
            0 => write!(out, "{}", self.min),
            1 => write!(out, "({}..{})", bound(self.min), bound(self.max)),
            stride => write!(out, "({}..{} by {stride})", bound(self.min), bound(self.max)),
        }
    }
}

/// As what is added to a pointer.
impl fmt::Display for Offset {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if self.range() != Range::ZERO {
            write!(out, "+{}", self.range())?;
        }
        if self.extent > 0 { write!(out, " in an array of {}", self.extent) } else { Ok(()) }
    }
}

impl fmt::Display for Span {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "[{}..{}", bound(self.start), bound(self.end))?;
        if self.stride > 0 { write!(out, ", {} of every {}]", self.size, self.stride) } else { write!(out, "]") }
    }
}

/// Sorts and deduplicates `spans`, then merges neighbours until at most `limit` are left.
pub fn coalesce(spans: &mut Vec<Span>, limit: usize) {
    spans.sort_unstable();
    spans.dedup();
    if spans.len() > limit {
        // Open-ended spans go together, so that they do not swallow the fields.
        let (exact, open): (Vec<Span>, Vec<Span>) = spans.iter().partition(|span| span.is_exact());
        let groups = exact.chunks(exact.len().div_ceil(limit.max(2) - 1).max(1)).chain([&open[..]]);
        *spans = groups.filter_map(|group| group.iter().copied().reduce(Span::hull)).collect();
        spans.sort_unstable();
        spans.dedup();
    }
}

/// The position of the tightest of the sorted `spans` that contains `span`.
pub fn tightest<T>(spans: &[T], span_of: impl Fn(&T) -> Span, span: Span) -> Option<usize> {
    spans.binary_search_by_key(&span, &span_of).ok().or_else(|| {
        (0..spans.len()).filter(|&i| span_of(&spans[i]).contains(span)).min_by_key(|&i| span_of(&spans[i]).breadth())
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    const WINDOW: std::ops::Range<i64> = -60..60;

    fn ranges() -> Vec<Range> {
        use Sign::*;
        let steps =
            [(0, None, Unsigned), (1, None, Unsigned), (4, Some(3), Unsigned), (6, None, Signed), (16, None, Unsigned)];
        let starts = [-8, 0, 3, 8].map(Range::exact);
        steps.iter().flat_map(|&(by, n, sign)| starts.map(|at| at.plus(Range::indexed(by, n, sign)))).collect()
    }

    fn numbers(range: Range) -> BTreeSet<i64> {
        let (min, max, stride) = range.parts();
        WINDOW.filter(|&n| (min..=max).contains(&n) && (n - min) % stride.max(1) == 0).collect()
    }

    fn bytes(span: Span) -> BTreeSet<i64> {
        let touched =
            |n: i64| span.stride == 0 || (n - i64::from(span.start)) % i64::from(span.stride) < span.size.into();
        WINDOW.filter(|&n| (span.start.into()..span.end.into()).contains(&n) && touched(n)).collect()
    }

    #[test]
    fn range_arithmetic_covers_every_concrete_result() {
        for a in ranges() {
            for b in ranges() {
                let (sum, difference, both) = (numbers(a.plus(b)), numbers(a.minus(b)), numbers(a.widen(b)));
                for x in numbers(a) {
                    for y in numbers(b) {
                        assert!(!WINDOW.contains(&(x + y)) || sum.contains(&(x + y)), "{a:?} + {b:?}");
                        assert!(!WINDOW.contains(&(x - y)) || difference.contains(&(x - y)), "{a:?} - {b:?}");
                        assert!(both.contains(&x) && both.contains(&y), "{a:?} | {b:?}");
                    }
                }
            }
        }
    }

    #[test]
    fn span_operations_agree_with_sets_of_bytes() {
        let spans: Vec<Span> = ranges().iter().flat_map(|&at| [1, 4, 8].map(|n| Span::bytes(0, n).moved(at))).collect();
        for &a in &spans {
            let inside: BTreeSet<i64> = bytes(a).range(2..21).copied().collect();
            assert!(inside.is_subset(&a.clipped(2, 21).map(bytes).unwrap_or_default()), "{a:?}");
            for &b in &spans {
                assert!(a.overlaps(b) || bytes(a).is_disjoint(&bytes(b)), "{a:?} {b:?}");
                assert!(!a.contains(b) || bytes(b).is_subset(&bytes(a)), "{a:?} {b:?}");
            }
        }
    }

    #[test]
    fn fields_of_array_elements_stay_apart() {
        let element = Offset::from(Range::indexed(24, None, Sign::Signed));
        assert!(!element.span(Span::bytes(0, 8)).overlaps(element.span(Span::bytes(8, 8))));
        let name = element.shifted(Offset::array(Range::exact(8), 16)).shifted(Range::ANY.into());
        assert!(!name.span(Span::ONWARD).overlaps(element.span(Span::bytes(0, 8))));
        assert!(name.span(Span::ONWARD).overlaps(Span::bytes(47, 1)));
    }

    #[test]
    fn stepping_out_of_an_array_forgets_it() {
        assert_eq!(Offset::array(Range::exact(16), 8).shifted(Offset::exact(-16)), Offset::ZERO);
    }
}
