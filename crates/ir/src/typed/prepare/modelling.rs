//! Puts a library model in place of a call.

use super::libc;
use super::writer::Writer;
use crate::models::syntax::{Amount, Expr, Model, Statement};
use crate::typed::code::{Call, Erased, Op, Operand, Origin, Width};
use crate::typed::data::Arithmetic;
use crate::typed::ids::{GlobalId, ValueId};
use crate::typed::types::OPEN;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The globals that models name.
#[derive(Default)]
pub struct Hidden<'a> {
    pub states: FxHashMap<&'a str, GlobalId>,
    pub symbols: FxHashMap<String, GlobalId>,
}

type Operands = SmallVec<[Operand; 2]>;

struct Modelling<'w, 'a> {
    writer: &'w mut Writer<'a>,
    call: &'w Call,
    arguments: &'w [Operand],
    name: &'w str,
    hidden: &'w Hidden<'w>,
    temporaries: Vec<(&'w str, ValueId)>,
    input: Option<ValueId>,
    has_external_result: bool,
    must_erase: bool,
}

pub fn allocates(model: &Model) -> bool {
    let is_new =
        |value: &Expr| matches!(value, Expr::New) || matches!(value, Expr::Either(it) if it.contains(&Expr::New));
    matches!(model.statements.first(), Some(Statement::Assign(_, value)) if is_new(value))
        && !model.statements.iter().any(|it| matches!(it, Statement::Derive(..) | Statement::Input(_)))
}

/// Returns the value by which the model takes in outside data.
pub fn apply(
    writer: &mut Writer,
    call: &Call,
    arguments: &[Operand],
    model: &Model,
    name: &str,
    hidden: &Hidden,
) -> Option<ValueId> {
    if let Some(&freed) = arguments.first().filter(|it| libc::frees(name) && it.plain() == **it) {
        writer.erase(freed, Erased::Bytes(OPEN));
    }
    let mut this = Modelling {
        writer,
        call,
        arguments,
        name,
        hidden,
        temporaries: Vec::new(),
        input: None,
        has_external_result: model.statements.contains(&Statement::Assign(Expr::Result(None), Expr::Extern)),
        must_erase: libc::overwrites(name),
    };
    model.statements.iter().for_each(|statement| this.statement(statement));
    // What was read is counted.
    let fills_memory = model.statements.iter().any(|it| matches!(it, Statement::Input(Expr::Memory(..))));
    if let (Some(input), Some(count)) = (this.input, call.result.filter(|&it| !this.writer.is_pointer(Operand::of(it))))
        && fills_memory
        && libc::result(name) == Arithmetic::Measure
    {
        this.writer.compute(count, Operand::of(input), Arithmetic::Measure);
    }
    this.input
}

impl<'w> Modelling<'w, '_> {
    fn statement(&mut self, statement: &'w Statement) {
        match statement {
            Statement::Assign(Expr::Memory(to, size), Expr::Memory(from, _)) if *size != Amount::Words(1) => {
                self.copy(to, from, *size);
            }
            Statement::Assign(place, source) => {
                for value in self.evaluate(source) {
                    self.assign(place, value);
                }
            }
            Statement::Derive(place, sources) => {
                let data = self.writer.number();
                sources.iter().for_each(|source| self.gather(source, data));
                self.spread(place, data);
            }
            Statement::Input(place) => {
                let input = self.input.unwrap_or_else(|| self.writer.number());
                self.input = Some(input);
                // A record that the library owns comes with all that it points to.
                if let Some(result) = self.call.result.filter(|_| self.has_external_result) {
                    self.writer.compute(result, Operand::of(input), Arithmetic::Keep);
                }
                self.spread(place, input);
            }
            Statement::Copy { to, from, length } => self.copy(to, from, *length),
            Statement::Fill { to, with, length } => {
                let (data, length) = (self.writer.number(), self.bytes(*length));
                self.gather(with, data);
                for at in self.evaluate(to) {
                    match length {
                        Some(length) => self.writer.erase(at, Erased::Bytes(length)),
                        // Zeros end the string, however few.
                        None if *with == Expr::Nothing
                            || self.arguments.get(1).is_some_and(|it| it.as_number() == Some(0)) =>
                        {
                            self.writer.erase(at, Erased::Text)
                        }
                        None => {}
                    }
                    self.writer.store(at, Operand::of(data), Width::Text(length.unwrap_or(OPEN)));
                }
            }
            Statement::Callback { result, callee, arguments, .. } => {
                let arguments: Vec<_> = arguments.iter().flat_map(|argument| self.arguments_in(argument)).collect();
                for pointer in self.evaluate(callee) {
                    let returned = result.as_ref().map(|_| self.writer.pointer());
                    self.writer.call_back(pointer, arguments.clone(), returned);
                    result.iter().zip(returned).for_each(|(place, value)| self.assign(place, Operand::of(value)));
                }
            }
            _ => {}
        }
    }

