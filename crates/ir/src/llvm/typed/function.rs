//! Reads one function: a rule for every instruction but calls.

use super::raw::{Predicate, operand};
use super::types::TypeReader;
use crate::llvm::handles::{Block, Opcode, Ty, TypeKind, Val};
use crate::llvm::locations::Placement;
use crate::llvm::metadata::{Binding, Node};
use crate::llvm::reader::ModuleReader;
use crate::source_map::LocationId;
use crate::typed::reading::*;
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Cow;

/// What the readers of all functions add to.
pub struct Tables<'m> {
    pub types: TypeReader<'m>,
    pub names: IndexVec<NameId, Box<str>>,
    pub name_ids: FxHashMap<Cow<'m, str>, NameId>,
    pub globals: IndexVec<GlobalId, Global>,
    pub va_list: Option<i32>,
}

impl<'m> Tables<'m> {
    pub fn name(&mut self, name: Cow<'m, str>) -> NameId {
        *self.name_ids.entry(name).or_insert_with_key(|name| self.names.push(name.as_ref().into()))
    }
}

pub struct FunctionReader<'r, 'm> {
    pub module: &'r ModuleReader<'m>,
    pub tables: &'r mut Tables<'m>,
    pub draft: FunctionDraft,
    pub values: FxHashMap<Val<'m>, ValueId>,
    pub has_debug_information: bool,
    blocks: FxHashMap<Block<'m>, BlockId>,
    variables: FxHashMap<Node<'m>, (Option<NameId>, TypeId)>,
    /// Integers that only carry bytes from memory to memory, and are read like aggregates.
    carriers: FxHashSet<Val<'m>>,
    /// For a value that several variables of different types hold, the later of them.
    casts: FxHashMap<ValueId, Vec<ValueId>>,
    is_optimised: bool,
    /// Of the instruction being read.
    location: LocationId,
}

impl<'r, 'm> FunctionReader<'r, 'm> {
    pub fn read(
        module: &'r ModuleReader<'m>,
        tables: &'r mut Tables<'m>,
        function: Val<'m>,
        placement: &Placement,
    ) -> FunctionDraft {
        let subprogram = module.debug.attached_to(function);
        let Some(location) = placement.function else { return FunctionDraft::default() };
        let mut reader = FunctionReader {
            draft: FunctionDraft::default(),
            values: FxHashMap::default(),
            has_debug_information: subprogram.is_some(),
            blocks: function.blocks().zip((0..).map(BlockId::new)).collect(),
            variables: FxHashMap::default(),
            carriers: FxHashSet::default(),
            casts: FxHashMap::default(),
            is_optimised: !function.is_unoptimised(),
            location,
            module,
            tables,
        };
        reader.draft.function.is_library = placement.is_in_library;
        reader.read_signature(function);
        for block in function.blocks() {
            let successors = block.successors().filter_map(|it| reader.blocks.get(&it).copied()).collect();
            reader.draft.blocks.push(BlockDraft { successors, ..BlockDraft::default() });
            for instruction in block.instructions() {
                reader.location = placement.instructions[reader.draft.instructions as usize];
                reader.draft.instructions += 1;
                reader.module.debug.bindings(instruction).for_each(|binding| reader.bind(binding));
                reader.read_instruction(instruction);
            }
        }
        reader.draft
    }

    fn read_signature(&mut self, function: Val<'m>) {
        for parameter in function.parameters() {
            let value = self.register(parameter);
            self.draft.function.values[value].origin = Origin::Parameter;
            self.draft.function.parameters.push(value);
        }
        let Some((result, _, is_variadic)) = function.held_type().and_then(Ty::function_parts) else { return };
        if is_variadic {
            let value = self.draft.add(Value::pointer(Origin::Parameter));
            self.draft.function.values[value].pointee = Types::ANY_WORD;
            self.draft.function.values[value].name = Some(self.tables.name("...".into()));
            self.draft.function.variadic = Some(value);
        }
        if result.kind() != TypeKind::LLVMVoidTypeKind {
            let value = self.draft.add(Value {
                is_pointer: result.is_pointer() || result.is_aggregate(),
                ..Value::number(Origin::Merge)
            });
            if result.is_aggregate() {
                self.draft.function.values[value].capacity = self.size(result);
            }
            self.draft.function.result = Some(value);
        }
    }

