//! Random programs that are well defined by construction. Most are in C, and `cases/generated.h` has their types.
//!
//! Everything is initialised and no pointer is null. Control never depends on a source, so every flow is explicit. No
//! pointer dangles, since each has a [`Life`] and memory only ever holds those that last. A budget of calls ends
//! recursion.

mod containers;
mod cxx;
mod expressions;
mod rust;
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
    /// The function being written; `None` for `main` and other entry points.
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

/// Of this many seeds, one makes a C++ program and one a Rust program. It is odd, so they meet every optimisation level.
const LANGUAGE_CYCLE: u64 = 11;
const ENTRY_POINTS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Language {
    C,
    Cxx,
    Rust,
}

impl Language {
    pub fn of(seed: u64) -> Language {
        match seed % LANGUAGE_CYCLE {
            9 => Language::Cxx,
            // LLVM 19 cannot read the bitcode of a current rustc.
            10 if !cfg!(feature = "llvm19") => Language::Rust,
            _ => Language::C,
        }
    }

    pub fn extension(self) -> &'static str {
        match self {
            Language::C => "c",
            Language::Cxx => "cpp",
            Language::Rust => "rs",
        }
    }
}

pub fn program(seed: u64) -> String {
    let rng = Rng::with_seed(seed);
    match Language::of(seed) {
        Language::C => c_program(rng),
        Language::Cxx => cxx::program(rng),
        Language::Rust => rust::program(rng),
    }
}

fn c_program(mut rng: Rng) -> String {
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
    for attribute in ["constructor", "destructor"] {
        if generator.one_in(3) {
            generator.entry_point(&format!("__attribute__(({attribute})) static void run_{attribute}(void)"));
        }
    }
    if generator.one_in(4) {
        generator.library()
    } else {
        generator.main()
    }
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
        self.line(0, "static int narrow[2];");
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
        // A destructor runs after these have died.
        let lives = if self.text.contains("(destructor)") { Life::Function } else { Life::Program };
        self.body(lives, locals, statements);
        for _ in 0..4 {
            self.observe(1);
        }
        self.observe_every_variable();
        self.line(0, "}");
    }

    /// Only the run has a `main`, which calls each entry point twice.
    fn library(&mut self) {
        (0..ENTRY_POINTS).for_each(|index| self.entry_point(&format!("void entry{index}(void)")));
        let calls: String = (0..2 * ENTRY_POINTS).map(|index| format!("entry{}(); ", index % ENTRY_POINTS)).collect();
        self.line(0, &format!("WHEN_RUN(int main(void) {{ {calls}}})"));
    }

    /// A function that outside code calls. Data reaches the next one through the globals.
    fn entry_point(&mut self, header: &str) {
        self.variables.clear();
        (self.current, self.first_callee) = (None, 0);
        self.line(0, &format!("{header} {{"));
        let (locals, statements) = (self.rng.usize(2..=5), self.rng.usize(3..=8));
        self.body(Life::Function, locals, statements);
        // A narrow copy cannot hold a pointer, so only the data passes.
        let (global, value) = (self.rng.u32(..2), self.value(Type::Long, Life::Function, 2));
        self.line(1, &format!("sink_int(narrow[{}]);", 1 - global));
        self.line(1, &format!("narrow[{global}] = {value} & 0x7fffffff;"));
        self.observe(1);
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
