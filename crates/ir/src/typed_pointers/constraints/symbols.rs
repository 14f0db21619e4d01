//! Globals and functions: a node for the address of each, and what the globals hold at the start.

use crate::ids::IndexVec;
use crate::prepare::Prepared;
use crate::program::offset::{Offset, Span};
use crate::program::{GlobalId, Symbol, UnitId};
use crate::source_map::FunctionId;
use crate::typed::reading::{TypeId, Types};
use crate::typed_pointers::ids::NodeId;
use crate::typed_pointers::layout::{Layouts, Step, Way};
use crate::typed_pointers::objects::{Objects, SiteKind};
use crate::typed_pointers::system::{Access, Allocation, Direction, Holder, Mode, Node, Shape, System, Visibility};
use crate::typed_pointers::typing::Typing;
use crate::vertex::OriginKind;

pub struct Symbols {
    globals: IndexVec<GlobalId, NodeId>,
    functions: IndexVec<FunctionId, NodeId>,
    /// What each global pointer variable holds.
    pub variables: Vec<(GlobalId, NodeId)>,
    /// The memory of code outside the program, and what that holds.
    pub outside: NodeId,
    pub outside_contents: NodeId,
    /// What a function that nothing calls is given.
    pub unreached: NodeId,
}

/// Whether code outside the program calls it.
pub fn is_entry(program: &Prepared, unit: UnitId) -> bool {
    let id = unit.as_function();
    program
        .functions
        .get(id)
        .is_some_and(|it| it.is_startup || program.outside.main.map_or(it.is_exported, |it| it == id))
}

pub fn step_of(offset: Offset, way: Way) -> Step {
    let (bytes, stride) = offset.range().start_and_stride();
    Step { bytes, stride, way }
}

/// The offset from a global of this type is a sum, of the steps to an element and to a member of that.
pub fn step_in_global(layouts: &Layouts, ty: TypeId, offset: Offset, way: Way) -> Step {
    let (step, layout) = (step_of(offset, way), layouts.of(ty));
    if layouts.types.record(ty).is_none() || layout.is_open || layout.size == 0 {
        return step;
    }
    let bytes = step.bytes.rem_euclid(layout.size);
    match (bytes, step.stride % layout.size) {
        (0, 0) => step,
        (_, 0) => Step { bytes, stride: 0, way: if way == Way::Element { Way::Field(0) } else { way } },
        _ if offset.range().may_be_negative() => Step::ANY,
        _ => Step { bytes, way: Way::Either, ..step },
    }
}

impl Symbols {
    pub fn add(program: &Prepared, typing: &Typing, system: &mut System, objects: &mut Objects) -> Symbols {
        let Typing { layouts, globals: declared, .. } = typing;
        let mut add = |site: SiteKind, kind: OriginKind, holder: Holder, ty: TypeId| {
            let pointee = layouts.pointee(ty);
            let place = if layouts.is_scalar(pointee) { Objects::PLAIN } else { objects.allocate(site, pointee) };
            let node = system.nodes.push(Node::shared(pointee, holder));
            system.seeds.push((node, place));
            system.allocations.push(Allocation { node, place, kind, holder, ty, is_wrapped: false });
            node
        };
        let mut globals = IndexVec::<GlobalId, NodeId>::new();
        for (id, global) in program.globals.iter_enumerated() {
            let ty = typing.at_address(program, Symbol::Global(id)).unwrap_or(Types::UNKNOWN);
            let holder = Holder::Symbol(Symbol::Global(id));
            globals.push(match global.is_outside {
                true => add(SiteKind::Outside, OriginKind::External, holder, Types::UNKNOWN),
                false if global.is_vtable && !global.is_external => {
                    add(SiteKind::Table, OriginKind::Global, holder, ty)
                }
                false => add(SiteKind::Declared, OriginKind::Global, holder, ty),
            });
        }
        let function = |id| {
            add(SiteKind::Function(id), OriginKind::Function, Holder::Symbol(Symbol::Function(id)), Types::FUNCTION)
        };
        let functions = program.functions.indices().map(function).collect();
        let unreached = add(SiteKind::Unreached, OriginKind::External, Holder::Nothing, Types::UNKNOWN);
        for (node, place) in system.seeds.iter().copied().filter(|seed| seed.1 != Objects::PLAIN) {
            let (site, global) = (objects.site_of(place), globals.binary_search(&node).ok());
            objects.sites[site].is_constant = global.is_some_and(|it| program.globals[it].is_constant);
        }
        let outside = globals[program.outside.shared_memory];
        let outside_contents = system.nodes.push(Node::shared(Types::UNKNOWN, Holder::Nothing));
        let mut symbols = Symbols { globals, functions, variables: Vec::new(), outside, outside_contents, unreached };
        symbols.fill(program, layouts, declared, system);
        symbols
    }