    pub fn push(&mut self, op: Op) {
        let location = self.location;
        self.block().ops.push((op, location));
    }

    fn block(&mut self) -> &mut BlockDraft {
        self.draft.blocks.last_mut().expect("an instruction is in a block")
    }

    fn bind(&mut self, binding: Binding<'m>) {
        if !binding.is_plain || binding.value.is_constant() {
            return;
        }
        let (debug, tables) = (self.module.debug, &mut *self.tables);
        let (name, ty) = *self.variables.entry(binding.variable).or_insert_with(|| {
            let name = Some(debug.string(binding.variable, operand::VARIABLE_NAME)).filter(|name| !name.is_empty());
            let ty = tables.types.declared(debug.child(binding.variable, operand::VARIABLE_TYPE));
            (name.map(|name| tables.name(name)), ty)
        });
        let id = self.register(binding.value);
        let (types, value) = (self.tables.types.types(), &mut self.draft.function.values[id]);
        if binding.is_address {
            if let Some(pointee) = self.draft.scalars.get_mut(&id) {
                *pointee = types.pointee_at(ty, 0);
            }
            // A reference to an object that the caller made is declared as if it were that object.
            if !self.draft.scalars.contains_key(&id) || types[ty].size <= 2 * types.word {
                value.pointee = types.element(ty);
            }
            value.name = name;
        } else if !value.is_storage() {
            let pointee = if value.is_pointer { types.pointee_at(ty, 0) } else { Types::UNKNOWN };
            if value.name.is_none() {
                (value.name, value.pointee) = (name, pointee);
            } else if types.is_other_view(value.pointee, 0, pointee) {
                let cast =
                    self.draft.function.values.push(Value { name, pointee, ..Value::pointer(Origin::Temporary) });
                self.casts.entry(id).or_default().push(cast);
                self.push(Op::Move { to: cast, from: Operand::of(id) });
            }
        }
    }

    fn read_instruction(&mut self, instruction: Val<'m>) {
        use Opcode::*;
        let Some(opcode) = instruction.opcode() else { return };
        match opcode {
            LLVMCall | LLVMInvoke | LLVMCallBr => self.read_call(instruction),
            LLVMBr => {
                if let Some(condition) = instruction.condition() {
                    self.block().branch = Branch::If(self.operand(condition));
                }
            }
            LLVMSwitch => {
                let label = |(number, way): (Option<i64>, usize)| Some((number?.try_into().ok()?, way));
                self.block().labels =
                    instruction.labels().zip(1..).map(label).collect::<Option<_>>().unwrap_or_default();
                self.block().branch = Branch::Switch(self.operand_at(instruction, 0));
            }
            LLVMRet | LLVMResume => {
                if let Some(to) = self.draft.function.result.filter(|_| opcode == LLVMRet) {
                    let from = self.operand_at(instruction, 0);
                    self.push(Op::Move { to, from });
                }
                self.push(Op::Exit);
            }
            LLVMAlloca => self.read_alloca(instruction),
            LLVMLoad => {
                let at = self.operand_at(instruction, 0);
                self.load(instruction, at);
                self.read_input_variable(instruction);
            }
            LLVMStore => {
                let at = self.operand_at(instruction, 1);
                self.store(instruction.operand(0), at);
            }
            LLVMAtomicRMW | LLVMAtomicCmpXchg => {
                let at = self.operand_at(instruction, 0).anywhere();
                self.load(instruction, at);
                self.store(instruction.operand(if opcode == LLVMAtomicRMW { 1 } else { 2 }), at);
            }
            LLVMVAArg => {
                let (list, to) = (self.operand_at(instruction, 0), self.draft.add(Value::pointer(Origin::Temporary)));
                let (at, word) = (list.moved(self.tables.va_list.unwrap_or(0)), self.tables.types.types().word);
                self.push(Op::Load { to, at, width: Width::Scalar(word) });
                self.load(instruction, Operand::of(to));
            }
            LLVMGetElementPtr => {
                let (base, step, to) = (self.indexed(instruction), self.step(instruction), self.register(instruction));
                self.hint(instruction, base);
                self.push(Op::Move { to, from: base.then(step) });
            }
            LLVMPHI => {
                let to = self.merge(instruction);
                let arrival = |(block, value)| Some((*self.blocks.get(&block)?, self.operand(value)));
                let incoming = instruction.incoming().filter_map(arrival).collect();
                self.block().merges.push(Merge { to, incoming });
            }
            LLVMSelect => self.read_select(instruction),
            LLVMExtractValue | LLVMInsertValue | LLVMExtractElement | LLVMInsertElement => self.read_part(instruction),
            LLVMBitCast
                if self.is_aggregate(instruction) != instruction.operand(0).is_some_and(|it| self.is_aggregate(it)) =>
            {
                if self.is_aggregate(instruction) {
                    let to = self.operand(instruction);
                    self.store(instruction.operand(0), to);
                } else {
                    let at = self.operand_at(instruction, 0);
                    self.load(instruction, at);
                }
            }
            LLVMBitCast | LLVMAddrSpaceCast | LLVMFreeze | LLVMPtrToInt | LLVMIntToPtr => {
                let (to, from) = (self.register(instruction), self.operand_at(instruction, 0));
                self.push(Op::Move { to, from });
            }
            _ if instruction.ty().kind() == TypeKind::LLVMVoidTypeKind || opcode == LLVMLandingPad => {}
            _ if instruction.ty().is_aggregate() => self.mix_lanes(instruction, instruction.operand_count()),
            _ => self.read_arithmetic(instruction, opcode),
        }
    }

