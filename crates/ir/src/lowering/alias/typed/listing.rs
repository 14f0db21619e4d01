//! Lists the pointers, origins and calls of a solution, each with its vertex.

use super::activation::{Activations, Pointers};
use super::drawing::Drawing;
use super::facts::{Part, Text, TypedAliases, TypedOrigin, TypedPointer, TypedView};
use super::field_names::FieldNames;
use super::footprint::{Footprint, FootprintId, Footprints};
use crate::ids::IndexVec;
use crate::lowering::alias::records::{Call, Check, Origin, Pointer, PointerId, Records};
use crate::prepare::Prepared;
use crate::program::{Symbol, UnitId};
use crate::source_map::{FunctionId, LocationId};
use crate::typed::reading::{TypeId, Types};
use crate::typed_pointers::{Allocation, Holder, NodeId, Place, Position, Solution, Watched};
use crate::vertex::OriginKind;
use flare_core::Vertex;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

pub struct Listing<'a> {
    program: &'a Prepared,
    solution: &'a Solution,
    records: Records,
    /// By pointer.
    nodes: Vec<SmallVec<[NodeId; 1]>>,
    variables: Vec<(Option<FunctionId>, String, u32)>,
    origins: Vec<TypedOrigin>,
    texts: IndexSet<String, FxBuildHasher>,
    type_names: FxHashMap<TypeId, Text>,
    field_names: FieldNames<'a>,
}

struct Arguments<'a, 'b> {
    drawing: &'b mut Drawing<'a>,
    footprints: &'b mut Footprints<'a>,
    vertices: FxHashMap<NodeId, Vertex>,
}

impl Pointers for Arguments<'_, '_> {
    fn footprint(&mut self, node: NodeId) -> FootprintId {
        self.footprints.of(node)
    }

    fn footprints(&self) -> &IndexVec<FootprintId, Footprint> {
        &self.footprints.all
    }

    fn vertex(&mut self, node: NodeId) -> Vertex {
        let part = (node, self.footprints.of(node));
        *self.vertices.entry(node).or_insert_with(|| self.drawing.pointer(&[part], &self.footprints.all))
    }
}

impl<'a> Listing<'a> {
    pub fn of(program: &'a Prepared, solution: &'a Solution) -> (Drawing<'a>, Records, TypedAliases) {
        let mut this = Listing {
            program,
            solution,
            records: Records::default(),
            nodes: Vec::new(),
            variables: Vec::new(),
            origins: Vec::new(),
            texts: IndexSet::default(),
            type_names: FxHashMap::default(),
            field_names: FieldNames::new(&solution.layouts.types),
        };
        this.list_watched();
        this.list_globals();
        this.list_calls();
        let cells = this.list_cells();
        let inputs = solution.system.links.iter().flat_map(|link| link.inputs().map(|(_, node)| node));
        let mut drawing = Drawing::new(program, solution, this.nodes.iter().flatten().copied().chain(inputs));
        this.list_origins(&mut drawing);
        drawing.join_pools();

        let (mut footprints, mut pointers) = (Footprints::new(solution), Vec::new());
        for (pointer, nodes) in this.records.pointers.iter_mut().zip(&this.nodes) {
            let parts: SmallVec<[_; 1]> = nodes.iter().map(|&node| (node, footprints.of(node))).collect();
            pointer.forward = drawing.pointer(&parts, &footprints.all);
            let node = |id: NodeId| solution.system.nodes[id];
            let parts =
                parts.iter().map(|&(id, footprint)| Part { unit: node(id).unit, roots: node(id).roots, footprint });
            pointers.push(TypedPointer { ty: node(nodes[0]).ty, parts: parts.collect() });
        }
        let mut arguments =
            Arguments { drawing: &mut drawing, footprints: &mut footprints, vertices: FxHashMap::default() };
        let activations = Activations::new(program, solution, &mut arguments);
        let count = drawing.legend.vertex_count();
        this.records.pointers.iter_mut().for_each(|pointer| pointer.backward = Vertex(pointer.forward.0 + count));
        let view =
            |it: &crate::typed_pointers::View| TypedView { site: it.site, ty: it.ty, name: this.type_name(it.ty) };
        let views = solution.objects.views.iter().map(view).collect();
        let holders = this.holders(&drawing);
        let typed = TypedAliases {
            types: solution.layouts.types.clone(),
            activations,
            footprints: footprints.all,
            pointers,
            origins: this.origins,
            views,
            records: this.variables,
            cells,
            holders,
            texts: this.texts.into_iter().collect(),
        };
        (drawing, this.records, typed)
    }

