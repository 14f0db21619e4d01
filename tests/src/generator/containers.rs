//! Random statements that move data through a language's strings, streams and containers. None of those is ever empty.
//!
//! A string holds its bits as decimal numbers with spaces after them.

use fastrand::Rng;

/// `@` stands for a variable, `~` for another of its type, `#` for a number and `$` for a string.
pub struct Kind {
    pub ty: &'static str,
    pub initial: &'static str,
    /// Expressions whose value is a number.
    pub reads: &'static [&'static str],
    pub changes: &'static [&'static str],
}

/// In each program.
const KINDS: usize = 3;
const VARIABLES_PER_KIND: usize = 3;
pub const FUNCTIONS: usize = 3;

pub struct Generator {
    rng: Rng,
    /// The variables are named after their kind's position here.
    kinds: Vec<&'static Kind>,
    /// What goes before the name of each variable of a kind.
    prefixes: [&'static str; VARIABLES_PER_KIND],
    sources: u32,
}

impl Generator {
    pub fn new(mut rng: Rng, kinds: &'static [Kind], prefixes: [&'static str; VARIABLES_PER_KIND]) -> Generator {
        Generator { kinds: rng.choose_multiple(kinds, KINDS), rng, prefixes, sources: 0 }
    }

    /// A line for one variable of each kind, from its type, its name and its first value.
    pub fn declarations(&mut self, variable: usize, declare: impl Fn(&str, &str, &str) -> String) -> Vec<String> {
        let line = |kind: usize| {
            let Kind { ty, initial, .. } = self.kinds[kind];
            declare(ty, &format!("v{kind}_{variable}"), &initial.replace('#', &self.source()))
        };
        (0..KINDS).map(line).collect()
    }

    /// `operands` declares a number `n` and its string `s`, so that no change reads what it is changing.
    pub fn body(&mut self, function: usize, operands: &str, receiver: &str) -> Vec<String> {
        let count = self.rng.usize(6..=12);
        let statement = |_| {
            if function > 0 && self.rng.u32(..8) == 0 {
                return format!("{receiver}run{}();", self.rng.usize(..function));
            }
            let (kind, variable) = (self.rng.usize(..KINDS), self.rng.usize(..VARIABLES_PER_KIND));
            let change = self.fill(self.kinds[kind].changes, kind, variable).replace('#', "n").replace('$', "s");
            format!("{{ {} {change} }}", operands.replace('#', &format!("{} | {}", self.number(), self.number())))
        };
        let mut lines: Vec<String> = (0..count).map(statement).collect();
        lines.extend((0..KINDS).flat_map(|kind| self.observations(kind)));
        lines
    }

    fn observations(&mut self, kind: usize) -> Vec<String> {
        let reads = self.kinds[kind].reads;
        (0..VARIABLES_PER_KIND).map(|variable| format!("sink_int({});", self.fill(reads, kind, variable))).collect()
    }

    /// One of the templates, about a variable.
    fn fill(&mut self, templates: &[&str], kind: usize, variable: usize) -> String {
        let other = (variable + self.rng.usize(1..VARIABLES_PER_KIND)) % VARIABLES_PER_KIND;
        let template = templates[self.rng.usize(..templates.len())];
        let name = |variable: usize| format!("{}v{kind}_{variable}", self.prefixes[variable]);
        template.replace('@', &name(variable)).replace('~', &name(other))
    }

    fn number(&mut self) -> String {
        if self.rng.bool() {
            return self.source();
        }
        let (kind, variable) = (self.rng.usize(..KINDS), self.rng.usize(..VARIABLES_PER_KIND));
        self.fill(self.kinds[kind].reads, kind, variable)
    }

    /// A new source, while there are bits left for one, or nothing.
    fn source(&mut self) -> String {
        if self.sources == 63 || self.rng.bool() {
            return "ZERO".to_owned();
        }
        self.sources += 1;
        format!("SOURCE({})", self.sources - 1)
    }
}