    /// The base of a `getelementptr`, as the variable of the type that it indexes.
    fn indexed(&mut self, gep: Val<'m>) -> Operand {
        let base = self.operand_at(gep, 0);
        let Some((own, casts)) = base.base.and_then(|id| Some((id, self.casts.get(&id)?))) else { return base };
        let (types, pointee) = (self.tables.types.types(), |id: ValueId| self.draft.function.values[id].pointee);
        let is_indexed = |id: &ValueId| match gep.indexed_type().filter(|ty| ty.is_struct()) {
            Some(ty) => types[pointee(*id)].size == self.size(ty),
            None => *id != own && types[pointee(*id)].size > types[pointee(own)].size,
        };
        Operand { base: casts.iter().rev().copied().chain([own]).find(is_indexed).or(base.base), ..base }
    }

    pub fn merge(&mut self, instruction: Val<'m>) -> ValueId {
        let to = self.register(instruction);
        self.draft.function.values[to].origin = Origin::Merge;
        to
    }

    fn is_aggregate(&self, value: Val<'m>) -> bool {
        value.ty().is_aggregate() || self.carriers.contains(&value)
    }

    fn read_alloca(&mut self, instruction: Val<'m>) {
        let (id, count) = (self.register(instruction), self.operand_at(instruction, 0));
        let Some(ty) = instruction.held_type() else { return };
        let capacity = count.as_number().and_then(|count| self.size(ty).checked_mul(count.try_into().ok()?));
        if count.as_number() == Some(1) && !ty.is_aggregate() {
            self.draft.scalars.insert(id, Types::UNKNOWN);
        } else if count.base.is_some() {
            self.push(Op::Use { value: count, role: Use::StackSize });
        }
        // With debug information, one that is not declared is a temporary, whose LLVM type may be another's.
        if !self.has_debug_information
            || ty.is_array() && ty.member(0).is_some_and(|it| !it.is_struct() && it.bits() != Some(8))
        {
            let hint = self.tables.types.laid_out(ty);
            self.draft.hints.insert(id, self.tables.types.types().element(hint));
        }
        let value = &mut self.draft.function.values[id];
        (value.origin, value.capacity) = (Origin::Stack, capacity.unwrap_or(OPEN));
    }

