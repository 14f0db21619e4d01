//! Reads one function: a rule for every instruction but calls.

use super::addressing::{self, without_casts};
use super::handles::{Block, Opcode, Ty, Val};
use super::locations::Placement;
use super::metadata::{Binding, Node};
use super::reader::ModuleReader;
use super::shapes::Leaf;
use crate::program::body::{
    Body, Call, Callee, Class, Effect, Length, Payload, Transfer, Update, Value, Values, Variable,
};
use crate::program::offset::{Offset, Span};
use crate::program::{BlockId, VariableId};
use crate::source_map::{FunctionId, LocationId};
use crate::vertex::{OriginKind, VertexKind};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub struct FunctionReader<'r, 'm> {
    pub module: &'r mut ModuleReader<'m>,
    pub body: Body,
    /// Of the instruction being read.
    pub location: LocationId,
    pub placement: Placement,
    values: FxHashMap<Val<'m>, Values>,
    variables: FxHashMap<Node<'m>, VariableId>,
}

impl<'r, 'm> FunctionReader<'r, 'm> {
    pub fn read(module: &'r mut ModuleReader<'m>, id: FunctionId, function: Val<'m>) -> FunctionReader<'r, 'm> {
        module.locations.start_function();
        let subprogram = module.debug.attached_to(function);
        let location = match subprogram {
            Some(node) => module.locations.of(id, node),
            None => module.locations.unplaced(id, None),
        };
        let body = Body::new(id, location);
        let is_in_library = subprogram.is_some_and(|node| module.locations.is_in_library(node));
        let placement = Placement { function: Some(location), instructions: Vec::new(), is_in_library };
        let (values, variables) = Default::default();
        let mut reader = FunctionReader { module, body, location, placement, values, variables };
        reader.read_signature(function);

        // Block 0 is kept for what happens on entry.
        let blocks: FxHashMap<Block, BlockId> = function.blocks().zip((1..).map(BlockId::new)).collect();
        reader.body.blocks[BlockId::ENTRY].push(BlockId::ENTRY + 1);
        for block in function.blocks() {
            let mut successors: SmallVec<_> = block.successors().filter_map(|it| blocks.get(&it).copied()).collect();
            successors.sort_unstable();
            successors.dedup();
            reader.body.current_block = reader.body.blocks.push(successors);
            for instruction in block.instructions() {
                reader.module.debug.bindings(instruction).for_each(|binding| reader.bind(binding));
                reader.locate(instruction);
                reader.read_instruction(instruction);
            }
        }
        if subprogram.is_none() {
            reader.name_registers(function);
        }
        reader
    }

    /// The one scalar of a value that has been read.
    pub fn value_of(&self, value: Val<'m>) -> Option<Value> {
        let values = self.values.get(&value).or_else(|| self.values.get(&without_casts(value)))?;
        if let [only] = values[..] { Some(only) } else { None }
    }

    pub fn variables(&self) -> impl Iterator<Item = (VariableId, Node<'m>)> {
        self.variables.iter().map(|(&node, &id)| (id, node))
    }

    fn locate(&mut self, instruction: Val<'m>) {
        let (locations, function) = (&mut self.module.locations, self.body.function);
        self.location = match self.module.debug.attached_to(instruction) {
            Some(node) => locations.of(function, node),
            // Reports tell call sites apart by their locations.
            None if instruction.is_call() => {
                locations.unplaced(function, locations.map.location(self.body.location).file)
            }
            None => self.body.location,
        };
        self.placement.instructions.push(self.location);
    }

    fn read_signature(&mut self, function: Val<'m>) {
        for (parameter, position) in function.parameters().zip(0..) {
            let values = self.define(parameter, VertexKind::Parameter);
            self.body.parameters.extend(values.iter().copied());
            if function.parameter_type_attribute(position, "sret").is_none() {
                self.body.source_parameters.push(values.clone());
            }
            if let (Some(ty), &[from]) = (function.parameter_type_attribute(position, "byval"), &values[..]) {
                let size = self.module.shapes.layout.size(ty);
                let to = self.body.allocate(OriginKind::Stack, size, self.location);
                let length = size.map_or(Length::Unknown(Value::NONE), Length::Bytes);
                let cuts = self.module.shapes.cuts(ty);
                self.body.push(Effect::Copy { to, from, length, cuts, location: self.location });
                self.values.insert(parameter, Values::from_slice(&[to]));
            }
        }
        let signature = function.held_type().map(|ty| self.module.shapes.signature(ty)).unwrap_or_default();
        if signature.is_variadic {
            let arguments = self.body.temporary(Class::Pointer);
            self.body.parameters.push(arguments);
        }
        self.body.results = signature.results.iter().map(|&class| self.body.temporary(class)).collect();
    }

