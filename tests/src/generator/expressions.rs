//! Expressions, which have no side effects. `depth` bounds their nesting; `life` is the shortest life allowed.

use super::{Generator, Life, Style, Type, Variable};

impl Generator {
    pub(super) fn variable(&mut self, suits: impl Fn(&Variable) -> bool) -> Option<Variable> {
        let candidates: Vec<_> = self.variables.iter().filter(|variable| suits(variable)).collect();
        self.rng.choice(candidates).cloned()
    }

    /// An lvalue that exists for `life` and holds only pointers that last. Not for rows or pointers to pointers.
    pub(super) fn place(&mut self, ty: Type, life: Life, depth: u32) -> String {
        if depth == 0 || self.one_in(4) {
            let local = self.variable(|v| v.ty == ty && v.holds == Life::Program && v.lives <= life);
            match local {
                Some(local) if !self.one_in(self.global_odds) => return local.name,
                _ if depth == 0 => return self.global(ty),
                _ => {}
            }
        }
        let depth = depth - 1;
        match (ty, self.rng.u32(..6)) {
            (Type::Long, 0 | 1) => format!("(*{})", self.value(Type::Pointer, life, depth)),
            (Type::Long, 2) => format!("{}[{}]", self.value(Type::Row, life, depth), self.index(3)),
            (Type::Long, 3) => format!("{}.x", self.place(Type::Pair, life, depth)),
            (Type::Long, _) => self.field("a", life, depth),
            (Type::Pointer, 0 | 1) => format!("(*{})", self.value(Type::PointerPointer, life, depth)),
            (Type::Pointer, 2) => format!("{}.q", self.place(Type::Pair, life, depth)),
            (Type::Pointer, _) => self.field("p", life, depth),
            (Type::Pair, _) => self.field("in", life, depth),
            (Type::NodePointer, _) => self.field("next", life, depth),
            (Type::Callback, _) => self.field("fn", life, depth),
            (Type::Node, _) => format!("(*{})", self.value(Type::NodePointer, life, depth)),
            (Type::Row | Type::PointerPointer, _) => unreachable!("only variables hold these"),
        }
    }

    fn field(&mut self, name: &str, life: Life, depth: u32) -> String {
        match self.variable(|v| v.ty == Type::Node && v.lives <= life) {
            Some(node) if self.rng.bool() => format!("{}.{name}", node.name),
            _ => format!("{}->{name}", self.value(Type::NodePointer, life, depth)),
        }
    }

    fn global(&mut self, ty: Type) -> String {
        let node = if self.rng.bool() { "gn".to_owned() } else { format!("table[{}]", self.index(2)) };
        match ty {
            Type::Long => format!("g{}", self.rng.u32(..3)),
            Type::Pointer if self.rng.bool() => "gp".to_owned(),
            Type::Pointer => format!("slots[{}]", self.index(2)),
            Type::Pair => node + ".in",
            Type::NodePointer => node + ".next",
            Type::Callback => node + ".fn",
            Type::Node => node,
            Type::Row | Type::PointerPointer => unreachable!("only variables hold these"),
        }
    }

    fn index(&mut self, length: u32) -> String {
        if self.one_in(3) { format!("CHOOSE({length})") } else { self.rng.u32(..length).to_string() }
    }

    pub(super) fn value(&mut self, ty: Type, life: Life, depth: u32) -> String {
        let is_plain = self.style != Style::Tangled && ty == Type::NodePointer && !self.one_in(4);
        if is_plain && let Some(node) = self.variable(|v| v.ty == Type::Node && v.lives <= life) {
            return format!("(&{})", node.name);
        }
        if (depth == 0 || is_plain || self.one_in(3))
            && let Some(variable) = self.variable(|v| v.ty == ty && v.holds <= life)
        {
            return variable.name;
        }
        let (choice, inner) = (if depth == 0 { 0 } else { self.rng.u32(..12) }, depth.saturating_sub(1));
        let lasting = |generator: &mut Self, ty| generator.value(ty, Life::Program, inner);
        match (ty, choice) {
            (_, 11) => format!("(CHOOSE(2) ? {} : {})", self.value(ty, life, inner), self.value(ty, life, inner)),
            (Type::Long, 0..=3) => self.data(),
            (Type::Long, 4) => format!("({} | {})", lasting(self, ty), lasting(self, ty)),
            (Type::Pointer, 0..=4) => format!("(&{})", self.place(Type::Long, life, inner)),
            (Type::Pointer, 5) => match self.rng.u32(..3) {
                0 => format!("untag((uintptr_t){} | 1)", self.value(ty, life, inner)),
                1 => format!("(union word){{.bits = (uintptr_t){}}}.pointer", self.value(ty, life, inner)),
                _ => format!("pick(CHOOSE(2), {}, {})", self.value(ty, life, inner), self.value(ty, life, inner)),
            },
            (Type::Pointer, 6) => format!("({} + {})", self.value(Type::Row, life, inner), self.index(3)),
            (Type::PointerPointer, _) => format!("(&{})", self.place(Type::Pointer, life, inner)),
            (Type::Row, 1) => "row".to_owned(),
            (Type::Row, _) => self.field("v", life, inner),
            (Type::Pair, 0..=4) => {
                format!("((struct pair){{{}, {}}})", lasting(self, Type::Long), lasting(self, Type::Pointer))
            }
            (Type::Node, 1..=7) => {
                let types = [Type::Long, Type::Pointer, Type::NodePointer, Type::Long, Type::Pair, Type::Callback];
                let [a, p, next, v, pair, callback] = types.map(|ty| lasting(self, ty));
                format!("((struct node){{{a}, {p}, {next}, {{0, {v}}}, {pair}, {callback}}})")
            }
            (Type::NodePointer, 0..=3) => format!("(&{})", self.place(Type::Node, life, 0)),
            (Type::NodePointer, 4) => format!("owner(&{})", self.field("in", life, inner)),
            (Type::Callback, 0..=6) => format!("f{}", self.rng.usize(..self.callbacks)),
            // Whatever is read from memory lasts, however briefly that memory exists.
            _ => self.place(ty, Life::Function, depth),
        }
    }

    /// A new source, while there are bits left for one, or nothing.
    fn data(&mut self) -> String {
        if self.sources == 63 || self.one_in(4) {
            return "0L".to_owned();
        }
        self.sources += 1;
        format!("SOURCE({})", self.sources - 1)
    }
}
