//! The language of model files, as docs/models.md describes it, and its parser.

use super::ModelError;

/// Expressions nested deeper are refused, which bounds all recursion over them.
const MAX_NESTING: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Amount {
    Bytes(u32),
    Words(u32),
    Argument(usize),
    Unknown,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Nothing,
    Argument(usize),
    ArgumentsFrom(usize),
    /// The whole result, or one scalar of it.
    Result(Option<usize>),
    Temporary(String),
    New,
    Extern,
    State(String),
    Symbol(String),
    Forward(Box<Expr>, Amount),
    Backward(Box<Expr>, Amount),
    Memory(Box<Expr>, Amount),
    Variadic(Box<Expr>),
    Deep(Box<Expr>),
    Either(Vec<Expr>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Statement {
    Assign(Expr, Expr),
    Derive(Expr, Vec<Expr>),
    Copy { to: Expr, from: Expr, length: Amount },
    Fill { to: Expr, with: Expr, length: Amount },
    Input(Expr),
    Callback { result: Option<Expr>, callee: Expr, arguments: Vec<Expr>, is_deferred: bool },
    Unwind,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Model {
    pub statements: Vec<Statement>,
    pub overrides: bool,
    /// The positions of the arguments that are arrays of strings.
    pub string_arrays: Vec<usize>,
    /// The positions of the arguments that are a `va_list`.
    pub va_lists: Vec<usize>,
    /// The hidden states that it writes or hands out. One that every model only reads stays empty.
    pub states: Vec<String>,
}

impl Model {
    pub fn calls_back(&self) -> bool {
        self.statements.iter().any(|statement| matches!(statement, Statement::Callback { .. }))
    }

    fn note_states(&mut self, statement: &Statement) {
        let (places, values): (Vec<_>, Vec<_>) = match statement {
            Statement::Assign(place, value) => (vec![place], vec![value]),
            Statement::Derive(place, values) => (vec![place], values.iter().collect()),
            Statement::Copy { to, from: value, .. } | Statement::Fill { to, with: value, .. } => {
                (vec![], vec![to, value])
            }
            Statement::Input(place) => (vec![place], vec![]),
            Statement::Callback { result, callee, arguments, .. } => {
                (result.iter().collect(), arguments.iter().chain([callee]).collect())
            }
            Statement::Unwind => return,
        };
        let written =
            places.into_iter().map(|place| if let Expr::Memory(address, _) = place { address } else { place });
        let mut pending: Vec<&Expr> = written.chain(values).collect();
        while let Some(address) = pending.pop() {
            match address {
                Expr::State(name) => self.states.push(name.clone()),
                Expr::Forward(base, _) | Expr::Backward(base, _) | Expr::Deep(base) => pending.push(base),
                Expr::Either(choices) => pending.extend(choices),
                _ => {}
            }
        }
    }
}

/// The entries of a file: each with its names.
pub fn parse(text: &str) -> Result<Vec<(Vec<String>, Model)>, ModelError> {
    let mut entries: Vec<Vec<(usize, &str)>> = Vec::new();
    for (line, number) in text.lines().zip(1..) {
        let code = line.split('#').next().unwrap_or_default();
        match entries.last_mut() {
            _ if code.trim().is_empty() => {}
            Some(entry) if code.starts_with(char::is_whitespace) => entry.push((number, code)),
            _ => entries.push(vec![(number, code)]),
        }
    }
    entries.iter().map(|lines| parse_entry(lines)).collect()
}

fn parse_entry(lines: &[(usize, &str)]) -> Result<(Vec<String>, Model), ModelError> {
    let error = |message: &str| ModelError { line: lines[0].0, message: message.to_owned() };
    let colon =
        lines.iter().position(|(_, code)| code.contains(':')).ok_or_else(|| error("expected `:` after the names"))?;
    let (last_names, first_code) = lines[colon].1.split_once(':').unwrap_or_default();
    let heads = lines[..colon].iter().map(|&(_, code)| code).chain([last_names]);
    let plain = |name: &str| name.trim_start_matches('@').trim_end_matches("()").to_owned();
    let names: Vec<String> = heads.flat_map(str::split_whitespace).map(plain).collect();
    if names.is_empty() {
        return Err(error("expected a function's name before `:`"));
    }
    if first_code.starts_with(':') {
        return Err(error("a C++ or Rust function goes by its mangled name here, with `*` as a wildcard"));
    }
    let code = [(lines[colon].0, first_code)].into_iter().chain(lines[colon + 1..].iter().copied());
    let tokens = code.flat_map(|(line, code)| tokens(code).map(move |token| (line, token))).collect();
    let mut parser = Parser { tokens, next: 0, depth: 0, model: Model::default() };
    while !parser.peek().is_empty() {
        if !parser.accept(";") {
            parser.statement()?;
            if !parser.peek().is_empty() {
                parser.expect(";")?;
            }
        }
    }
    Ok((names, parser.model))
}

fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || "_.".contains(c)
}

fn tokens(mut code: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        code = code.trim_start();
        let first = code.chars().next()?;
        let rest = &code[first.len_utf8()..];
        let extra = match first {
            '<' => usize::from(rest.starts_with('-')),
            _ if is_word_character(first) || "$@&".contains(first) => {
                rest.find(|c| !is_word_character(c)).unwrap_or(rest.len())
            }
            _ => 0,
        };
        let token;
        (token, code) = code.split_at(first.len_utf8() + extra);
        Some(token)
    })
}