    /// The scalars of an operand.
    pub fn get(&mut self, value: Val<'m>) -> Values {
        if let Some(values) = self.values.get(&value) {
            return values.clone();
        }
        let plain = without_casts(value);
        if let Some(values) = self.values.get(&plain) {
            return values.clone();
        }
        let shape = self.module.shapes.of(plain.ty());
        if plain.as_integer().is_some() {
            return shape.iter().map(|_| Value::NONE).collect();
        }
        let values: Values = if plain.is_constant() {
            self.constant(plain, &shape)
        } else {
            shape.iter().map(|leaf| self.body.temporary(leaf.class)).collect()
        };
        self.values.insert(plain, values.clone());
        values
    }

    fn constant(&mut self, constant: Val<'m>, shape: &[Leaf]) -> Values {
        let pointers = self.module.symbols.addresses_in(self.module.shapes.layout, constant);
        let scalar = |leaf: &Leaf| {
            let inside = pointers.iter().filter(|pointer| pointer.at.overlaps(Span::bytes(leaf.offset, leaf.size)));
            let addresses: Values = (inside.map(|pointer| {
                let start = self.body.address_of(pointer.target);
                let address = self.body.shifted(start, pointer.offset);
                self.body.fields.extend(self.module.field_at(pointer.target, pointer.offset).map(|it| (address, it)));
                address
            }))
            .collect();
            match addresses[..] {
                [] => Value::NONE,
                [only] if leaf.class == Class::Pointer => only,
                _ => {
                    let any = self.body.temporary(leaf.class);
                    addresses.iter().for_each(|&address| self.body.add_move(address, any, Transfer::COPY));
                    any
                }
            }
        };
        shape.iter().map(scalar).collect()
    }

    pub fn operand(&mut self, instruction: Val<'m>, index: u32) -> Values {
        instruction.operand(index).map(|operand| self.get(operand)).unwrap_or_default()
    }

    pub fn scalar(&mut self, instruction: Val<'m>, index: u32) -> Value {
        self.operand(instruction, index).first().copied().unwrap_or(Value::NONE)
    }

    /// The scalars of a result, now that it is known what makes them.
    pub fn define(&mut self, value: Val<'m>, kind: VertexKind) -> Values {
        let values = self.get(value);
        for value in &values {
            if let Some(info) = self.body.values.get_mut(*value) {
                (info.kind, info.location) = (kind, self.location);
            }
        }
        values
    }

    /// Lane by lane where the shapes agree, otherwise from all to all.
    pub fn connect(&mut self, from: &[Value], to: &[Value], transfer: Transfer) {
        for (i, &target) in to.iter().enumerate() {
            let sources = if from.len() == to.len() { &from[i..=i] } else { from };
            sources.iter().for_each(|&source| self.body.add_move(source, target, transfer));
        }
    }

    /// Defines the result from the operands; the last transfer serves for all that remain.
    pub fn compute(&mut self, instruction: Val<'m>, kind: VertexKind, transfers: &[Transfer]) {
        let to = self.define(instruction, kind);
        let count = instruction.call_parts().map_or(instruction.operand_count(), |(_, _, arguments)| arguments);
        for index in 0..count {
            let from = self.operand(instruction, index);
            self.connect(&from, &to, transfers[(index as usize).min(transfers.len() - 1)]);
        }
    }

    /// A copy of `value` that marks this instruction as a step.
    pub fn step(&mut self, value: Value, kind: VertexKind) -> Value {
        if !value.is_some() {
            return value;
        }
        let step = self.body.value(self.body.class(value), kind, self.location);
        self.body.add_move(value, step, Transfer::COPY);
        step
    }

    pub fn load(&mut self, to: &[Value], ty: Ty<'m>, address: Value) {
        for (&to, leaf) in to.iter().zip(self.module.shapes.of(ty).iter()) {
            self.body.load(to, address, Span::bytes(leaf.offset, leaf.size), Payload::Pointers);
        }
    }

    pub fn store(&mut self, value: Option<Val<'m>>, address: Value, update: Update) {
        let Some(value) = value else { return };
        for (from, leaf) in self.get(value).into_iter().zip(self.module.shapes.of(value.ty()).iter()) {
            let (from, span) = (self.step(from, VertexKind::Store), Span::bytes(leaf.offset, leaf.size));
            self.body.store(address, span, from, if span.is_exact() { update } else { Update::Add });
        }
    }

