//! Finds the exports that something else may access while their function runs.
//!
//! A summary is made as if its objects were distinct. Where a caller passes two of them aliased, the call feeds the
//! outputs back to the inputs; where it passes shared memory, that is connected to both. Either is sound only if the
//! function forgets no write to them. So such exports are *weak*: nothing overwrites them.

use super::entries::Role;
use super::frame::{Frame, Instance, Kind, Place, Port, Summary};
use super::{Analysis, Analyzed};
use crate::offset::Span;

/// More names than this for one object are taken to conflict without a look at their spans.
const MAX_COMPARED: usize = 24;

/// By export of the callee: whether this call lets it see a write that it makes through another name.
pub fn conflicts(frame: &Frame, instance: &Instance, summary: &Summary) -> Vec<bool> {
    let mut is_in_conflict = vec![false; summary.objects.len()];
    let hull = |ports: &[Port]| ports.iter().map(|port| port.span).reduce(Span::hull);
    let mut names = Vec::new();
    for (export, index) in summary.objects.iter().zip(0..) {
        let (read, written) = (hull(summary.reads_of(index)), hull(summary.writes_of(index)));
        let Some(touched) = read.into_iter().chain(written).reduce(Span::hull) else { continue };
        for pointer in
            frame.image(instance, index).iter().filter(|it| frame.objects[it.object as usize].place != Place::Shared)
        {
            names.push((
                pointer.object,
                index,
                pointer.offset.span(touched),
                written.map(|it| pointer.offset.span(it)),
            ));
            // One export can be several pointers into one object, whose spans then mean different bytes.
            let is_blurred =
                export.kind == Kind::Loaded && !export.is_single && pointer.offset.range().as_exact().is_none();
            is_in_conflict[index as usize] |= is_blurred && written.is_some();
        }
    }
    names.sort_unstable_by_key(|name| name.0);
    for group in names.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1) {
        for &(_, index, touched, written) in group {
            let clashes = |other: &(u32, u32, Span, Option<Span>)| {
                other.1 != index
                    && (written.is_some_and(|it| it.overlaps(other.2))
                        || other.3.is_some_and(|it| it.overlaps(touched)))
            };
            is_in_conflict[index as usize] |= group.len() > MAX_COMPARED || group.iter().any(clashes);
        }
    }
    is_in_conflict
}

impl Analysis {
    /// Whether an object of a unit may be accessed behind the unit's back.
    pub fn is_weak(&self, id: u32, object: u32) -> bool {
        let Analyzed { frame, role, is_weak, .. } = self.of(id);
        match (frame.objects[object as usize].place, frame.objects[object as usize].kind) {
            (Place::Exported(export), _) => is_weak[export as usize],
            (Place::Owned { is_published }, _) => is_published && self.shared.is_contested(frame.var(id, object)),
            (Place::Shared, Kind::Symbol(_)) if *role == Role::Root => self.shared.is_contested(frame.var(id, object)),
            (Place::Shared, _) => !self.shared.is_empty(frame.var(id, object)),
        }
    }

    pub(super) fn find_weak_exports(&mut self) {
        let levels = std::mem::take(&mut self.levels);
        let analysis = &mut *self;
        super::top_down(&levels, |id| {
            let caller = analysis.of(id);
            let is_weak: Vec<bool> =
                (0..caller.frame.objects.len() as u32).map(|object| analysis.is_weak(id, object)).collect();
            let mut changed = Vec::new();
            for instance in caller.frame.instances.clone() {
                let (frame, callee) = (&analysis.of(id).frame, analysis.of(instance.callee));
                let is_settled = |(export, is_weak): (&super::frame::Export, &bool)| {
                    *is_weak || (export.reads.is_empty() && export.writes.is_empty())
                };
                if callee.summary.objects.iter().zip(&callee.is_weak).all(is_settled) {
                    continue;
                }
                let mut weak = conflicts(frame, &instance, &callee.summary);
                for (weak, index) in weak.iter_mut().zip(0..) {
                    *weak |= callee.is_weak[index as usize]
                        || frame.image(&instance, index).iter().any(|it| is_weak[it.object as usize]);
                }
                // What is loaded from a weak object may differ from one load to the next. Parents come first.
                callee.summary.links.iter().for_each(|link| weak[link.child as usize] |= weak[link.parent as usize]);
                if weak != callee.is_weak {
                    analysis.units[instance.callee as usize].is_weak = weak;
                    changed.push(instance.callee);
                }
            }
            changed
        });
        self.levels = levels;
    }
}
