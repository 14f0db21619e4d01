//! Connects loads and stores to the cells of the places that they reach.
//!
//! A typed view has a cell for each pointer in it. Memory without a type has a *window* for each span that is accessed in
//! it, through which its site's views are read and written too.

use super::Solver;
use super::copies::Field;
use crate::program::offset::{Range, Span};
use crate::typed::reading::{TypeId, Types};
use crate::typed_pointers::ids::{NodeId, PlaceId, SiteId, ViewId};
use crate::typed_pointers::layout::{Cell, Landing, Step, VTABLE, Way};
use crate::typed_pointers::objects::{News, Objects, Place, Position, SiteKind};
use crate::typed_pointers::solving::cells::Window;
use crate::typed_pointers::system::{Access, Direction, Holder, Mode, Node, Role, Shape, System};
use smallvec::SmallVec;

/// What an access touches in a typed view.
#[derive(Default)]
struct Touched {
    cells: SmallVec<[Cell; 1]>,
    has_numbers: bool,
    /// It may lie past the view's end.
    beyond: Option<i32>,
}

fn role_of(cell: &Cell) -> Role {
    if cell.is_union() { Role::Union } else { Role::Value }
}

impl Solver<'_> {
    pub fn access(&mut self, access: Access, place: PlaceId) {
        let Place { view, position } = self.objects.places[place];
        let (Access { address, value, shape }, site) = (access, self.objects.views[view].site);
        let is_initialiser = self.system.nodes[value].unit.is_none() && self.system.nodes[address].unit.is_none();
        if self.objects.sites[site].is_constant && shape.direction == Direction::Write && !is_initialiser {
            return;
        }
        if self.objects.views[view].ty == Types::UNKNOWN || self.objects.sites[site].kind == SiteKind::Unreached {
            let span = match position {
                Position::At(offset) => shape.span.moved(Range::exact(offset.into())),
                _ if self.objects.sites[site].kind == SiteKind::Outside => shape.span,
                _ => Span::ALL,
            };
            // The structure does not start where the site does.
            let way = if position == Position::At(0) || !matches!(shape.way, Way::Field(_)) {
                shape.way
            } else {
                Way::Field(0)
            };
            let access = Access { shape: Shape { way, ..shape }, ..access };
            return self.access_untyped(access, site, span);
        }
        let (touched, is_bulk) = (self.touched(view, position, shape), matches!(shape.mode, Mode::Bulk | Mode::Bytes));
        for cell in &touched.cells {
            if cell.pointee == VTABLE && matches!(shape.mode, Mode::Bulk | Mode::Bytes | Mode::Piece) {
                continue;
            }
            let node = self.cell(view, cell);
            self.note(node, Some(address).filter(|_| !is_bulk));
            let is_copy = match shape.mode {
                Mode::Piece => self.system.nodes[value].holder == Holder::of(*cell),
                _ => is_bulk && !shape.span.is_exact(),
            };
            self.memory.assigned.extend((shape.direction == Direction::Write && !is_copy).then_some(node));
            match (shape.mode, shape.direction) {
                (Mode::Bulk, Direction::Read) if shape.span.is_exact() => self.flow(node, value + 1),
                (Mode::Bulk, Direction::Write) if shape.span.is_exact() || cell.field.is_none() => {
                    self.flow(value, node)
                }
                (Mode::Bulk | Mode::Bytes, _) => {}
                (_, direction) => self.transfer(direction, node, value),
            }
            if is_bulk {
                let is_bare = self.is_copied_bare(Place { view, position }, shape.span, cell);
                for cell in [Some(*cell), is_bare.then_some(cell.bare())].into_iter().flatten() {
                    let carrier = self.carrier(&cell);
                    self.transfer(shape.direction, node, carrier);
                    if shape.mode == Mode::Bulk {
                        self.note_copied_field(value, Field { direction: shape.direction, cell, carrier });
                    }
                }
            }
        }
        // A library may keep a pointer in a record that declares only bytes.
        let ty = self.objects.views[view].ty;
        let is_sealed =
            self.layouts.types.record(ty).is_some_and(|it| it.is_system) && self.layouts.is_pointer_free(ty);
        let is_storage = match (position, shape.way, shape.mode) {
            (Position::At(at), Way::Field(size), Mode::Pointer) => {
                self.layouts.is_pointer_free(ty) && !self.layouts.has_record_of(ty, at, size)
            }
            _ => false,
        };
        if is_sealed && shape.mode == Mode::Address {
            self.transfer(shape.direction, System::NUMBERS, value);
        } else if touched.has_numbers || is_storage && touched.beyond.is_none() {
            self.access_plain(access, shape.span);
        }
        if is_bulk && !shape.span.is_exact() && position == Position::At(0) {
            self.note_open_copy(view, shape.direction);
        }
        if let Some(start) = touched.beyond.filter(|_| self.objects.sites[site].kind != SiteKind::Declared) {
            self.access_untyped(access, site, shape.span.moved(Range::exact((start - shape.span.start()).into())));
        }
    }

    /// A pointer to one member may be copied as a bare word.
    fn is_copied_bare(&self, Place { view, position }: Place, span: Span, cell: &Cell) -> bool {
        let layout = self.layouts.of(self.objects.views[view].ty);
        matches!(position, Position::At(at) if layout.normalized(at.saturating_add(span.start())) == cell.offset)
            && (layout.parts_at(cell.offset).next().is_some_and(|it| self.layouts.types.record(it).is_none())
                || layout.arrays_around(cell.offset).any(|(_, element)| element == self.layouts.word()))
    }

    pub fn transfer(&mut self, direction: Direction, memory: NodeId, value: NodeId) {
        let (from, to) = direction.edge(memory, value);
        self.flow(from, to);
    }

    fn note(&mut self, memory: NodeId, address: Option<NodeId>) {
        let known = self.memory.addresses.entry(memory).or_insert(address);
        *known = known.filter(|_| *known == address);
    }

    fn touched(&self, view: ViewId, position: Position, shape: Shape) -> Touched {
        let (layout, word) = (self.layouts.of(self.objects.views[view].ty), self.layouts.word());
        let (span, mut touched) = (shape.span, Touched::default());
        let (size, is_word) = (span.breadth().1, span.is_exact() && span.breadth().1 <= word);
        let landings = match position {
            Position::At(offset) if span != Span::ALL => {
                let stride = if span.is_exact() || span.breadth().0 == size.into() { 0 } else { span.stride() };
                layout.landings(offset, Step { bytes: span.start(), stride, way: shape.way })
            }
            _ => [Landing::Anywhere].into_iter().collect(),
        };
        for landing in landings {
            let bytes = match landing {
                Landing::At(start) => {
                    let end = start.saturating_add(size);
                    // Bytes that run on into the next element touch all of one.
                    let spilt =
                        layout.arrays_around(start).filter(|&(first, element)| size > word && end - first > element);
                    let first = spilt
                        .filter(|it| it.0 > 0 || span.is_exact() || layout.arrays_around(start).count() > 1)
                        .map(|it| it.0)
                        .min();
                    first.unwrap_or(start)..end
                }
                Landing::Anywhere if shape.mode == Mode::Number => 0..0,
                Landing::Anywhere => 0..i32::MAX,
                Landing::Past(start) if shape.way != Way::Element && is_word && !layout.has_vtable => {
                    touched.beyond = Some(start);
                    continue;
                }
                Landing::Past(_) | Landing::Before => continue,
            };
            let cells = &layout.cells[layout.cells_in(bytes, word)];
            touched.has_numbers |= cells.is_empty()
                && is_word
                && matches!(shape.mode, Mode::Address | Mode::Number)
                && (shape.mode == Mode::Number
                    || matches!(landing, Landing::At(at) if self.is_word_of_scalars(view, at)));
            // An integer in a union is copied as any other, and may be any pointer.
            touched.has_numbers |=
                matches!(shape.mode, Mode::Address | Mode::Number) && is_word && cells.iter().any(|it| it.has_number);
            touched.cells.extend_from_slice(cells);
        }
        touched
    }

    /// Whether a pointer could be kept there as an integer, or in an array of characters.
    fn is_word_of_scalars(&self, view: ViewId, offset: i32) -> bool {
        let ty = self.objects.views[view].ty;
        let is_in_text = || self.layouts.of(ty).arrays_around(offset).any(|(_, element)| element == 1);
        self.layouts
            .scalar_at(ty, offset)
            .is_some_and(|it| self.layouts.types[it].size == self.layouts.types.word || is_in_text())
    }

    fn access_plain(&mut self, Access { value, shape, .. }: Access, span: Span) {
        let direction = shape.direction;
        match (shape.mode, direction) {
            (Mode::Bytes, _) => {}
            (Mode::Bulk, _) => self.note_copied_site(value, (direction, Objects::PLAIN_SITE)),
            // Only a model says that a buffer may hold pointers anywhere.
            _ if shape.span.breadth().1 > self.layouts.word() => {}
            (Mode::Number, Direction::Write) if self.memory.was_pointer.get(value) != Some(&true) => {}
            (Mode::Number, Direction::Read) if self.memory.becomes_pointer.get(value) != Some(&true) => {}
            (Mode::Number | Mode::Address, _) => self.transfer(direction, System::NUMBERS, value),
            // A word of no known type would join all of them.
            (Mode::Piece, _) if !self.system.nodes[value].is_typed() => {}
            (Mode::Piece, _) => {
                let carrier = self.carrier(&Cell::new(0, self.system.nodes[value].ty, None));
                self.transfer(direction, carrier, value);
            }
            (Mode::Pointer, Direction::Read) => {
                [System::COPIED, System::SPILT].into_iter().for_each(|cell| self.flow(cell, value))
            }
            (Mode::Pointer, Direction::Write) => self.flow(value, System::COPIED),
        }
        if shape.mode == Mode::Pointer && span.is_exact() && matches!(shape.way, Way::Field(_)) {
            let window = self.window(Objects::PLAIN_SITE, Window { span, way: shape.way, direction });
            self.transfer(direction, window, value);
        }
    }

    fn access_untyped(&mut self, access: Access, site: SiteId, span: Span) {
        let Access { address, value, shape } = access;
        match (self.objects.sites[site].kind, shape.mode) {
            (SiteKind::Plain, _) => self.access_plain(access, span),
            (SiteKind::Heap, Mode::Bulk | Mode::Bytes) => {
                self.objects.spill(site);
                if shape.mode == Mode::Bulk {
                    self.note_copied_site(value, (shape.direction, site));
                }
            }
            (SiteKind::Function(_), _) | (SiteKind::Table, Mode::Number | Mode::Bulk) | (_, Mode::Bytes) => {}
            (SiteKind::Outside, Mode::Bulk) if shape.direction == Direction::Write => {}
            // No run gets here, and one such object stands for all, so nothing may pass through it.
            (SiteKind::Unreached, mode) => {
                let origin =
                    self.memory.unreached.filter(|_| shape.direction == Direction::Read && mode == Mode::Pointer);
                let is_dead =
                    self.system.nodes[address].unit.is_some_and(|unit| self.is_live.get(unit) == Some(&false));
                if let Some(origin) = origin.filter(|_| is_dead) {
                    // For the graph it comes from the same function's parameter, not from all of them.
                    let places = self.states[self.leaders[origin]].places.clone();
                    self.give(value, places.blocks());
                    self.flows.push((address, value));
                }
            }
            (kind, Mode::Number) if span == Span::ALL && kind != SiteKind::Declared => self.access_plain(access, span),
            _ => {
                let way = if span.is_exact() { shape.way } else { Way::Either };
                let window = self.window(site, Window { span, way, direction: shape.direction });
                self.note(window, Some(address));
                self.transfer(shape.direction, window, value);
                if shape.mode == Mode::Bulk && shape.direction == Direction::Write {
                    self.flow(value + 1, window);
                }
            }
        }
    }

    fn cell(&mut self, view: ViewId, cell: &Cell) -> NodeId {
        self.memory.cells.get(&(view, cell.offset)).copied().unwrap_or_else(|| {
            let holder = Holder::of(*cell);
            let node = if self.shares_fields(view) && cell.pointee != VTABLE {
                self.carrier(cell)
            } else {
                self.add_node(Node { role: role_of(cell), ..Node::shared(cell.pointee, holder) })
            };
            self.memory.cells.insert((view, cell.offset), node);
            node
        })
    }

    fn shares_fields(&self, view: ViewId) -> bool {
        let site = &self.objects.sites[self.objects.views[view].site];
        site.kind == SiteKind::Plain || (site.is_spilt || site.is_pooled) && !site.is_foreign() && !site.is_constant
    }

    pub fn shared_cell(&mut self, view: ViewId, cell: &Cell) -> NodeId {
        let node = self.cell(view, cell);
        self.note(node, None);
        self.memory.assigned.insert(node);
        node
    }

    pub fn carrier(&mut self, cell: &Cell) -> NodeId {
        let field = cell.field.unwrap_or((cell.pointee, u32::MAX));
        self.memory.carriers.get(&field).copied().unwrap_or_else(|| {
            let node = self
                .add_node(Node { role: role_of(cell), ..Node::shared(cell.pointee, Holder::Field(field.0, field.1)) });
            if cell.field.is_none() {
                if cell.pointee != Types::UNKNOWN {
                    self.flow(System::COPIED, node);
                }
                self.flow(node, System::SPILT);
            }
            self.note(node, None);
            self.memory.carriers.insert(field, node);
            node
        })
    }

    fn window(&mut self, site: SiteId, window: Window) -> NodeId {
        if let Some(&node) = self.memory.window_ids.get(&(site, window)) {
            return node;
        }
        let node = self.add_node(Node::shared(Types::UNKNOWN, Holder::Nothing));
        self.memory.window_ids.insert((site, window), node);
        let others = self.memory.windows.entry(site).or_default();
        let facing = others.iter().filter(|(it, _)| window.faces(*it));
        let facing: Vec<NodeId> = facing.map(|&(_, other)| other).collect();
        others.push((window, node));
        facing.into_iter().for_each(|other| self.transfer(window.direction, other, node));
        self.note_window(site, (window, node));
        self.objects.sites[site].views.clone().into_iter().for_each(|view| self.look_through(window, node, view));
        self.memory
            .insets
            .get(&site)
            .cloned()
            .unwrap_or_default()
            .into_iter()
            .for_each(|inset| self.look_into(window, node, inset));
        node
    }

    fn look_into(&mut self, window: Window, node: NodeId, (view, start): (ViewId, i32)) {
        let span = window.span.moved(Range::exact((-start).into()));
        self.look_through(Window { span, way: Way::Field(0), ..window }, node, view);
    }

    fn look_through(&mut self, Window { span, way, direction }: Window, window: NodeId, view: ViewId) {
        let (ty, kind) = (self.objects.views[view].ty, self.objects.sites[self.objects.views[view].site].kind);
        let is_meant = match way {
            Way::Field(size) => self.layouts.has_record_of(ty, 0, size),
            // A pointer that is sought in a record finds its members by itself.
            _ => span.is_exact() || kind == SiteKind::Outside || self.layouts.types.record(ty).is_none(),
        };
        if !is_meant {
            return;
        }
        for cell in &self.touched(view, Position::At(0), Shape { span, way, mode: Mode::Pointer, direction }).cells {
            let node = self.shared_cell(view, cell);
            self.note(window, None);
            self.transfer(direction, node, window);
        }
    }

    pub fn hear(&mut self, news: News) {
        match news {
            News::View(view) => self.add_view(view),
            News::Spill(view) if self.objects.sites[self.objects.views[view].site].is_foreign() => {}
            News::Spill(view) => self.spill(view),
            News::Text(site) => self.offer_text_to_followers(site),
            News::Bare(view, offset) => {
                let Some(cell) = self.layouts.of(self.objects.views[view].ty).cell_at(offset) else { return };
                let [node, carrier] = [self.shared_cell(view, cell), self.carrier(&cell.bare())];
                self.flow(node, carrier);
                self.flow(carrier, node);
            }
            News::Inset(view, start) => {
                let site = self.objects.views[view].site;
                let insets = self.memory.insets.entry(site).or_default();
                if !insets.contains(&(view, start)) {
                    insets.push((view, start));
                    for (window, node) in self.memory.windows.get(&site).cloned().unwrap_or_default() {
                        self.look_into(window, node, (view, start));
                    }
                }
            }
            News::Overlay(base, view, start) => {
                let [outer, inner] = [base, view].map(|it| self.layouts.of(self.objects.views[it].ty));
                for cell in &inner.cells {
                    let Some(under) = outer.cell_at(outer.normalized(start.saturating_add(cell.offset))) else {
                        continue;
                    };
                    let [first, second] = [self.shared_cell(base, under), self.shared_cell(view, cell)];
                    self.flow(first, second);
                    self.flow(second, first);
                }
            }
        }
    }

    fn add_view(&mut self, view: ViewId) {
        let (site, ty) = (self.objects.views[view].site, self.objects.views[view].ty);
        let kind = self.objects.sites[site].kind;
        for (window, node) in self.memory.windows.get(&site).cloned().unwrap_or_default() {
            self.look_through(window, node, view);
        }
        self.offer_to_followers(view);
        self.extend_open_copies(view);
        self.recover(view);
        if self.shares_fields(view) || self.objects.sites[site].is_constant && self.objects.sites[site].is_spilt {
            self.spill(view);
        }
        // A virtual call on an object in plain data may read its table with no cast to be seen.
        if let Some(cell) = self.layouts.of(ty).cell_at(0).filter(|it| it.pointee == VTABLE && kind == SiteKind::Plain)
        {
            let table = self.shared_cell(view, cell);
            self.flow(table, System::SPILT);
        }
        if matches!(kind, SiteKind::Heap | SiteKind::Plain | SiteKind::Outside) {
            self.join_beginnings(view, site, ty);
        }
    }

    fn recover(&mut self, view: ViewId) {
        let site = self.objects.views[view].site;
        for index in 0..self.memory.recovered.len() {
            let records = self.memory.recovered[index].1;
            if site != Objects::PLAIN_SITE && self.offer(records, view) {
                self.flows.extend(self.memory.outlets[site].iter().map(|&outlet| (outlet, records)));
            }
        }
    }

    /// Records in plain data may be copied as bytes, and found again by casts. So those of one type share their fields.
    fn spill(&mut self, view: ViewId) {
        for cell in self.layouts.of(self.objects.views[view].ty).cells.iter().filter(|cell| cell.pointee != VTABLE) {
            let [node, carrier] = [self.shared_cell(view, cell), self.carrier(cell)];
            self.flow(node, carrier);
            if !self.objects.sites[self.objects.views[view].site].is_constant {
                self.flow(carrier, node);
            }
        }
    }

    /// Untyped memory may be used as a record here, and as the one that this begins with there.
    fn join_beginnings(&mut self, view: ViewId, site: SiteId, ty: TypeId) {
        for larger in self.memory.beginning_with.get(&(site, ty)).cloned().unwrap_or_default() {
            self.objects.overlay(view, larger, Some(0));
        }
        for part in self.layouts.of(ty).parts_at(0).filter(|&part| !self.layouts.is_scalar(part)) {
            let others = self.memory.beginning_with.entry((site, part)).or_default();
            let smaller = others.iter().copied().find(|&other| self.objects.views[other].ty == part);
            others.push(view);
            smaller.into_iter().for_each(|smaller| self.objects.overlay(smaller, view, Some(0)));
        }
    }
}