    fn read_instruction(&mut self, instruction: Val<'m>) {
        use Opcode::*;
        use Transfer::{Data, Distance, Mix, Scramble, Shift};
        use VertexKind::{Compute, Plumbing};
        const COPY: Transfer = Transfer::COPY;
        let Some(opcode) = instruction.opcode() else { return };
        let number = |index| instruction.operand(index).and_then(Val::as_integer);
        let is_address = |index| {
            instruction.operand(index).is_some_and(|it| {
                it.operand(0).is_some_and(|of| of.ty().is_pointer()) && it.opcode() != Some(LLVMLoad) && !it.is_call()
            })
        };
        match opcode {
            LLVMBr | LLVMSwitch | LLVMIndirectBr | LLVMUnreachable | LLVMFence | LLVMCatchRet => {}
            LLVMRet => {
                for (from, to) in self.operand(instruction, 0).into_iter().zip(self.body.results.clone()) {
                    let step = self.step(from, VertexKind::Return);
                    self.body.add_move(step, to, COPY);
                }
                self.body.push(Effect::Return);
            }
            LLVMCall | LLVMInvoke | LLVMCallBr => self.read_call(instruction),
            // The exception itself travels through the models of the runtime's functions.
            LLVMLandingPad | LLVMCleanupPad => self.body.catches = true,
            LLVMCatchPad => {
                self.body.catches = true;
                self.read_opaque(instruction, instruction.operand_count());
            }
            LLVMResume | LLVMCleanupRet | LLVMCatchSwitch => self.body.push(Effect::Unwind),
            LLVMAlloca => self.read_alloca(instruction),
            LLVMLoad => self.read_load(instruction),
            LLVMStore => {
                let address = self.scalar(instruction, 1);
                self.store(instruction.operand(0), address, Update::Overwrite);
            }
            LLVMAtomicRMW | LLVMAtomicCmpXchg => self.read_atomic(instruction, opcode),
            LLVMVAArg => {
                let (list, arguments) = (self.scalar(instruction, 0), self.body.temporary(Class::Pointer));
                let target = self.module.target;
                self.body.load(
                    arguments,
                    list,
                    target.va_list.unwrap_or(Span::bytes(0, target.word)),
                    Payload::Pointers,
                );
                for to in self.define(instruction, VertexKind::Load) {
                    self.body.load(to, arguments, Span::ALL, Payload::Pointers);
                }
            }
            LLVMGetElementPtr => {
                let layout = self.module.shapes.layout;
                let mut chosen = addressing::chosen_steps(layout, instruction).unwrap_or_default();
                let step = chosen.pop().unwrap_or_else(|| addressing::step(layout, instruction));
                let is_indexed = instruction.operands().skip(1).any(|index| !index.is_constant());
                // Arithmetic on a null pointer is how optimisers rebuild a pointer from an integer.
                let index = if self.scalar(instruction, 0).is_some() { Data } else { Mix };
                self.compute(instruction, if is_indexed { Compute } else { Plumbing }, &[Shift(step), index]);
                for step in chosen {
                    let (from, to) = (self.operand(instruction, 0), self.get(instruction));
                    self.connect(&from, &to, Shift(step));
                }
                if let Some(field) = self.module.fields.as_mut().and_then(|it| it.selected_by(instruction)) {
                    let addresses = self.get(instruction);
                    self.body.fields.extend(addresses.into_iter().map(|address| (address, field)));
                }
            }
            LLVMBitCast | LLVMAddrSpaceCast if without_casts(instruction) != instruction => {}
            LLVMBitCast | LLVMExtractValue | LLVMInsertValue | LLVMExtractElement | LLVMInsertElement => {
                self.read_rearrangement(instruction, opcode);
            }
            LLVMShuffleVector => self.read_shuffle(instruction),
            LLVMPHI => {
                self.compute(instruction, Plumbing, &[COPY]);
                self.mark_merge(instruction);
            }
            LLVMFreeze | LLVMPtrToInt | LLVMIntToPtr | LLVMAddrSpaceCast | LLVMTrunc | LLVMZExt | LLVMSExt => {
                self.compute(instruction, Plumbing, &[COPY]);
            }
            LLVMSelect => {
                let to = self.define(instruction, Plumbing);
                self.mark_merge(instruction);
                // Optimisers turn arithmetic on a truth value into a choice between numbers.
                let first = u32::from(to.iter().any(|&it| self.body.class(it) == Class::Pointer));
                for index in first..3 {
                    let from = self.operand(instruction, index);
                    self.connect(&from, &to, if index == 0 { Data } else { COPY });
                }
            }
            LLVMAdd => self.compute(instruction, Compute, &[number(1).map_or(Mix, |by| Shift(Offset::exact(by))), Mix]),
            LLVMSub if is_address(1) => self.compute(instruction, Compute, &[Distance]),
            LLVMSub => {
                let left = number(1).map_or(Mix, |by| Shift(Offset::exact(by.saturating_neg())));
                self.compute(instruction, Compute, &[left, Scramble]);
            }
            LLVMAnd | LLVMOr | LLVMXor => self.compute(instruction, Compute, &[Mix]),
            LLVMICmp | LLVMFCmp | LLVMFNeg | LLVMFAdd | LLVMFSub | LLVMFMul | LLVMFDiv | LLVMFRem => {
                self.compute(instruction, Compute, &[Data]);
            }
            // Products, quotients, shifts, conversions, and any instruction that a later LLVM adds.
            _ => self.compute(instruction, Compute, &[Scramble]),
        }
    }