    fn add(
        &mut self,
        name: Option<&String>,
        function: Option<FunctionId>,
        location: Option<LocationId>,
        node: NodeId,
    ) -> u32 {
        let location = location.filter(|&it| it != self.program.outside.location);
        self.records.pointers.push(Pointer {
            name: name.cloned(),
            function,
            location,
            backward: Vertex(0),
            forward: Vertex(0),
        });
        self.nodes.push([node].into());
        self.nodes.len() as u32 - 1
    }

    fn list_watched(&mut self) {
        let program = self.program;
        let mut watched = self.solution.system.watched.clone();
        watched.sort_by_key(|&(unit, _)| (program.unit(unit).body.function, unit));
        // The copies of a function share their variables.
        let mut known = FxHashMap::<_, u32>::default();
        for (unit, watched) in watched {
            let body = &program.unit(unit).body;
            let function = Some(body.function);
            match watched {
                Watched::Variable(id, node) => match known.get(&(function, id)) {
                    Some(&pointer) => self.nodes[pointer as usize].push(node),
                    None => {
                        let variable = &body.variables[id];
                        known.insert(
                            (function, id),
                            self.add(Some(&variable.name), function, Some(variable.location), node),
                        );
                    }
                },
                Watched::Record(id, node) => {
                    let pointer = self.add(None, function, Some(body.variables[id].location), node);
                    self.variables.push((function, body.variables[id].name.clone(), pointer));
                }
                Watched::Check { marker, location, operands } => {
                    let pointers = operands.map(|node| PointerId(self.add(None, function, Some(location), node)));
                    self.records.checks.push(Check { marker: marker.to_owned(), location, pointers });
                }
            }
        }
    }

    fn list_globals(&mut self) {
        let (program, solution) = (self.program, self.solution);
        for &(id, node) in &solution.globals {
            self.add(Some(&program.globals[id].name), None, program.globals[id].location, node);
        }
        for allocation in solution.system.allocations.iter().filter(|it| solution.layouts.types.record(it.ty).is_some())
        {
            if let Holder::Symbol(Symbol::Global(id)) = allocation.holder {
                let pointer = self.add(None, None, program.globals[id].location, allocation.node);
                self.variables.push((None, program.globals[id].name.clone(), pointer));
            }
        }
    }

    fn list_calls(&mut self) {
        let program = self.program;
        for (id, unit) in program.numbered_units().filter(|(_, unit)| program.is_analysed[unit.body.function]) {
            self.records.calls.extend(unit.sites.iter().map(|site| Call {
                location: site.location,
                callees: self.solution.functions_called(program, id, site),
                is_indirect: site.is_indirect,
            }));
        }
    }

    fn list_cells(&mut self) -> Vec<(crate::typed_pointers::SiteId, Option<Place>, u32)> {
        let solution = self.solution;
        let typed = solution.cells.iter().map(|(&(view, offset), &node)| {
            (solution.objects.views[view].site, Some(Place { view, position: Position::At(offset) }), node)
        });
        let untyped = solution.untyped_cells.iter().map(|&(site, node)| (site, None, node));
        let mut cells: Vec<_> = typed.chain(untyped).filter(|cell| !solution.places(cell.2).is_empty()).collect();
        cells.sort_unstable();
        cells.into_iter().map(|(site, place, node)| (site, place, self.add(None, None, None, node))).collect()
    }

