//! What harm data can do where it is used: which depends on its kind, its bounds, and the room in the buffer.

use super::transfer::Transfer;
use crate::typed::code::{Call, Function, Index, Op, Operand, Origin, Treatment, Use};
use crate::typed::data::{Arithmetic, Ceiling, Kind};
use crate::typed::ids::{OpId, ValueId};
use crate::typed::limits::EXPRESSION_DEPTH;
use crate::typed::node::Fact;
use crate::typed::path::cells;
use crate::typed::prepare::{Directive, directives};
use crate::typed::question::Dangers;
use crate::typed::types::OPEN;
use smallvec::SmallVec;

impl Transfer<'_> {
    pub fn dangers_of(&self, kind: Kind) -> Dangers {
        Dangers::ANY
            | match kind {
                Kind::Stale => return Dangers::empty(),
                Kind::Text | Kind::Character => Dangers::TEXT,
                Kind::Number | Kind::Negative => Dangers::ALLOCATION | Dangers::COPY | Dangers::INDEX,
                Kind::Short => Dangers::COPY | Dangers::INDEX,
                Kind::Excess => Dangers::COPY,
                Kind::Byte | Kind::Limited(_) | Kind::Length | Kind::Bounded => Dangers::empty(),
            }
    }

    pub fn dangers_of_use(&self, function: &Function, value: Operand, role: Use, kind: Kind) -> Dangers {
        let checked = kind.checked(value.guard);
        let mut dangers = self.dangers_of(checked);
        match role {
            _ if kind == Kind::Stale => {}
            Use::Index(OPEN) => dangers.set(Dangers::INDEX, matches!(checked, Kind::Number | Kind::Negative)),
            Use::Index(length) => {
                dangers.set(Dangers::INDEX, exceeds(function, value, checked, length.saturating_sub(1)))
            }
            // The stack is small enough for any string to exhaust, but that is seldom the bug.
            Use::StackSize => {}
        }
        dangers
    }

    /// `None` if the callee cannot get at the data from this argument.
    pub fn dangers_of_argument(&self, fact: Fact, call: &Call, passed: usize) -> Option<Dangers> {
        let (function, argument) = (self.code.function(fact.function), call.visible_arguments()[passed]);
        let kind = self.paths.kind(fact.path);
        let destination =
            call.visible_arguments().iter().find(|it| it.base.is_some_and(|base| function.values[base].is_pointer));
        let room = destination.and_then(|&buffer| self.capacity(function, buffer));
        let Some(cell) = self.paths.cell(fact.path) else {
            let checked = kind.checked(argument.guard);
            let mut dangers = self.dangers_of(checked);
            match room.filter(|_| kind != Kind::Stale && !call.is_entered()) {
                Some(room) => dangers.set(Dangers::COPY, exceeds(function, argument, checked, room)),
                None if checked != Kind::Excess
                    && dangers.contains(Dangers::COPY)
                    && self.was_allocated(function, call, argument) =>
                {
                    dangers.remove(Dangers::COPY)
                }
                None => {}
            }
            return Some(dangers);
        };
        let seen = self.paths.narrowed(cell, argument).filter(|seen| seen.overlaps(0, argument.extent))?;
        let is_shallow =
            matches!(call.treatment, Treatment::Modelled { deep } if passed >= 32 || deep >> passed & 1 == 0);
        let is_later_member = seen.offset > 0 && self.code.types.record(seen.anchor).is_some() && kind.is_text();
        if is_shallow && (cells(&self.paths.all, fact.path).nth(1).is_some() || is_later_member && !self.code.is_small)
        {
            return None;
        }
        let mut dangers = self.dangers_of(kind) - Dangers::COPY;
        let may_overflow = |room: u32| self.capacity(function, argument).is_none_or(|size| size > room);
        if kind.is_text() && passed > 0 && room.is_some_and(may_overflow) && !self.is_measured(function, call, passed) {
            dangers |= Dangers::OVERFLOW;
        }
        Some(dangers)
    }

    /// The size of the fixed buffer that a pointer points into.
    pub fn capacity(&self, function: &Function, pointer: Operand) -> Option<u32> {
        let value = function.values[pointer.base?];
        let whole = if value.is_storage() {
            value.capacity.checked_sub(pointer.offset.try_into().ok()?).filter(|_| value.capacity != OPEN)
        } else {
            self.allocated(function, pointer.base?).filter(|_| pointer.offset == 0)
        };
        let skipped = if let Index::Bytes(bytes) = pointer.index { bytes.try_into().unwrap_or(0) } else { 0 };
        let size = Some(pointer.extent).filter(|&extent| extent != OPEN && value.is_pointer).or(whole)?;
        size.checked_sub(skipped).filter(|&size| size > 0)
    }

    /// The size of a string buffer that the function allocates by one constant.
    fn allocated(&self, function: &Function, buffer: ValueId) -> Option<u32> {
        let value = function.values[buffer];
        let before = function.ops.get(OpId::new(value.defined_at.index().checked_sub(1)?))?;
        let (&Op::Call(call), true) = (before, self.code.types.is_text(value.pointee)) else { return None };
        let call = &function.calls[call];
        let (&[target], &[size]) = (&call.targets[..], &call.arguments[..]) else { return None };
        let allocator = self.code.function(target);
        size.as_number()?
            .try_into()
            .ok()
            .filter(|_| call.result == Some(buffer) && allocator.allocates & 1 != 0 && !allocator.may_enlarge)
    }

    /// Whether a precision cuts the string short, or a test of its length comes first.
    fn is_measured(&self, function: &Function, call: &Call, passed: usize) -> bool {
        let format = call.arguments.get((call.fixed as usize).wrapping_sub(1)).and_then(|it| it.base);
        let directive =
            match (format.map(|format| function.values[format].origin), passed.checked_sub(call.fixed as usize)) {
                (Some(Origin::Literal(text)), Some(position)) => {
                    directives(&self.code.names[text]).get(position).copied()
                }
                _ => None,
            };
        let (string, block) = (call.visible_arguments()[passed], function.block_of(call.start));
        let is_test = |test: &Call| {
            test.outcomes.bounded.is_some_and(|bounded| function.dominates(bounded, block))
                && test.arguments.iter().any(|&measured| function.is_same(measured, string))
        };
        directive.is_some_and(|directive| directive != Directive::Text) || function.calls.iter().any(is_test)
    }

    /// Whether an earlier call in the function allocated memory by the same number.
    fn was_allocated(&self, function: &Function, copy: &Call, size: Operand) -> bool {
        let wanted = ingredients(function, size);
        let allocates = |call: &Call| {
            let bits = call.targets.iter().fold(0, |bits, &target| bits | self.code.function(target).allocates);
            let sizes = call.arguments.iter().take(64).enumerate().filter(|&(at, _)| bits >> at & 1 != 0);
            sizes
                .flat_map(|(_, &size)| ingredients(function, size))
                .any(|given| wanted.iter().any(|&it| function.is_same(it, given)))
        };
        function.calls.iter().any(|call| call.start < copy.start && allocates(call))
    }
}

