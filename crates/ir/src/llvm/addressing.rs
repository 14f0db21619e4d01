//! How far a `getelementptr` moves a pointer.

use super::handles::{Layout, Opcode, Ty, Val};
use super::limits::{MAX_CASTS, MAX_CHOSEN_STEPS};
use crate::program::declarations::Indexing;
use crate::program::offset::{Offset, Range, Sign};

/// Looks through casts from pointer to pointer, which old bitcode is full of.
pub fn without_casts(mut value: Val) -> Val {
    for _ in 0..MAX_CASTS {
        let is_cast = matches!(value.opcode(), Some(Opcode::LLVMBitCast | Opcode::LLVMAddrSpaceCast));
        match value.operand(0).filter(|source| is_cast && source.ty().is_pointer() && value.ty().is_pointer()) {
            Some(source) => value = source,
            None => break,
        }
    }
    value
}

/// Where the indices of a `getelementptr` lead.
pub struct Destination<'m> {
    pub ty: Ty<'m>,
    /// The structure that it is a field of, and which.
    pub field: Option<(Ty<'m>, u64)>,
}

pub fn destination(gep: Val) -> Option<Destination> {
    gep.operands().skip(2).try_fold(
        Destination { ty: gep.indexed_type()?, field: None },
        |Destination { ty, .. }, index| {
            let member = if ty.is_struct() { index.as_integer()? as u64 } else { 0 };
            Some(Destination { ty: ty.member(member)?, field: ty.is_struct().then_some((ty, member)) })
        },
    )
}

/// Whether a pointer is to a field of type `ty` with others after it. A last field may be longer than its type says.
fn is_to_inner_field<'m>(pointer: Val<'m>, ty: Ty<'m>) -> bool {
    let is_inner = |(structure, member): (Ty, u64)| member + 1 < structure.length();
    destination(pointer).is_some_and(|it| it.ty == ty && it.field.is_some_and(is_inner))
}

/// The type of what a pointer points to, where the instruction that made it tells.
pub fn pointee(pointer: Val) -> Option<Ty> {
    let pointer = without_casts(pointer);
    pointer.held_type().or_else(|| Some(destination(pointer)?.ty))
}

pub fn step(layout: Layout, gep: Val) -> Offset {
    known_step(layout, gep).unwrap_or(Offset::ANY)
}

/// An optimiser merges accesses of different fields into one, at an offset that is chosen among constants.
pub fn chosen_steps(layout: Layout, gep: Val) -> Option<Vec<Offset>> {
    let index = gep.operand(1).filter(|_| gep.operand_count() == 2)?;
    let conditions = match index.opcode()? {
        Opcode::LLVMSelect => 1,
        Opcode::LLVMPHI => 0,
        _ => return None,
    };
    let stride = i64::try_from(layout.size(gep.indexed_type()?)?).ok()?;
    let step = |choice: Val| Some(Offset::exact(choice.as_integer()?.checked_mul(stride)?));
    let mut steps: Vec<Offset> = index.operands().skip(conditions).map(step).collect::<Option<_>>()?;
    steps.sort_unstable();
    steps.dedup();
    Some(steps).filter(|steps| (1..=MAX_CHOSEN_STEPS).contains(&steps.len()))
}

/// Keeps apart what [`step`] joins into one range.
pub fn indexing(layout: Layout, gep: Val) -> Option<Indexing> {
    let (mut found, mut ty) = (Indexing::default(), gep.indexed_type()?);
    for (level, index) in gep.operands().skip(1).enumerate() {
        let bytes = if level > 0 && ty.is_struct() {
            let (structure, field) = (ty, index.as_integer()? as u64);
            ty = structure.member(field)?;
            i32::try_from(layout.offset(structure, field)?).ok()?
        } else {
            ty = if level > 0 { ty.member(0)? } else { ty };
            let stride = i32::try_from(layout.size(ty)?).ok()?;
            found.strides.extend(index.as_integer().is_none().then_some(stride));
            i32::try_from(index.as_integer().unwrap_or(0)).ok()?.checked_mul(stride)?
        };
        found.bytes = found.bytes.checked_add(bytes)?;
    }
    Some(found)
}

fn known_step(layout: Layout, gep: Val) -> Option<Offset> {
    let scaled = |index: Val, element: Ty, count: Option<u64>, sign: Sign| {
        let stride = layout.size(element)?;
        Some(match index.as_integer() {
            Some(index) => Range::exact(index.checked_mul(stride.try_into().ok()?)?),
            None => Range::indexed(stride, count, sign),
        })
    };
    let mut ty = gep.indexed_type()?;
    let Some(first) = gep.operand(1) else { return Some(Offset::ZERO) };
    // Old compilers spell a cast to `char *` like this when a structure begins with an array, which then bounds nothing.
    if gep.operand(3).is_some() && gep.operands().skip(1).all(|index| index.as_integer() == Some(0)) {
        return Some(Offset::ZERO);
    }
    let is_unsigned = gep.never_steps_back() || first.opcode() == Some(Opcode::LLVMZExt);
    let sign = if is_unsigned { Sign::Unsigned } else { Sign::Signed };
    let mut offset = Offset::from(scaled(first, ty, None, sign)?);
    let mut is_inner_field = first.as_integer() == Some(0) && is_to_inner_field(gep.operand(0)?, ty);
    for index in gep.operands().skip(2) {
        if ty.is_struct() {
            let field = index.as_integer()? as u64;
            let start = Range::exact(layout.offset(ty, field)?.try_into().ok()?);
            is_inner_field = field + 1 < ty.length();
            ty = ty.member(field)?;
            let holds_scalars = ty.is_array() && ty.length() > 1 && ty.member(0)?.length() == 0;
            let extent = if is_inner_field && holds_scalars { layout.size(ty)? } else { 0 };
            offset = offset.shifted(Offset::array(start, extent));
        } else {
            // One past the end may be pointed to, but not accessed.
            let count = Some(ty.length()).filter(|&count| is_inner_field && count > 1);
            ty = ty.member(0)?;
            offset = offset.shifted(
                scaled(index, ty, count.map(|count| count + u64::from(!is_accessed(gep))), Sign::Unsigned)?.into(),
            );
            is_inner_field = false;
        }
    }
    Some(offset)
}

/// Whether the pointer serves only to reach the element that it points to.
fn is_accessed(gep: Val) -> bool {
    gep.users().all(|user| match user.opcode() {
        Some(Opcode::LLVMLoad) => true,
        Some(Opcode::LLVMStore) => user.operand(0) != Some(gep),
        Some(Opcode::LLVMGetElementPtr) => user.operand(1).and_then(Val::as_integer) == Some(0),
        _ => false,
    })
}
