//! Statements. Each but a block takes one line, which can be removed without making the program undefined.

use super::{Generator, Life, RING_LENGTH, Signature, Style, Type};

impl Generator {
    pub(super) fn statement(&mut self, depth: usize) {
        let line = match self.rng.u32(..24) {
            0..=2 if depth < 3 => return self.block(depth),
            3..=5 => return self.observe(depth),
            6..=11 if self.first_callee < self.functions.len() => self.call(),
            17..=19 if self.style == Style::Ring => format!("ring{RING_LENGTH}();"),
            12 | 13 => self.allocation(),
            14 | 15 => self.block_operation(),
            16 if self.current.is_some() && depth > 1 => self.return_statement(),
            _ => {
                let ty = self.any_type();
                let (target, holds) = self.target(ty);
                // The temporary keeps the two sides from overlapping in part, or from being unsequenced.
                format!("{{ {} t = {}; {target} = t; }}", ty.name(), self.value(ty, holds, 2))
            }
        };
        self.line(depth, &line);
    }

    pub(super) fn observe(&mut self, depth: usize) {
        for _ in 0..3 {
            let sink = format!("sink_int({});", self.place(Type::Long, Life::Function, 2));
            self.line(depth, &sink);
            let ty = self.pick(&[Type::Pointer, Type::Pointer, Type::NodePointer]);
            // A pointer from memory has the most history behind it.
            let pair =
                format!("MAYALIAS({}, {});", self.place(ty, Life::Function, 2), self.value(ty, Life::Function, 1));
            self.line(depth, &pair);
        }
    }

    pub(super) fn observe_every_variable(&mut self) {
        for variable in self.variables.clone() {
            let places: &[&str] = match variable.ty {
                Type::Long => &["@"],
                Type::Pointer => &["*@"],
                Type::PointerPointer => &["**@"],
                Type::Row => &["@[0]", "@[1]", "@[2]"],
                Type::Pair => &["@.x", "*@.q"],
                Type::Node => &["@.a", "*@.p", "@.next->a", "@.v[0]", "@.v[1]", "@.v[2]", "@.in.x", "*@.in.q"],
                Type::NodePointer => &["@->a", "*@->p", "@->v[1]", "@->in.x", "*@->in.q"],
                Type::Callback => &[],
            };
            for place in places {
                self.line(1, &format!("sink_int({});", place.replace('@', &variable.name)));
            }
        }
    }

    pub(super) fn return_statement(&mut self) -> String {
        let Signature { result, holds, .. } = self.current.clone().expect("main returns by reaching its end");
        format!("return {};", self.value(result, holds, 1))
    }

    /// Something to assign to, and the shortest life of what it may hold.
    fn target(&mut self, ty: Type) -> (String, Life) {
        let in_memory = !matches!(ty, Type::Row | Type::PointerPointer);
        match self.variable(|v| v.ty == ty) {
            Some(variable) if !in_memory || self.one_in(3) => (variable.name, variable.holds),
            _ if in_memory => (self.place(ty, Life::Function, 2), Life::Program),
            _ => (format!("{} unused", ty.name()), Life::Function),
        }
    }

    fn block(&mut self, depth: usize) {
        let head = self.pick(&["if (CHOOSE(2)) {", "if (CHOOSE(4)) {", "for (int i = CHOOSE(4); i > 0; i--) {"]);
        self.line(depth, head);
        for _ in 0..self.rng.usize(1..=4) {
            self.statement(depth + 1);
        }
        self.line(depth, "}");
    }

    pub(super) fn call(&mut self) -> String {
        let index = self.rng.usize(self.first_callee..self.functions.len());
        let is_indirect = index < self.callbacks && self.rng.bool();
        let callee = if is_indirect { self.value(Type::Callback, Life::Function, 2) } else { format!("f{index}") };
        let Signature { result, parameters, holds } = self.functions[index].clone();
        let (target, target_holds) = self.target(result);
        let life = match holds {
            Life::Program => Life::Program,
            _ if result.is_data_pointer() => target_holds,
            _ => Life::Function,
        };
        let arguments: Vec<_> = parameters.iter().map(|&ty| self.value(ty, life, 1)).collect();
        format!("{{ {} t = {callee}({}); {target} = t; }}", result.name(), arguments.join(", "))
    }

    fn allocation(&mut self) -> String {
        let (ty, content) = self.pick(&[
            (Type::NodePointer, Type::Node),
            (Type::NodePointer, Type::Node),
            (Type::Pointer, Type::Long),
            (Type::PointerPointer, Type::Pointer),
        ]);
        let allocate = self.pick(&["malloc(", "calloc(1, ", "allocate(", "allocator("]);
        let content = self.value(content, Life::Program, 2);
        let grow = if self.one_in(5) { " t = realloc(t, 4 * sizeof *t);" } else { "" };
        format!("{{ {} t = {allocate}sizeof *t); *t = {content};{grow} {} = t; }}", ty.name(), self.target(ty).0)
    }

    fn block_operation(&mut self) -> String {
        let life = Life::Function;
        match self.rng.u32(..8) {
            3 | 4 => {
                let (x, q) = (self.value(Type::Long, Life::Program, 1), self.value(Type::Pointer, Life::Program, 1));
                let pair = self.place(Type::Pair, life, 2);
                format!("initialise(&{pair}, {x}, {q});")
            }
            0 => format!("memset({}, 0, {} * sizeof(long));", self.value(Type::Row, life, 1), self.rng.u32(1..=3)),
            1 => format!("((char *){})[{}] = 0;", self.value(Type::Pointer, life, 1), self.rng.u32(..8)),
            2 => {
                let (to, from) = (self.value(Type::Row, life, 1), self.value(Type::Row, life, 1));
                format!("memmove({to} + 1, {from}, CHOOSE(3) * sizeof(long));")
            }
            _ => {
                let ty = self.pick(&[Type::Long, Type::Pointer, Type::Pair, Type::Node]);
                let (copy, to) = (self.pick(&["memmove", "copy_bytes"]), self.place(ty, life, 2));
                format!("{copy}(&{to}, &{}, sizeof({}));", self.place(ty, life, 2), ty.name())
            }
        }
    }
}
