//! A line of a spec file.

use std::fmt;
use std::sync::Arc;

use serde::Serialize;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Entry {
    pub role: Role,
    pub subject: Subject,
    /// Of the function or global; `owner.member` for a field; empty where the subject has none.
    pub name: String,
    /// Only [`Subject::Function`] has any.
    pub selectors: Vec<Selector>,
    /// It does not mean a function of that name which the program defines.
    pub is_extern: bool,
    /// Only a source has one.
    pub class: Option<SourceClass>,
    /// `None` for a built-in entry.
    pub file: Option<Arc<str>>,
    pub line: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Role {
    Source,
    Sink,
    Sanitizer,
    /// A test of its arguments, which are harmless on the branch that it accepts.
    Validator(Accepts),
}

/// The result by which a validator says that its argument is harmless.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Accepts {
    NonZero,
    Zero,
}

/// What an entry's name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    /// `getenv`, `main param1`: the calls of a function, or its parameters.
    Function,
    /// `f ret`, a sink: what the function's own `return` statements return.
    ReturnValue,
    /// `global environ`. A source is what is read from it, a sink what is stored in it.
    Global,
    /// `field job.command`, likewise.
    Field,
    /// `array index`, a sink.
    ArrayIndex,
    /// `stack size`, a sink: of `alloca` and of variable-length arrays.
    StackSize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Selector {
    Result,
    Arguments(Positions),
    Parameters(Positions),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Positions {
    pub first: usize,
    pub onward: bool,
}

/// Where a source's data comes from, and so who controls it. The most threatening sorts first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SourceClass {
    rank: u8,
    name: Arc<str>,
}

impl SourceClass {
    /// The class of a user's source that names none.
    pub const CUSTOM: &str = "custom";
    /// By threat. A class of the user's own ranks as `custom` does.
    const KNOWN: [&str; 6] = ["network", Self::CUSTOM, "file", "arguments", "environment", "system"];

    pub fn new(name: &str) -> SourceClass {
        let position = |name| Self::KNOWN.iter().position(|known| *known == name);
        SourceClass { rank: position(name).or(position(Self::CUSTOM)).unwrap_or(0) as u8, name: name.into() }
    }

    pub fn name(&self) -> &str {
        &self.name
    }
}

impl Entry {
    /// The type and the member that a [`Subject::Field`] names. Either may hold `*`.
    pub fn field(&self) -> Option<(&str, &str)> {
        self.name.rsplit_once('.').filter(|_| self.subject == Subject::Field)
    }
}

impl Role {
    pub const ALL: [Role; 4] = [Role::Source, Role::Sink, Role::Sanitizer, Role::Validator(Accepts::NonZero)];

    pub fn name(self) -> &'static str {
        self.plural().trim_end_matches('s')
    }

    pub fn plural(self) -> &'static str {
        match self {
            Role::Source => "sources",
            Role::Sink => "sinks",
            Role::Sanitizer => "sanitizers",
            Role::Validator(_) => "validators",
        }
    }

    /// Whether it makes data harmless.
    pub fn is_defence(self) -> bool {
        matches!(self, Role::Sanitizer | Role::Validator(_))
    }
}

impl Serialize for Role {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl Positions {
    pub fn contains(self, position: usize) -> bool {
        position == self.first || self.onward && position > self.first
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = &self.name;
        match self.subject {
            Subject::Function if self.is_extern => write!(f, "extern {name}"),
            Subject::Function => f.write_str(name),
            Subject::ReturnValue => write!(f, "{name} ret"),
            Subject::Global => write!(f, "global {name}"),
            Subject::Field => write!(f, "field {name}"),
            Subject::ArrayIndex => f.write_str("array index"),
            Subject::StackSize => f.write_str("stack size"),
        }?;
        let dots = |positions: &Positions| if positions.onward { ".." } else { "" };
        self.selectors.iter().try_for_each(|selector| match selector {
            Selector::Result => write!(f, " ret"),
            Selector::Arguments(positions) => write!(f, " arg{}{}", positions.first, dots(positions)),
            Selector::Parameters(positions) => write!(f, " param{}{}", positions.first, dots(positions)),
        })?;
        if self.role == Role::Validator(Accepts::Zero) { f.write_str(" == 0") } else { Ok(()) }
    }
}