struct Parser<'t> {
    tokens: Vec<(usize, &'t str)>,
    next: usize,
    depth: usize,
    model: Model,
}

type Parsed<T> = Result<T, ModelError>;

fn position(token: &str) -> Option<usize> {
    token.strip_prefix("arg")?.parse().ok()
}

impl<'t> Parser<'t> {
    /// Empty at the end of the entry.
    fn peek(&self) -> &'t str {
        self.tokens.get(self.next).map_or("", |&(_, token)| token)
    }

    fn accept(&mut self, token: &str) -> bool {
        let matches = self.peek() == token;
        self.next += usize::from(matches);
        matches
    }

    fn expected<T>(&self, what: &str) -> Parsed<T> {
        let line = self.tokens.get(self.next).or(self.tokens.last()).map_or(0, |&(line, _)| line);
        let found =
            if self.peek().is_empty() { "the end of the entry".to_owned() } else { format!("`{}`", self.peek()) };
        Err(ModelError { line, message: format!("expected {what}, found {found}") })
    }

    fn expect(&mut self, token: &str) -> Parsed<()> {
        if self.accept(token) { Ok(()) } else { self.expected(&format!("`{token}`")) }
    }

    fn statement(&mut self) -> Parsed<()> {
        let statement = if self.accept("override") {
            self.model.overrides = true;
            return Ok(());
        } else if self.accept("strings") {
            let Some(argument) = position(self.peek()) else { return self.expected("an argument such as `arg1`") };
            self.next += 1;
            self.model.string_arrays.push(argument);
            return Ok(());
        } else if self.accept("unwinds") {
            Statement::Unwind
        } else if self.accept("input") {
            Statement::Input(self.place()?)
        } else if self.accept("copy") {
            let (to, from, length) = self.block_operands()?;
            Statement::Copy { to, from, length }
        } else if self.accept("fill") {
            let (to, with, length) = self.block_operands()?;
            Statement::Fill { to, with, length }
        } else if matches!(self.peek(), "call" | "spawn") {
            self.callback(None)?
        } else {
            let place = self.place()?;
            if self.accept("<-") {
                Statement::Derive(place, self.list()?)
            } else if !self.accept("=") {
                return self.expected("`=` or `<-`");
            } else if matches!(self.peek(), "call" | "spawn") {
                self.callback(Some(place))?
            } else {
                Statement::Assign(place, self.expression()?)
            }
        };
        self.model.note_states(&statement);
        self.model.statements.push(statement);
        Ok(())
    }

    fn block_operands(&mut self) -> Parsed<(Expr, Expr, Amount)> {
        self.expect("(")?;
        let first = self.expression()?;
        self.expect(",")?;
        let second = self.expression()?;
        self.expect(",")?;
        let length = self.amount()?;
        self.expect(")")?;
        Ok((first, second, length))
    }

    fn callback(&mut self, result: Option<Expr>) -> Parsed<Statement> {
        let is_deferred = self.peek() == "spawn";
        self.next += 1;
        let callee = self.term()?;
        self.expect("(")?;
        let arguments = if self.peek() == ")" { Vec::new() } else { self.list()? };
        self.expect(")")?;
        Ok(Statement::Callback { result, callee, arguments, is_deferred })
    }

    fn list(&mut self) -> Parsed<Vec<Expr>> {
        let mut list = vec![self.expression()?];
        while self.accept(",") {
            list.push(self.expression()?);
        }
        Ok(list)
    }

    fn place(&mut self) -> Parsed<Expr> {
        let start = self.next;
        match self.term() {
            Ok(place @ (Expr::Result(_) | Expr::Temporary(_) | Expr::Memory(..))) => Ok(place),
            Err(error) if self.next > start => Err(error),
            _ => {
                self.next = start;
                self.expected("a statement, or a place such as `ret`, `*arg0` or `[arg0]`")
            }
        }
    }

    fn expression(&mut self) -> Parsed<Expr> {
        let mut terms = vec![self.term()?];
        while self.accept("|") {
            terms.push(self.term()?);
        }
        Ok(if terms.len() == 1 { terms.remove(0) } else { Expr::Either(terms) })
    }

    fn nest(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING { self.expected("a less deeply nested value") } else { Ok(()) }
    }

    fn term(&mut self) -> Parsed<Expr> {
        let depth = self.depth;
        self.nest()?;
        let mut term;
        if self.accept("*") {
            let address = Box::new(self.term()?);
            term = Expr::Memory(address, if self.accept(":") { self.amount()? } else { Amount::Unknown });
        } else {
            term = self.atom()?;
            while let sign @ ("+" | "-") = self.peek() {
                self.next += 1;
                self.nest()?;
                let make = if sign == "+" { Expr::Forward } else { Expr::Backward };
                term = make(Box::new(term), self.amount()?);
            }
        }
        self.depth = depth;
        Ok(term)
    }

    fn amount(&mut self) -> Parsed<Amount> {
        let token = self.peek();
        let amount = (token.parse().ok().map(Amount::Bytes))
            .or_else(|| token.strip_suffix('w')?.parse().ok().map(Amount::Words))
            .or_else(|| position(token).map(Amount::Argument))
            .or((token == "?").then_some(Amount::Unknown));
        let Some(amount) = amount else { return self.expected("a size such as `8`, `2w`, `arg2` or `?`") };
        self.next += 1;
        Ok(amount)
    }

    fn enclosed(&mut self, open: &str, close: &str) -> Parsed<Box<Expr>> {
        self.expect(open)?;
        let inner = self.expression()?;
        self.expect(close)?;
        Ok(Box::new(inner))
    }

    fn atom(&mut self) -> Parsed<Expr> {
        let token = self.peek();
        if token == "(" {
            return Ok(*self.enclosed("(", ")")?);
        } else if token == "[" {
            return Ok(Expr::Memory(self.enclosed("[", "]")?, Amount::Words(1)));
        } else if self.accept("deep") {
            return Ok(Expr::Deep(self.enclosed("(", ")")?));
        } else if self.accept("va") {
            let list = self.enclosed("(", ")")?;
            if let Expr::Argument(position) = *list {
                self.model.va_lists.push(position);
            }
            return Ok(Expr::Variadic(list));
        }
        let named = |sigil: char| token.strip_prefix(sigil).filter(|name| !name.is_empty()).map(str::to_owned);
        let atom = match token {
            "0" => Some(Expr::Nothing),
            "new" => Some(Expr::New),
            "extern" => Some(Expr::Extern),
            "ret" => Some(Expr::Result(None)),
            "ret0" => Some(Expr::Result(Some(0))),
            "ret1" => Some(Expr::Result(Some(1))),
            _ => (position(token).map(Expr::Argument))
                .or_else(|| position(token.strip_suffix("..")?).map(Expr::ArgumentsFrom))
                .or_else(|| named('$').map(Expr::Temporary))
                .or_else(|| named('@').map(Expr::State))
                .or_else(|| named('&').map(Expr::Symbol)),
        };
        let Some(atom) = atom else { return self.expected("a value such as `arg0`, `ret` or `new`") };
        self.next += 1;
        Ok(atom)
    }
}