    fn list_origins(&mut self, drawing: &mut Drawing) {
        let (solution, mut of_sites) = (self.solution, FxHashMap::default());
        for allocation in &solution.system.allocations {
            let site = solution.objects.site_of(allocation.place);
            of_sites.insert(site, allocation);
            if let Some(vertex) = drawing.origin(allocation.node) {
                let unit = solution.system.nodes[allocation.node].unit.filter(|_| allocation.is_wrapped);
                let wrapper = unit.map(|unit| self.program.unit(unit).body.function);
                let typed = TypedOrigin { site, ty: self.type_name(allocation.ty), is_member: false, wrapper };
                self.add_origin(allocation, vertex, typed);
            }
        }
        for &(place, vertex) in &drawing.members {
            let view = &solution.objects.views[place.view];
            let Some(&allocation) = of_sites.get(&view.site) else { continue };
            let ty = self.type_name(allocation.ty).or(self.type_name(view.ty));
            self.add_origin(allocation, vertex, TypedOrigin { site: view.site, ty, is_member: true, wrapper: None });
        }
    }

    fn add_origin(&mut self, allocation: &Allocation, vertex: Vertex, typed: TypedOrigin) {
        let (program, node) = (self.program, &self.solution.system.nodes[allocation.node]);
        let (name, location) = match allocation.holder {
            Holder::Symbol(Symbol::Function(id)) => {
                let function = program.source_map.function(id);
                (Some(function.symbol.clone()), function.location)
            }
            Holder::Symbol(Symbol::Global(id)) => {
                (Some(program.globals[id].name.clone()), program.globals[id].location)
            }
            _ if allocation.kind == OriginKind::Heap => (None, node.location),
            holder => (self.name(node.unit, holder), node.location),
        };
        let location = location.filter(|&it| it != program.outside.location);
        self.records.origins.push(Origin { kind: allocation.kind, name, location, vertex });
        self.origins.push(TypedOrigin { ty: typed.ty.filter(|_| allocation.kind != OriginKind::Function), ..typed });
    }

    fn holders(&mut self, drawing: &Drawing) -> Vec<Option<Text>> {
        let mut fields = FxHashMap::default();
        let mut text = |id: NodeId| {
            let node = &self.solution.system.nodes[id];
            let field = if let Holder::Field(record, offset) = node.holder { Some((record, offset)) } else { None };
            field.and_then(|field| fields.get(&field).copied()).or_else(|| {
                let text = self.name(node.unit, node.holder).map(|name| self.text(name))?;
                fields.extend(field.map(|field| (field, text)));
                Some(text)
            })
        };
        drawing.nodes.iter().map(|&node| text(node?)).collect()
    }

    fn name(&self, unit: Option<UnitId>, holder: Holder) -> Option<String> {
        match holder {
            Holder::Variable(id) => Some(self.program.unit(unit?).body.variables[id].name.clone()),
            Holder::Field(record, offset) => self.field_names.of(record, offset),
            Holder::Symbol(Symbol::Global(id)) => {
                Some(self.program.globals[id].name.clone()).filter(|it| !it.starts_with('.'))
            }
            Holder::Symbol(Symbol::Function(_)) | Holder::Nothing => None,
        }
    }

    fn text(&mut self, text: String) -> Text {
        Text(self.texts.insert_full(text).0 as u32)
    }

    fn type_name(&mut self, ty: TypeId) -> Option<Text> {
        let known = self.type_names.get(&ty).copied();
        (ty != Types::UNKNOWN).then(|| {
            known.unwrap_or_else(|| {
                let text = self.text(self.solution.layouts.types.describe(ty));
                *self.type_names.entry(ty).or_insert(text)
            })
        })
    }
}