    pub fn mark_merge(&mut self, instruction: Val<'m>) {
        let values = self.get(instruction);
        self.body.merges.extend(values);
    }

    fn read_alloca(&mut self, instruction: Val<'m>) {
        let count = instruction.operand(0).and_then(Val::as_integer).and_then(|count| u64::try_from(count).ok());
        let ty = instruction.held_type();
        let size = ty.and_then(|ty| self.module.shapes.layout.size(ty)?.checked_mul(count?));
        let is_scalar = count == Some(1) && ty.is_some_and(|ty| ty.member(0).is_none());
        for to in self.define(instruction, VertexKind::Plumbing) {
            self.body.push(Effect::Allocate { to, kind: OriginKind::Stack, size, is_scalar });
        }
    }

    fn read_load(&mut self, instruction: Val<'m>) {
        let (to, address) = (self.define(instruction, VertexKind::Load), self.scalar(instruction, 0));
        let variable = instruction.operand(0).map(without_casts);
        let input = self.module.input_variables.iter().find(|&&(known, _)| Some(known) == variable);
        let Some(&(_, function)) = input else { return self.load(&to, instruction.ty(), address) };
        let held: Values = to.iter().map(|&it| self.body.temporary(self.body.class(it))).collect();
        self.load(&held, instruction.ty(), address);
        self.body.call(Call::new(Callee::Direct(function.into()), vec![held], to, self.location));
    }

    fn read_atomic(&mut self, instruction: Val<'m>, opcode: Opcode) {
        let compares = opcode == Opcode::LLVMAtomicCmpXchg;
        let (to, address) = (self.define(instruction, VertexKind::Load), self.scalar(instruction, 0));
        let Some(operand) = instruction.operand(if compares { 2 } else { 1 }) else { return };
        self.load(&to, operand.ty(), address);
        self.store(Some(operand), address, Update::Add);
        if compares {
            let mut compared = self.operand(instruction, 1);
            compared.extend(to.first().copied());
            self.connect(&compared, &to[to.len().saturating_sub(1)..], Transfer::Data);
        } else if !operand.ty().is_pointer() {
            for (&old, leaf) in to.iter().zip(self.module.shapes.of(operand.ty()).iter()) {
                let new = self.body.value(leaf.class, VertexKind::Store, self.location);
                self.body.add_move(old, new, Transfer::Mix);
                self.body.store(address, Span::bytes(leaf.offset, leaf.size), new, Update::Add);
            }
        }
    }

    /// The bytes of an aggregate or vector that a constant path selects.
    fn part(&self, mut ty: Ty<'m>, path: &[u32]) -> Option<(u64, u64)> {
        let (layout, mut start) = (self.module.shapes.layout, 0u64);
        for &index in path {
            start = start.checked_add(layout.offset(ty, index.into())?)?;
            ty = ty.member(index.into())?;
        }
        Some((start, start.checked_add(layout.stored_size(ty)?)?))
    }

