//! Reads all functions, those of different contexts in parallel. Their locations and files are then numbered as if one
//! thread had read them in order, so nothing depends on how they were shared out.

use super::declarations::Sketch;
use super::function::FunctionReader;
use super::handles::{Layout, Val};
use super::locations::{Locations, Placement};
use super::reader::{ModuleReader, Outline};
use crate::ids::IndexVec;
use crate::program::Function;
use crate::source_map::{FunctionId, Location, SourceFile};
use indexmap::IndexMap;
use inkwell::targets::TargetData;
use rayon::prelude::*;

/// What one thread has read.
pub struct Batch<'m> {
    pub sketches: Vec<Sketch<'m>>,
    functions: Vec<Read>,
    /// In the order in which it met them.
    files: Vec<SourceFile>,
}

/// Its locations are numbered from zero, and their files as in its batch.
struct Read {
    id: FunctionId,
    function: Function,
    source_name: Option<String>,
    placement: Placement,
    locations: Vec<Location>,
    /// How many files the batch had met by its end.
    files: usize,
}

struct SharedOutline<'a, 'm>(&'a Outline<'m>);

// SAFETY: each thread follows only the handles of its own context, but for the types of globals. Those never change once
// LLVM has been asked for their sizes.
#[allow(unsafe_code)]
unsafe impl Sync for SharedOutline<'_, '_> {}

impl<'m> Batch<'m> {
    pub fn by_context(outline: &Outline<'m>, layout_text: &str, with_sketches: bool) -> Vec<Batch<'m>> {
        outline.globals.iter().filter_map(|global| global.held_type()).for_each(|ty| _ = outline.layout.size(ty));
        let mut shares = IndexMap::<_, Vec<_>>::new();
        for (function, id) in outline.functions.iter().zip((0..).map(FunctionId)) {
            shares.entry(function.context_key()).or_default().push(id);
        }
        let outline = &SharedOutline(outline);
        let read = move |share: Vec<FunctionId>| {
            let layout = TargetData::create(layout_text);
            let batch = Batch::read(outline.0, Layout::described_by(&layout), share, with_sketches);
            // SAFETY: it borrows only nodes, which belong to the modules and not to this layout.
            #[allow(unsafe_code)]
            unsafe {
                std::mem::transmute::<Batch<'_>, Batch<'m>>(batch)
            }
        };
        Vec::from_iter(shares.into_values()).into_par_iter().with_max_len(1).map(read).collect()
    }

    fn read(outline: &'m Outline<'m>, layout: Layout<'m>, ids: Vec<FunctionId>, with_sketches: bool) -> Batch<'m> {
        let (mut reader, mut sketches) = (outline.reader(layout), Vec::new());
        let read = |id: FunctionId| {
            let value = outline.functions[id.0 as usize];
            let ((mut function, source_name), mut placement) = (reader.declare(value), Placement::default());
            if !value.is_declaration() {
                reader.debug = reader.debug.around(value);
                let read = FunctionReader::read(&mut reader, id, value);
                sketches.extend(with_sketches.then(|| Sketch::of(&read, value)).flatten());
                (function.body, placement) = (Some(read.body), read.placement);
            }
            let map = &mut reader.locations.map;
            let (locations, files) = (std::mem::take(&mut map.locations), map.files.len());
            Read { id, function, source_name, placement, locations, files }
        };
        let functions = ids.into_iter().map(read).collect();
        Batch { sketches, functions, files: reader.locations.map.files }
    }
}

impl<'m> ModuleReader<'m> {
    /// With its name in the source.
    fn declare(&mut self, function: Val<'m>) -> (Function, Option<String>) {
        let subprogram = self.debug.attached_to(function);
        let declared = Function {
            signature: function.held_type().map(|ty| self.shapes.signature(ty)).unwrap_or_default(),
            body: None,
            is_exported: function.is_exported(),
            is_startup: false,
            has_sret: function.parameter_type_attribute(0, "sret").is_some(),
            deep_parameters: subprogram.and_then(|node| self.debug.deep_parameters(node)),
        };
        (declared, subprogram.and_then(|node| self.debug.name(node)))
    }
}

/// Fills in the functions, for which there are places already. Returns their placements, in order.
pub fn merge(
    batches: Vec<Batch>,
    functions: &mut IndexVec<FunctionId, Function>,
    locations: &mut Locations,
) -> Vec<Placement> {
    let (mut all, mut files) = (Vec::new(), Vec::new());
    for (number, batch) in batches.into_iter().enumerate() {
        all.extend(batch.functions.into_iter().map(|read| (number, read)));
        files.push((batch.files.into_iter(), Vec::new()));
    }
    all.sort_by_cached_key(|(_, read)| read.id);
    let mut number = |(batch, read): &(usize, Read)| {
        let (unmet, numbers) = &mut files[*batch];
        numbers.extend(unmet.take(read.files - numbers.len()).map(|file| locations.number_of(file)));
        let first = locations.map.locations.len() as u32;
        let renumbered = |it: &Location| Location { file: it.file.map(|file| numbers[file as usize]), ..*it };
        locations.map.locations.extend(read.locations.iter().map(renumbered));
        first
    };
    let firsts: Vec<u32> = all.iter().map(&mut number).collect();
    all.par_iter_mut().zip(firsts).for_each(|((_, Read { function, placement, .. }), first)| {
        let in_body = function.body.iter_mut().flat_map(|body| body.locations_mut());
        in_body.chain(&mut placement.function).chain(&mut placement.instructions).for_each(|it| it.0 += first);
    });
    let fill_in = |(_, read): (usize, Read)| {
        let info = &mut locations.map.functions[read.id.0 as usize];
        (info.source_name, info.location) = (read.source_name, read.placement.function);
        functions[read.id] = read.function;
        read.placement
    };
    all.into_iter().map(fill_in).collect()
}