    /// One for each parameter of a callback that the expression stands for.
    fn arguments_in(&mut self, expression: &'w Expr) -> Operands {
        if let Expr::ArgumentsFrom(first) = expression {
            return self.arguments.iter().skip(*first).copied().collect();
        }
        smallvec::smallvec![match self.evaluate(expression)[..] {
            [] => Operand::NOTHING,
            [only] => only,
            ref several => {
                let to = self.writer.pointer();
                several.iter().for_each(|&from| self.writer.push(Op::Move { to, from }));
                Operand::of(to)
            }
        }]
    }

    fn copy(&mut self, to: &'w Expr, from: &'w Expr, length: Amount) {
        let (sources, length) = (self.evaluate(from), self.bytes(length));
        for to in self.evaluate(to) {
            for &from in sources.iter().filter(|&&from| from.base != to.base || from.offset != to.offset) {
                if self.writer.carries(to) {
                    let to = if length.is_some() { to } else { to.anywhere() };
                    self.writer.push(Op::Copy { to, from, length: length.unwrap_or(OPEN) });
                }
            }
        }
    }

    fn assign(&mut self, place: &'w Expr, from: Operand) {
        match place {
            Expr::Memory(address, _) => {
                self.evaluate(address).into_iter().for_each(|at| self.writer.store(at, from, self.writer.word()));
            }
            Expr::Result(Some(part)) if self.result_is_pair() => self.store_part(*part, from),
            _ => {
                for to in self.evaluate(place).into_iter().filter_map(|to| to.base) {
                    self.writer.push(Op::Move { to, from });
                }
            }
        }
    }

    fn result_is_pair(&self) -> bool {
        self.call.result.is_some_and(|result| {
            let value = self.writer.draft.function.values[result];
            value.is_pointer && value.capacity != OPEN
        })
    }

    fn store_part(&mut self, part: usize, from: Operand) {
        let offset = part as i32 * self.writer.context.types.word as i32;
        if let Some(result) = self.call.result {
            self.writer.store(Operand::of(result).moved(offset), from, self.writer.word());
        }
    }

    fn gather(&mut self, source: &'w Expr, data: ValueId) {
        match source {
            Expr::Memory(address, size) => {
                let width = if matches!(**address, Expr::Deep(_)) {
                    Width::Deep
                } else {
                    Width::Text(self.bytes(*size).unwrap_or(OPEN))
                };
                for at in self.evaluate(address) {
                    if self.writer.is_pointer(at) {
                        self.writer.load(data, at, width);
                    }
                }
            }
            Expr::Either(choices) => choices.iter().for_each(|choice| self.gather(choice, data)),
            _ => self.evaluate(source).into_iter().for_each(|from| self.writer.compute(data, from, Arithmetic::Keep)),
        }
    }

