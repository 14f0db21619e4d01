//! Random C programs that are well defined by construction. `cases/generated.h` has their types and their run time.
//!
//! Everything is initialised and no pointer is null. Control never depends on a source, so every flow is explicit. No
//! pointer dangles, since each has a [`Life`] and memory only ever holds those that last. A budget of calls ends
//! recursion.

mod expressions;
mod statements;

use fastrand::Rng;

#[derive(Clone, Copy, PartialEq)]
enum Type {
    Long,
    Pointer,
    PointerPointer,
    /// A pointer to the first of three `long`s.
    Row,
    Pair,
    Node,
    NodePointer,
    Callback,
}

impl Type {
    const ALL: [Self; 8] = {
        use Type::*;
        [Long, Pointer, PointerPointer, Row, Pair, Node, NodePointer, Callback]
    };

    fn name(self) -> &'static str {
        match self {
            Self::Long => "long",
            Self::Pointer | Self::Row => "long *",
            Self::PointerPointer => "long **",
            Self::Pair => "struct pair",
            Self::Node => "struct node",
            Self::NodePointer => "struct node *",
            Self::Callback => "callback *",
        }
    }

    fn is_data_pointer(self) -> bool {
        matches!(self, Self::Pointer | Self::PointerPointer | Self::Row | Self::NodePointer)
    }
}

/// How long the object behind a pointer is sure to exist.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Life {
    Program,
    Caller,
    Function,
}

#[derive(Clone)]
struct Variable {
    name: String,
    ty: Type,
    /// The shortest life of what it may point to.
    holds: Life,
    /// Its own life.
    lives: Life,
}

#[derive(Clone)]
struct Signature {
    result: Type,
    parameters: Vec<Type>,
    /// `Program` if the function may keep its pointer arguments; `Caller` if it may only return them.
    holds: Life,
}

impl Signature {
    /// That of `callback` in the header.
    fn callback() -> Self {
        Self { result: Type::Long, parameters: vec![Type::Long, Type::Pointer, Type::NodePointer], holds: Life::Caller }
    }
}

struct Generator {
    rng: Rng,
    text: String,
    /// The first `callbacks` of them have the signature of a callback.
    functions: Vec<Signature>,
    callbacks: usize,
    variables: Vec<Variable>,
    /// The function being written; `None` for `main`.
    current: Option<Signature>,
    sources: u32,
    /// One in this many leaves is a global: the fewer, the more a precise analysis can tell apart.
    global_odds: u32,
    style: Style,
    /// The first function that the one being written may call.
    first_callee: usize,
}

/// Where everything points to everything, "may" is always the answer and a faulty rule goes unseen. So styles differ.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// Short functions, shallow expressions, no recursion: overwrites are certain, and the analysis is at its boldest.
    Tidy,
    Tangled,
    /// With a cycle of calls so long that the analysis has to cut it.
    Ring,
}

const RING_LENGTH: usize = 14;

pub fn program(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let style = [Style::Tidy, Style::Tidy, Style::Tidy, Style::Tangled, Style::Ring][rng.usize(..5)];
    let mut generator = Generator {
        callbacks: rng.usize(1..=2),
        global_odds: if style == Style::Tangled { rng.u32(3..40) } else { 40 },
        style,
        first_callee: 0,
        rng,
        text: "#include \"generated.h\"\n".to_owned(),
        functions: Vec::new(),
        variables: Vec::new(),
        current: None,
        sources: 0,
    };
    generator.declare_functions();
    generator.declare_globals();
    if style == Style::Ring {
        generator.ring();
    }
    for index in 0..generator.functions.len() {
        generator.function(index);
    }
    generator.main();
    generator.text
}

impl Generator {
    fn line(&mut self, depth: usize, line: &str) {
        self.text += &format!("{}{line}\n", "  ".repeat(depth));
    }