    pub fn node(&self, symbol: Symbol) -> NodeId {
        match symbol {
            Symbol::Global(id) => self.globals[id],
            Symbol::Function(id) => self.functions[id],
        }
    }

    /// The global whose address a node is.
    pub fn global_at(&self, node: NodeId) -> Option<GlobalId> {
        self.globals.binary_search(&node).ok()
    }

    fn access(address: NodeId, span: Span, direction: Direction, value: NodeId) -> Access {
        Access { address, value, shape: Shape { span, way: Way::Either, mode: Mode::Pointer, direction } }
    }

    fn fill(&mut self, program: &Prepared, layouts: &Layouts, declared: &[Option<TypeId>], system: &mut System) {
        let word = Span::bytes(0, program.word);
        for (id, global) in program.globals.iter_enumerated() {
            let (address, ty) = (self.globals[id], declared.get(id.index()).copied().flatten());
            let object = system.nodes[address].ty;
            for pointer in &global.initial_pointers {
                let layout = layouts.of(object);
                let offset = layout.normalized(pointer.at.start().rem_euclid(layout.size.max(1)));
                let cell = layout.cell_at(offset).filter(|_| pointer.at.breadth().1 == layouts.word());
                let mut value = self.node(pointer.target);
                let step = step_in_global(layouts, system.nodes[value].ty, pointer.offset, Way::Element);
                let wanted = cell.map_or(Types::UNKNOWN, |it| it.pointee);
                if !step.is_none() || wanted != Types::UNKNOWN && wanted != system.nodes[value].ty {
                    let converted = system.nodes.push(Node::shared(wanted, Holder::Nothing));
                    system.add_move(std::mem::replace(&mut value, converted), converted, step, Visibility::Drawn);
                }
                let span = cell.map_or(if global.is_outside { Span::ALL } else { pointer.at }, |cell| {
                    Span::bytes(cell.offset as u64, program.word)
                });
                let mode = if cell.is_none() && object != Types::UNKNOWN { Mode::Address } else { Mode::Pointer };
                let shape = Shape { span, way: Way::Field(0), mode, direction: Direction::Write };
                system.accesses.push(Access { address, value, shape });
            }
            if global.is_pointer {
                let pointee = ty.map_or(Types::UNKNOWN, |ty| layouts.held_by(ty));
                let value = system.nodes.push(Node::shared(pointee, Holder::Symbol(Symbol::Global(id))));
                system.accesses.push(Symbols::access(address, word, Direction::Read, value));
                self.variables.push((id, value));
            }
        }
        system.add_move(self.outside, self.outside_contents, Step::NONE, Visibility::Drawn);
        if program.outside.main.is_none() {
            system.accesses.push(Symbols::access(self.outside, Span::ALL, Direction::Read, self.outside_contents));
            for &global in &program.exported_variables {
                system.add_move(self.globals[global], self.outside_contents, Step::NONE, Visibility::Drawn);
            }
        }
    }
}