    fn load(&mut self, instruction: Val<'m>, at: Operand) {
        let size =
            self.module.shapes.layout.stored_size(instruction.ty()).map_or(OPEN, |size| size.min(1 << 29) as u32);
        let is_copied = |user: Val<'m>| {
            let is_variable = |slot: Val| slot.held_type().is_some_and(|ty| !ty.is_aggregate());
            user.opcode() == Some(Opcode::LLVMStore)
                && user.operand(1).is_some_and(|it| it != instruction && !is_variable(it))
        };
        let is_variable = at.base.is_some_and(|base| self.draft.scalars.contains_key(&base));
        if self.is_optimised && !is_variable && instruction.ty().bits() > Some(8) && instruction.users().all(is_copied)
        {
            self.carriers.insert(instruction);
        }
        let to = self.register(instruction);
        if self.is_aggregate(instruction) {
            self.draft.function.values[to].is_pointer = true;
            self.push(Op::Copy { to: Operand::of(to), from: at, length: size });
        } else {
            self.push(Op::Load { to, at, width: Width::Scalar(size) });
        }
    }

    fn store(&mut self, value: Option<Val<'m>>, at: Operand) {
        let Some(value) = value else { return };
        let size = self.module.shapes.layout.stored_size(value.ty()).map_or(OPEN, |size| size.min(1 << 29) as u32);
        let from = self.operand(value);
        self.push(if self.is_aggregate(value) {
            Op::Copy { to: at, from, length: size }
        } else {
            Op::Store { at, from, width: Width::Scalar(size) }
        });
    }

    fn read_select(&mut self, instruction: Val<'m>) {
        let to = self.merge(instruction);
        let [condition, yes, no] = [0, 1, 2].map(|index| self.operand_at(instruction, index));
        if instruction.ty().bits() == Some(1) {
            match (yes.as_number(), no.as_number()) {
                (_, Some(0)) => self.draft.conditions.insert(to, Condition::Both(condition, yes)),
                (Some(-1), _) => self.draft.conditions.insert(to, Condition::Either(condition, no)),
                _ => None,
            };
        } else if let Some(condition) = condition.base {
            self.draft.choices.insert(to, condition);
        }
        [yes, no].into_iter().for_each(|from| self.push(Op::Move { to, from }));
    }

    fn read_part(&mut self, instruction: Val<'m>) {
        let Some(whole) = instruction.operand(0) else { return };
        let inserts = matches!(instruction.opcode(), Some(Opcode::LLVMInsertValue | Opcode::LLVMInsertElement));
        let from = self.operand(whole);
        // Arithmetic that reports overflow is read as the plain kind.
        if from.base.is_some_and(|base| !self.draft.function.values[base].is_pointer) {
            if !inserts && instruction.indices() == [0] {
                let to = self.register(instruction);
                self.push(Op::Move { to, from });
            }
            return;
        }
        let lane = instruction.operand(if inserts { 2 } else { 1 }).and_then(Val::as_integer).map(|lane| lane as u32);
        let layout = self.module.shapes.layout;
        let inward = |(ty, start): (Ty<'m>, u64), &index: &u32| {
            Some((ty.member(index.into())?, start.checked_add(layout.offset(ty, index.into())?)?))
        };
        let part = instruction.indices().iter().chain(&lane).try_fold((whole.ty(), 0), inward);
        let offset = part.and_then(|(_, start)| start.try_into().ok()).unwrap_or(0);
        if inserts {
            let to = self.operand(instruction);
            self.push(Op::Copy { to, from, length: self.size(whole.ty()) });
            self.store(instruction.operand(1), to.moved(offset));
        } else {
            self.load(instruction, from.moved(offset));
        }
    }

    /// An operation on vectors, whose first `count` operands each keep their lanes in place.
    pub fn mix_lanes(&mut self, instruction: Val<'m>, count: u32) {
        let to = self.operand(instruction).anywhere();
        for value in instruction.operands().take(count as usize).filter(|value| value.ty().is_aggregate()) {
            let from = self.operand(value);
            self.push(Op::Copy { to, from, length: self.size(value.ty()) });
        }
    }

    pub fn read_arithmetic(&mut self, instruction: Val<'m>, opcode: Opcode) {
        use Opcode::*;
        let (to, [left, right]) = (self.register(instruction), [0, 1].map(|index| self.operand_at(instruction, index)));
        let bytes =
            |value: Option<Val>| value.and_then(|it| it.ty().bits()).map_or(8, |bits| bits.div_ceil(8).min(16) as u8);
        let is_address = |index| instruction.operand(index).is_some_and(|it| it.opcode() == Some(LLVMPtrToInt));
        let is_truth = instruction.ty().bits() == Some(1);
        let constant = right.as_number().or(left.as_number().filter(|_| matches!(opcode, LLVMAdd | LLVMMul | LLVMAnd)));
        let positive =
            constant.and_then(|number| u32::try_from(number).ok()).filter(|&number| number < i32::MAX as u32);
        if is_truth && let Some(condition) = condition(instruction, opcode, left, right) {
            self.draft.conditions.insert(to, condition);
        }
        let mask = match opcode {
            LLVMAnd if !is_truth => right.as_number().filter(|&mask| is_exact(mask)),
            // A byte holds a `bool`.
            LLVMTrunc if is_truth && bytes(instruction.operand(0)) > 1 => Some(1),
            _ => None,
        };
        self.draft.bit_tests.extend(mask.map(|mask| (to, (left, mask))));
        let how = match (opcode, constant) {
            (LLVMSub, _) if is_address(0) && is_address(1) => {
                let text = self.draft.add(Value::number(Origin::Temporary));
                self.push(Op::Load { to: text, at: left, width: Width::Text(OPEN) });
                return self.push(Op::Compute { to, from: Operand::of(text), how: Arithmetic::Measure });
            }
            _ if is_truth => Arithmetic::Bound,
            (LLVMTrunc, _) => Arithmetic::Narrow(bytes(Some(instruction))),
            (LLVMZExt, _) => Arithmetic::Widen(bytes(instruction.operand(0))),
            (LLVMSExt, _) => Arithmetic::WidenSigned(bytes(instruction.operand(0))),
            (LLVMAdd, Some(by)) => Arithmetic::Offset(by),
            (LLVMSub, Some(by)) => Arithmetic::Offset(-by),
            (LLVMOr | LLVMXor, Some(_)) | (LLVMAnd, Some(..0)) => Arithmetic::Offset(0),
            (LLVMSub, None) => Arithmetic::Reduce,
            (LLVMMul, _) => Arithmetic::Scale(positive.unwrap_or(u32::MAX)),
            (LLVMShl, _) => Arithmetic::Scale(positive.and_then(|by| 1u32.checked_shl(by)).unwrap_or(u32::MAX)),
            (LLVMAnd, Some(_)) => Arithmetic::Mask(positive.unwrap_or(u32::MAX)),
            (LLVMURem | LLVMSRem, Some(_)) => Arithmetic::Mask(positive.map_or(u32::MAX, |by| by.saturating_sub(1))),
            (LLVMURem | LLVMSRem | LLVMAnd, None) => Arithmetic::Bound,
            (LLVMLShr | LLVMAShr | LLVMUDiv | LLVMSDiv, _) => Arithmetic::Shrink,
            _ => Arithmetic::Combine,
        };
        let second = match how {
            // A divisor or a shift count sizes nothing.
            Arithmetic::Shrink => Arithmetic::Bound,
            Arithmetic::Reduce => Arithmetic::Subtract,
            _ => how,
        };
        for (from, how) in [(left, how), (right, second)] {
            let is_huge = left.as_number().is_some_and(|number| !(0..NO_BOUND).contains(&number.into()));
            if from.base.is_some() {
                self.push(Op::Compute { to, from, how });
            } else if is_huge && matches!(opcode, LLVMSub | LLVMUDiv | LLVMSDiv) {
                self.draft.huge.insert(to);
            }
        }
    }
}

