//! Follows `*row->target = row->value` object by object, as a table of options sets its variables.

use super::Solver;
use crate::lists::Lists;
use crate::typed_pointers::ids::{NodeId, PlaceId};
use crate::typed_pointers::limits::MAX_ROW_MOVES;
use crate::typed_pointers::objects::{Place, Position, SiteKind};
use crate::typed_pointers::system::{Access, Direction, Mode, Move, Shape, System, Visibility};
use rustc_hash::FxHashSet;

/// A store whose address is a `void *` field of the same object as its value.
#[derive(Clone)]
pub struct RowStore {
    pub row: NodeId,
    address: Field,
    value: Field,
    shape: Shape,
}

#[derive(Clone)]
struct Field {
    load: Access,
    /// The nodes that copy what is loaded, from the last one back.
    copies: Vec<NodeId>,
}

/// Takes such stores out of the system's accesses.
pub fn extract_row_stores(system: &mut System) -> Vec<RowStore> {
    let is_word = |it: &Access, direction| it.shape.mode == Mode::Pointer && it.shape.direction == direction;
    let reads = system.accesses.iter().filter(|it| it.shape.direction == Direction::Read);
    let loads: Lists<Access, NodeId> = Lists::grouped(system.nodes.len(), reads.map(|it| (it.value, *it)));
    let entering: Lists<Move, NodeId> = Lists::grouped(system.nodes.len(), system.moves.iter().map(|it| (it.to, *it)));
    let passed: FxHashSet<NodeId> = system.links.iter().flat_map(|link| &link.results).flatten().copied().collect();
    let is_passed = |node: NodeId| passed.contains(&node);
    let field = |end: NodeId| {
        let (mut node, mut copies) = (end, Vec::new());
        while copies.len() < MAX_ROW_MOVES && system.nodes[node].unit == system.nodes[end].unit {
            match (&loads[node], &entering[node]) {
                (&[load], []) if is_word(&load, Direction::Read) => return Some(Field { load, copies }),
                ([], &[edge]) if edge.step.is_none() && edge.visibility == Visibility::Drawn && !is_passed(node) => {
                    copies.push(std::mem::replace(&mut node, edge.from));
                }
                _ => break,
            }
        }
        None
    };
    let row_store = |store: &Access| {
        let address = field(store.address)
            .filter(|it| is_word(store, Direction::Write) && !system.nodes[it.load.value].is_typed())?;
        let value = field(store.value).filter(|it| it.load.address == address.load.address)?;
        Some(RowStore { row: address.load.address, address, value, shape: store.shape })
    };
    let stores: Vec<Option<RowStore>> = system.accesses.iter().map(row_store).collect();
    let mut is_kept = stores.iter().map(Option::is_none);
    system.accesses.retain(|_| is_kept.next().unwrap_or(true));
    stores.into_iter().flatten().collect()
}

#[derive(Default)]
pub struct Tables {
    pub stores: Vec<RowStore>,
    /// Each store by its number, with a row that it has been given.
    known: FxHashSet<(u32, PlaceId)>,
    /// Those of them on the heap, as long as they are only copies of other rows.
    copies: Vec<(u32, PlaceId)>,
}

impl Solver<'_> {
    pub fn add_row(&mut self, number: u32, row: PlaceId) {
        if !self.tables.known.insert((number, row)) {
            return;
        }
        let store = self.tables.stores[number as usize].clone();
        if self.is_copy(&store, row) { self.tables.copies.push((number, row)) } else { self.store_row(&store, row) }
    }

    /// One block may hold copies of many tables, so the store is made in their originals. Returns whether there was
    /// anything new.
    pub fn store_copied_rows(&mut self) -> bool {
        let (known, nodes) = (self.tables.known.len(), self.system.nodes.len());
        let mut copied = Vec::new();
        for (number, row) in std::mem::take(&mut self.tables.copies) {
            self.tables.known.remove(&(number, row));
            self.add_row(number, row);
            copied.push((number, self.objects.views[self.objects.places[row].view].ty));
        }
        copied.sort_unstable();
        copied.dedup();
        for (number, ty) in copied {
            for view in self.objects.views.indices() {
                for offset in self.layouts.positions(self.objects.views[view].ty, ty) {
                    let row = self.objects.place(view, Position::At(offset));
                    self.add_row(number, row);
                }
            }
        }
        (known, nodes) != (self.tables.known.len(), self.system.nodes.len())
    }

    fn is_copy(&self, store: &RowStore, row: PlaceId) -> bool {
        let Place { view, position } = self.objects.places[row];
        let site = &self.objects.sites[self.objects.views[view].site];
        let is_copied = |field: &Field| {
            let offset = field.load.shape.span.start();
            let is_own = self.layouts.of(site.ty).cell_at(offset).is_some();
            is_own && self.memory.cells.get(&(view, offset)).is_none_or(|cell| !self.memory.assigned.contains(cell))
        };
        let is_array =
            site.kind == SiteKind::Heap && site.ty == self.objects.views[view].ty && position == Position::At(0);
        is_array && is_copied(&store.address) && is_copied(&store.value)
    }

    fn store_row(&mut self, store: &RowStore, row: PlaceId) {
        let [address, value] = [&store.address, &store.value].map(|field| {
            let mut node = self.add_twin(field.load.value);
            self.access(Access { value: node, ..field.load }, row);
            for &copy in field.copies.iter().rev() {
                let twin = self.add_twin(copy);
                self.flow(std::mem::replace(&mut node, twin), twin);
            }
            node
        });
        self.add_access(Access { address, value, shape: store.shape });
    }
}
