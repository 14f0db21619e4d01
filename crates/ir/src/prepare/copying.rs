//! Copies functions where one summary would serve their callers badly, and removes what that leaves uncalled.

use super::{dispatchers, specialization};
use crate::body::{Body, Callee};
use crate::lists::Lists;

/// Appends the copies to `bodies`, which is indexed by unit. They share the source locations of their originals.
pub fn copy_functions(bodies: &mut Vec<Option<Body>>, is_entry: impl Fn(usize) -> bool) {
    for copy in [specialization::specialize, dispatchers::copy_for_callers] {
        let copies = copy(bodies);
        remove_replaced(bodies, &copies, &is_entry);
    }
}

/// Removes the `copies`, and their originals, that are no entry and that nothing calls any more.
fn remove_replaced(bodies: &mut [Option<Body>], copies: &[(u32, u32)], is_entry: impl Fn(usize) -> bool) {
    let mut is_replaceable = vec![false; bodies.len()];
    for unit in copies.iter().flat_map(|&(original, copy)| [original as usize, copy as usize]) {
        is_replaceable[unit] = !is_entry(unit);
    }
    let mut callees = Lists::default();
    for body in bodies.iter() {
        let calls = body.iter().flat_map(|body| &body.calls);
        callees.push(calls.filter_map(|call| if let Callee::Direct(unit) = call.callee { Some(unit) } else { None }));
    }
    let mut is_kept = callees.reachable((0..bodies.len() as u32).filter(|&unit| !is_replaceable[unit as usize]));
    // Every function must remain in some form.
    let mut is_covered = vec![false; bodies.len()];
    bodies
        .iter()
        .zip(&is_kept)
        .filter_map(|(body, &is_kept)| body.as_ref().filter(|_| is_kept))
        .for_each(|body| is_covered[body.function.0 as usize] = true);
    let originals = bodies.iter().flatten().map(|body| body.function.0);
    callees.extend_reach(&mut is_kept, originals.filter(|&unit| !is_covered[unit as usize]));
    bodies.iter_mut().zip(is_kept).filter(|(_, is_kept)| !is_kept).for_each(|(body, _)| *body = None);
}