    /// Instructions that move bytes between scalars without changing them.
    fn read_rearrangement(&mut self, instruction: Val<'m>, opcode: Opcode) {
        let inserts = matches!(opcode, Opcode::LLVMInsertValue | Opcode::LLVMInsertElement);
        let Some(whole) = instruction.operand(0) else { return };
        let whole_shape = self.module.shapes.of(whole.ty());
        let lane = instruction.operand(if inserts { 2 } else { 1 }).map(|lane| lane.as_integer().map(|it| it as u32));
        let part = match lane {
            _ if whole_shape.len() == 1 => None,
            Some(lane) => lane.and_then(|lane| self.part(whole.ty(), &[lane])),
            None => self.part(whole.ty(), instruction.indices()),
        };
        let Some((start, end)) = part else {
            return self.compute(instruction, VertexKind::Plumbing, &[Transfer::COPY]);
        };
        let (from, to) = (self.get(whole), self.define(instruction, VertexKind::Plumbing));
        let Some(piece) = (if inserts { instruction.operand(1) } else { Some(instruction) }) else { return };
        let (piece_values, piece_shape) = (self.get(piece), self.module.shapes.of(piece.ty()));
        for (i, outer) in whole_shape.iter().enumerate() {
            if inserts && (outer.offset < start || outer.offset + outer.size > end) {
                self.body.add_move(from[i], to[i], Transfer::COPY);
            }
            for (&value, inner) in piece_values.iter().zip(piece_shape.iter()) {
                if Span::bytes(start + inner.offset, inner.size).overlaps(Span::bytes(outer.offset, outer.size)) {
                    let (source, target) = if inserts { (value, to[i]) } else { (from[i], value) };
                    self.body.add_move(source, target, Transfer::COPY);
                }
            }
        }
    }

    fn read_shuffle(&mut self, instruction: Val<'m>) {
        let (to, mask) = (self.define(instruction, VertexKind::Plumbing), instruction.shuffle_mask());
        let mut lanes = self.operand(instruction, 0);
        let is_split = instruction.operand(0).is_some_and(|it| it.ty().length() == lanes.len() as u64);
        lanes.extend(self.operand(instruction, 1));
        for (i, &target) in to.iter().enumerate() {
            let picked = mask.get(i).filter(|_| is_split && mask.len() == to.len());
            let sources = picked.map_or(&lanes[..], |&lane| lanes.get(lane as usize).map_or(&[], std::slice::from_ref));
            self.connect(sources, &[target], Transfer::COPY);
        }
    }

    fn bind(&mut self, binding: Binding<'m>) {
        if !binding.value.ty().is_pointer() {
            return;
        }
        let value = self.get(binding.value).first().copied().unwrap_or(Value::NONE);
        let index = match self.variables.get(&binding.variable) {
            Some(&index) => index,
            None => {
                let Some(name) = self.module.debug.name(binding.variable) else { return };
                let location = self.module.locations.of(self.body.function, binding.variable);
                self.variables.insert(binding.variable, self.body.variables.next_idx());
                self.add_variable(name, location)
            }
        };
        let variable = &mut self.body.variables[index];
        let held_type = without_casts(binding.value).held_type();
        let addend = match binding.is_plain {
            true => Some(0),
            false => *self.module.addends.entry(binding.expression).or_insert_with_key(|it| it.addend()),
        };
        if binding.is_address || (addend.is_none() && binding.value.opcode() == Some(Opcode::LLVMAlloca)) {
            variable.slot = value;
            variable.slot_holds_pointer = held_type.is_some_and(Ty::is_pointer);
            variable.held.extend(held_type.filter(|ty| ty.is_array()).map(|_| (value, Transfer::COPY)));
        } else {
            variable.held.push((value, addend.map_or(Transfer::Mix, |it| Transfer::Shift(Offset::exact(it)))));
        }
    }

    fn add_variable(&mut self, name: String, location: LocationId) -> VariableId {
        self.body.variables.push(Variable {
            name,
            location,
            slot: Value::NONE,
            slot_holds_pointer: false,
            held: SmallVec::new(),
        })
    }

    /// Without debug information, pointers go by the names that `llvm-dis` prints.
    fn name_registers(&mut self, function: Val<'m>) {
        let mut numbers = 0..;
        let mut registers = Vec::new();
        let mut visit = |register: Option<Val<'m>>, is_named: bool| {
            let number = if is_named { None } else { numbers.next() };
            registers.extend(register.filter(|it| it.ty().is_pointer()).map(|it| (it, number)));
        };
        function.parameters().for_each(|parameter| visit(Some(parameter), !parameter.name().is_empty()));
        for block in function.blocks() {
            visit(None, block.has_name());
            let results =
                block.instructions().filter(|it| it.ty().kind() != super::handles::TypeKind::LLVMVoidTypeKind);
            results.for_each(|result| visit(Some(result), !result.name().is_empty()));
        }
        for (register, number) in registers {
            let name = number.map_or_else(|| format!("%{}", register.name()), |number: u32| format!("%{number}"));
            let (values, index) = (self.get(register), self.add_variable(name, self.body.location));
            self.body.variables[index].held.extend(values.iter().map(|&value| (value, Transfer::COPY)));
        }
    }
}