/// A number, and those that it is computed from.
fn ingredients(function: &Function, number: Operand) -> SmallVec<[Operand; 8]> {
    let mut found: SmallVec<[ValueId; 8]> =
        number.base.filter(|&base| !function.values[base].is_pointer).into_iter().collect();
    for at in 0..2 * EXPRESSION_DEPTH {
        let Some(&value) = found.get(at) else { break };
        for &op in function.definitions(value) {
            if let Op::Move { from, .. } | Op::Compute { from, .. } = function.ops[op] {
                found.extend(from.base.filter(|base| !found.contains(base)));
            }
        }
    }
    found.into_iter().map(Operand::of).collect()
}

/// Whether a number of this kind can be outside `0..=most`.
fn exceeds(function: &Function, number: Operand, kind: Kind, most: u32) -> bool {
    match (kind, limit(function, number, 0)) {
        (Kind::Negative | Kind::Excess, _) => true,
        (_, Some(limit)) => limit > most.into(),
        (Kind::Number | Kind::Length, None) => true,
        (Kind::Short, None) => most < u16::MAX.into(),
        (Kind::Byte, None) => most < u8::MAX.into(),
        (Kind::Limited(limit), None) => most < limit.into(),
        _ => false,
    }
}

/// The most that the function itself lets a number be. One that is held to a variable counts as 0.
fn limit(function: &Function, number: Operand, depth: usize) -> Option<u64> {
    let own = match number.guard.ceiling {
        Ceiling::Variable => return Some(0),
        Ceiling::Constant(limit) => Some(limit.into()),
        Ceiling::None => None,
    };
    let Some(value) = number.base else { return number.as_number().map(|number| number.max(0) as u64) };
    let of_definition = |op| match function.ops[op] {
        Op::Move { from, .. } => limit(function, from, depth + 1),
        // What a call counts, it has read into a buffer of the size that it was told.
        Op::Compute { how: Arithmetic::Measure, .. } => {
            let call = Some(&function.calls[function.call_around(op)?]).filter(|call| call.input.is_some())?;
            let sizes =
                call.arguments.iter().skip(1).filter(|it| it.base.is_none_or(|base| !function.values[base].is_pointer));
            let is_line =
                call.arguments.iter().filter(|it| it.base.is_some_and(|base| function.values[base].is_pointer)).count()
                    > 2;
            sizes.map(|&size| limit(function, size, depth + 1).unwrap_or(0)).max().filter(|_| !is_line)
        }
        Op::Compute { from, how, .. } => match (how, limit(function, from, depth + 1)) {
            (Arithmetic::Mask(most), inner) if most != u32::MAX => Some(inner.unwrap_or(u64::MAX).min(most.into())),
            (Arithmetic::Widen(bytes @ ..=2), inner) => Some(inner.unwrap_or(u64::MAX).min((1 << (8 * bytes)) - 1)),
            (Arithmetic::Bound, _) => Some(0),
            (Arithmetic::Offset(by), inner) => inner.map(|inner| inner.saturating_add_signed(by.into())),
            (Arithmetic::Scale(by), inner) if by != u32::MAX => inner.map(|inner| inner.saturating_mul(by.into())),
            (Arithmetic::Combine | Arithmetic::Reduce, inner) => inner,
            (_, inner) if how.changes_width() => inner,
            (Arithmetic::Shrink, inner) => inner.map(|_| 0),
            (Arithmetic::Subtract, _) => Some(0),
            _ => None,
        },
        _ => None,
    };
    let definitions = function.definitions(value);
    let is_known = depth < EXPRESSION_DEPTH && (1..=3).contains(&definitions.len());
    let computed =
        is_known.then(|| definitions.iter().try_fold(0, |most, &op| Some(of_definition(op)?.max(most)))).flatten();
    own.into_iter().chain(computed).min()
}