    fn spread(&mut self, place: &'w Expr, data: ValueId) {
        let data = Operand::of(data);
        match place {
            Expr::Memory(address, size) => {
                let is_count = *size == Amount::Words(1);
                let from = if is_count { self.writer.computed(data, Arithmetic::Measure) } else { data };
                let width = Width::Text(self.bytes(*size).unwrap_or(OPEN));
                for at in self.evaluate(address) {
                    if Some(&at) == self.arguments.first() && std::mem::take(&mut self.must_erase) {
                        self.writer.erase(at, Erased::Text);
                    }
                    if self.writer.is_pointer(at) {
                        self.writer.store(at, from, width);
                    }
                }
            }
            Expr::Result(Some(part)) if self.result_is_pair() => {
                let length = self.writer.computed(data, Arithmetic::Measure);
                self.store_part(*part, length);
            }
            Expr::Result(_) => {
                if let Some(result) = self.call.result.filter(|&it| !self.writer.is_pointer(Operand::of(it))) {
                    self.writer.compute(result, data, libc::result(self.name));
                }
            }
            _ => {
                for to in self.evaluate(place).into_iter().filter_map(|to| to.base) {
                    self.writer.push(Op::Move { to, from: data });
                }
            }
        }
    }

    fn bytes(&self, amount: Amount) -> Option<u32> {
        match amount {
            Amount::Bytes(bytes) => Some(bytes),
            Amount::Words(words) => words.checked_mul(self.writer.context.types.word),
            Amount::Argument(position) => self.arguments.get(position)?.as_number()?.try_into().ok(),
            Amount::Unknown => None,
        }
        .filter(|&bytes| bytes < 1 << 29)
    }

    fn loaded(&mut self, addresses: Operands) -> Operands {
        if !addresses.iter().any(|&at| self.writer.is_pointer(at)) {
            return Operands::new();
        }
        let to = self.writer.pointer();
        addresses.into_iter().for_each(|at| self.writer.push(Op::Load { to, at, width: self.writer.word() }));
        smallvec::smallvec![Operand::of(to)]
    }

    fn evaluate(&mut self, expression: &'w Expr) -> Operands {
        let one = |value: ValueId| smallvec::smallvec![Operand::of(value)];
        let mut operands: Operands = match expression {
            Expr::Argument(position) => self.arguments.get(*position).copied().into_iter().collect(),
            Expr::ArgumentsFrom(first) => self.arguments.iter().skip(*first).copied().collect(),
            Expr::Result(_) => self.call.result.map(Operand::of).into_iter().collect(),
            Expr::Temporary(name) => {
                let known = self.temporaries.iter().find(|(known, _)| known == name).map(|&(_, value)| value);
                let value = known.unwrap_or_else(|| self.writer.pointer());
                if known.is_none() {
                    self.temporaries.push((name, value));
                }
                one(value)
            }
            Expr::New | Expr::Extern => one(self.writer.pointer()),
            Expr::State(name) => self.global(self.hidden.states.get(name.as_str())),
            // Variables are not told apart, which a large program cannot afford.
            Expr::Symbol(name) if name.ends_with("environ") && !self.writer.context.is_small => Operands::new(),
            Expr::Symbol(name) => self.global(self.hidden.symbols.get(name)),
            Expr::Forward(base, by) | Expr::Backward(base, by) => {
                let sign = if matches!(expression, Expr::Forward(..)) { 1 } else { -1 };
                let (bases, distance) = (self.evaluate(base), self.bytes(*by));
                let step = |base: Operand| match distance {
                    Some(bytes) => self.writer.normalized(base.moved(sign * bytes as i32)),
                    None => base.anywhere(),
                };
                bases.into_iter().map(step).collect()
            }
            Expr::Memory(address, _) => {
                let addresses = self.evaluate(address);
                self.loaded(addresses)
            }
            Expr::Variadic(list) => {
                let mut area = self.evaluate(list);
                if let Some(offset) = self.writer.context.va_list {
                    area = self.loaded(area.into_iter().map(|list| list.moved(offset)).collect());
                }
                self.loaded(area)
            }
            Expr::Deep(start) => self.evaluate(start),
            Expr::Either(choices) => choices.iter().flat_map(|choice| self.evaluate(choice)).collect(),
            _ => Operands::new(),
        };
        operands.retain(|operand| operand.base.is_some());
        operands
    }

    fn global(&mut self, global: Option<&GlobalId>) -> Operands {
        global.map(|&global| self.writer.address(Origin::Global(global))).into_iter().collect()
    }
}