    fn one_in(&mut self, odds: u32) -> bool {
        self.rng.u32(..odds) == 0
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())]
    }

    fn any_type(&mut self) -> Type {
        let common = self.pick(&[Type::Long, Type::Pointer, Type::NodePointer]);
        if self.rng.bool() { common } else { self.pick(&Type::ALL) }
    }

    fn header(&self, index: usize) -> String {
        let Signature { result, parameters, .. } = &self.functions[index];
        let parameters: Vec<_> = parameters.iter().enumerate().map(|(i, ty)| format!("{} a{i}", ty.name())).collect();
        format!("static {} f{index}({})", result.name(), parameters.join(", "))
    }

    fn declare_functions(&mut self) {
        self.functions = vec![Signature::callback(); self.callbacks];
        for _ in 0..self.rng.usize(1..=4) {
            let parameters = (0..self.rng.usize(1..=4)).map(|_| self.any_type()).collect();
            let (result, holds) = (self.any_type(), self.pick(&[Life::Program, Life::Caller]));
            self.functions.push(Signature { result, parameters, holds });
        }
        for index in 0..self.functions.len() {
            let attribute = self.pick(&["", "__attribute__((noinline)) ", "__attribute__((noinline)) "]);
            self.line(0, &format!("{attribute}{};", self.header(index)));
        }
    }

    fn declare_globals(&mut self) {
        let last = self.callbacks - 1;
        self.line(0, "static long g0, g1, g2, row[3], *gp = &g1, *slots[2] = {&g2, row + 1};");
        self.line(0, "static struct node gn = {0, &g0, &gn, {0}, {0, &g2}, f0};");
        let table =
            format!("{{0, &g1, table + 1, {{0}}, {{0, row}}, f0}}, {{0, &gn.a, &gn, {{0}}, {{0, &g0}}, f{last}}}");
        self.line(0, &format!("static struct node table[2] = {{{table}}};"));
    }

    fn ring(&mut self) {
        self.line(0, "__attribute__((noinline)) static void ring0(void) { if (enter()) {");
        for _ in 0..4 {
            let call = self.call();
            self.line(1, &call);
        }
        self.line(0, "} }");
        for index in 1..=RING_LENGTH {
            let body = format!("{{ if (CHOOSE(16)) ring{}(); enter(); }}", index - 1);
            self.line(0, &format!("__attribute__((noinline)) static void ring{index}(void) {body}"));
        }
    }

    fn function(&mut self, index: usize) {
        self.first_callee = if self.style == Style::Tangled { 0 } else { index + 1 };
        let signature = self.functions[index].clone();
        let parameter = |(i, &ty): (usize, &Type)| {
            let holds = if ty.is_data_pointer() { signature.holds } else { Life::Program };
            Variable { name: format!("a{i}"), ty, holds, lives: Life::Function }
        };
        self.variables = signature.parameters.iter().enumerate().map(parameter).collect();
        self.current = Some(signature);
        let header = format!("{} {{ if (!enter()) {}", self.header(index), self.return_statement());
        self.line(0, &header);
        let (locals, statements) =
            (self.rng.usize(0..=4), self.rng.usize(1..=if self.style == Style::Tidy { 4 } else { 7 }));
        self.body(Life::Function, locals, statements);
        let end = self.return_statement();
        self.line(1, &end);
        self.line(0, "}");
    }

    fn main(&mut self) {
        self.variables.clear();
        (self.current, self.first_callee) = (None, 0);
        self.line(0, "int main(void) {");
        let (locals, statements) = (self.rng.usize(8..=14), self.rng.usize(10..=24));
        self.body(Life::Program, locals, statements);
        for _ in 0..4 {
            self.observe(1);
        }
        self.observe_every_variable();
        self.line(0, "}");
    }

    fn body(&mut self, lives: Life, locals: usize, statements: usize) {
        for index in 0..locals {
            let ty = match index {
                0 | 1 => Type::Long,
                2..=4 if self.current.is_none() => Type::Node,
                _ => self.any_type(),
            };
            let holds = if ty.is_data_pointer() && self.rng.bool() { lives } else { Life::Program };
            let value = self.value(ty, holds, 2);
            self.line(1, &format!("{} v{index} = {value};", ty.name()));
            self.variables.push(Variable { name: format!("v{index}"), ty, holds, lives });
        }
        for _ in 0..statements {
            self.statement(1);
        }
    }
}