fn condition(instruction: Val, opcode: Opcode, left: Operand, right: Operand) -> Option<Condition> {
    use Predicate::*;
    use Relation::*;
    use Sign::*;
    Some(match (opcode, instruction.predicate()) {
        (Opcode::LLVMAnd, _) => Condition::Both(left, right),
        (Opcode::LLVMOr, _) => Condition::Either(left, right),
        (Opcode::LLVMXor, _) if right.as_number() == Some(-1) => Condition::Not(left),
        (Opcode::LLVMTrunc, _) => Condition::Compare(left, Unequal, Operand::number(0)),
        (_, Some(LLVMIntEQ)) => Condition::Compare(left, Equal, right),
        (_, Some(LLVMIntNE)) => Condition::Compare(left, Unequal, right),
        (_, Some(LLVMIntULT)) => Condition::Compare(left, Less(Unsigned), right),
        (_, Some(LLVMIntULE)) => Condition::Compare(left, AtMost(Unsigned), right),
        (_, Some(LLVMIntUGT)) => Condition::Compare(right, Less(Unsigned), left),
        (_, Some(LLVMIntUGE)) => Condition::Compare(right, AtMost(Unsigned), left),
        (_, Some(LLVMIntSLT)) => Condition::Compare(left, Less(Signed), right),
        (_, Some(LLVMIntSLE)) => Condition::Compare(left, AtMost(Signed), right),
        (_, Some(LLVMIntSGT)) => Condition::Compare(right, Less(Signed), left),
        (_, Some(LLVMIntSGE)) => Condition::Compare(right, AtMost(Signed), left),
        _ => return None,
    })
}
