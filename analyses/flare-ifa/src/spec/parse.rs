//! The syntax that source, sink, sanitizer and rule files share.

use std::sync::Arc;

use anyhow::{Result, anyhow};
use clap::ValueEnum;
use flare_driver::{meaningful_lines, nearest, split_words};

use super::entry::Accepts::{self, NonZero};
use super::entry::{Entry, Positions, Role, Selector, SourceClass, Subject};
use super::rule::{Harm, Severity};

/// A file's contents, before they are sorted into rules.
#[derive(Debug, Default)]
pub(super) struct SpecFile {
    pub headers: Vec<Header>,
    /// Each with the index of the header that it stands under.
    pub entries: Vec<(Option<usize>, Entry)>,
}

/// A `[rule-name]` line and its settings.
#[derive(Debug, Default)]
pub(super) struct Header {
    pub id: String,
    pub line: usize,
    pub title: Option<String>,
    pub cwe: Option<u32>,
    pub severity: Option<Severity>,
    pub harm: Option<Harm>,
}

/// `default_role` is that of entries under no line such as `[sources]`. A file without a name is built in.
pub(super) fn parse(text: &str, name: Option<&str>, default_role: Option<Role>) -> Result<SpecFile> {
    let mut parser = Parser {
        file: SpecFile::default(),
        name: name.map(Arc::from),
        default_role,
        role: default_role,
        class: SourceClass::new(SourceClass::CUSTOM),
    };
    let mut lines = meaningful_lines(text).peekable();
    while let Some((number, line)) = lines.next() {
        let next = lines.peek().map_or("", |&(_, next)| next);
        parser
            .line(number, line, next)
            .map_err(|cause| anyhow!("{}:{number}: {cause}", name.unwrap_or("built-in rules")))?;
    }
    Ok(parser.file)
}

struct Parser {
    file: SpecFile,
    name: Option<Arc<str>>,
    default_role: Option<Role>,
    role: Option<Role>,
    class: SourceClass,
}

impl Parser {
    fn line(&mut self, number: usize, line: &str, next: &str) -> Result<(), String> {
        if let Some(header) = line.strip_prefix('[') {
            return self.header(number, header.strip_suffix(']').ok_or("a header must end in `]`")?.trim(), next);
        }
        if let Some((key, value)) = as_setting(line) {
            return self.setting(key, value);
        }
        let (line, accepts) = without_verdict(line);
        let words = split_words(line)?;
        let (role, words) = match (self.role, &words[..]) {
            (_, ["validator", rest @ ..]) if names_a_subject(rest) => {
                (Role::Validator(accepts.unwrap_or(NonZero)), rest)
            }
            (Some(Role::Validator(usual)), words) => (Role::Validator(accepts.unwrap_or(usual)), words),
            (Some(Role::Sanitizer), words) => (accepts.map_or(Role::Sanitizer, Role::Validator), words),
            (Some(role), words) if accepts.is_none() => (role, words),
            (Some(role), _) => return Err(format!("only a validator has a result to compare, not a {}", role.name())),
            (None, _) => {
                return Err("put `[sources]`, `[sinks]`, `[sanitizers]` or `[validators]` above this entry".into());
            }
        };
        let (is_extern, words) = match words {
            ["extern", rest @ ..] if !role.is_defence() && names_a_subject(rest) => (true, rest),
            _ => (false, words),
        };
        let (subject, name, mut selectors) = subject(words, role)?;
        let entry = |subject, selectors| Entry {
            role,
            subject,
            name: name.clone(),
            selectors,
            is_extern,
            class: (role == Role::Source).then(|| self.class.clone()),
            file: self.name.clone(),
            line: number,
        };
        let header = self.file.headers.len().checked_sub(1);
        if role == Role::Sink && selectors.contains(&Selector::Result) {
            self.file.entries.push((header, entry(Subject::ReturnValue, Vec::new())));
            selectors.retain(|&selector| selector != Selector::Result);
            if selectors.is_empty() {
                return Ok(());
            }
        }
        self.file.entries.push((header, entry(subject, selectors)));
        Ok(())
    }

    fn header(&mut self, line: usize, id: &str, next: &str) -> Result<(), String> {
        let is_name = |id: &str| !id.is_empty() && id.chars().all(|c| c.is_ascii_alphanumeric() || "-_./".contains(c));
        let (word, class) =
            id.split_once([' ', '\t', ':']).map_or((id, None), |(word, class)| (word, Some(class.trim())));
        // A rule may be called `validators`, as it could before there was such a section.
        let opens_rule = as_setting(next).is_some() || ["[sources]", "[sinks]"].contains(&next);
        let is_section = |role: &Role| !(matches!(role, Role::Validator(_)) && opens_rule);
        let section = Role::ALL.into_iter().filter(is_section).find(|role| role.plural().eq_ignore_ascii_case(word));
        self.class = SourceClass::new(class.unwrap_or(SourceClass::CUSTOM));
        match (section, class) {
            (Some(Role::Source), Some(class)) if !is_name(class) => {
                return Err(format!("`{class}` cannot name a class; use letters, digits and dashes"));
            }
            (Some(Role::Source), _) | (Some(_), None) => self.role = section,
            (Some(role), Some(_)) => return Err(format!("only sources have a class; write `[{}]`", role.plural())),
            (None, _) => {
                let mut roles = [Role::Source, Role::Sink, Role::Sanitizer].into_iter();
                if let Some(role) = roles.find(|role| role.name().eq_ignore_ascii_case(word)) {
                    return Err(format!("write `[{}]`", role.plural()));
                }
                if !is_name(id) {
                    return Err(format!("`{id}` cannot name a rule; use letters, digits and dashes"));
                }
                self.file.headers.push(Header { id: id.to_owned(), line, ..Header::default() });
                self.role = self.default_role;
            }
        }
        Ok(())
    }

    fn setting(&mut self, key: &str, value: &str) -> Result<(), String> {
        let header =
            self.file.headers.last_mut().ok_or_else(|| format!("`{key}` belongs under a `[rule-name]` line"))?;
        match key {
            "title" => header.title = Some(value.to_owned()),
            "severity" => header.severity = Some(choice(key, value)?),
            "harm" => header.harm = Some(choice(key, value)?),
            _ => {
                let number = value.trim_start_matches("CWE-").parse();
                header.cwe = Some(number.map_err(|_| format!("`{value}` is not a CWE number"))?);
            }
        }
        Ok(())
    }
}

fn as_setting(line: &str) -> Option<(&str, &str)> {
    let (key, value) = line.split_once('=')?;
    ["title", "cwe", "severity", "harm"].contains(&key.trim()).then(|| (key.trim(), value.trim()))
}

fn choice<T: ValueEnum>(key: &str, value: &str) -> Result<T, String> {
    T::from_str(value, true).map_err(|_| {
        let values = T::value_variants().iter().filter_map(T::to_possible_value);
        let names: Vec<_> = values.map(|value| value.get_name().to_owned()).collect();
        format!("`{value}` is not a {key}; choose from {}", names.join(", "))
    })
}

/// Takes `== 0` or `!= 0` off the end of a line.
fn without_verdict(line: &str) -> (&str, Option<Accepts>) {
    let compared = line.strip_suffix('0').map_or("", str::trim_end);
    let mut verdicts = [("==", Accepts::Zero), ("!=", NonZero)].into_iter();
    verdicts.find_map(|(sign, accepts)| Some((compared.strip_suffix(sign)?, Some(accepts)))).unwrap_or((line, None))
}

/// Whether the words after a keyword start with a name. If not, the keyword is itself a function's name.
fn names_a_subject(words: &[&str]) -> bool {
    words.first().is_some_and(|&word| word != "()" && selector(word, Role::Source).is_err())
}

fn subject(words: &[&str], role: Role) -> Result<(Subject, String, Vec<Selector>), String> {
    let (subject, name, rest) = match words {
        ["global", name, rest @ ..] if names_a_subject(&[name]) => (Subject::Global, function_name(name)?, rest),
        ["field", name, rest @ ..] if names_a_subject(&[name]) => (Subject::Field, field_name(name)?, rest),
        ["array", "index", rest @ ..] => (Subject::ArrayIndex, String::new(), rest),
        ["stack", "size", rest @ ..] => (Subject::StackSize, String::new(), rest),
        [name, rest @ ..] => {
            let selectors = rest.iter().filter(|&&word| word != "()").map(|word| selector(word, role));
            return Ok((Subject::Function, function_name(name)?, selectors.collect::<Result<_, _>>()?));
        }
        [] => return Err("expected a function's name".to_owned()),
    };
    let written = words[..2].join(" ");
    let can_be_source = matches!(subject, Subject::Global | Subject::Field);
    if let Some(extra) = rest.first() {
        Err(format!("nothing may follow `{written}`, found `{extra}`"))
    } else if role == Role::Sink || role == Role::Source && can_be_source {
        Ok((subject, name, Vec::new()))
    } else {
        Err(format!("`{written}` cannot be a {}", role.name()))
    }
}

/// `job.command`, from that or from `job->command` or `Job::command`.
fn field_name(word: &str) -> Result<String, String> {
    let parts = [".", "->", "::"].into_iter().find_map(|separator| word.rsplit_once(separator));
    match parts.map(|(owner, member)| (function_name(owner), function_name(member))) {
        Some((Ok(owner), Ok(member))) => Ok(format!("{owner}.{member}")),
        _ => Err(format!("`{word}` is not a field; write its type and its name, as in `field job.command`")),
    }
}

fn function_name(word: &str) -> Result<String, String> {
    let name =
        word.trim_end_matches(';').trim_start_matches('@').trim_start_matches("::").trim_matches(['"', '\'', '`']);
    let name = name.strip_suffix("()").filter(|name| !name.ends_with("operator")).unwrap_or(name);
    let is_stray = |c: char| c.is_control() || ";=|\"\\/“”‘’".contains(c) && !name.contains("operator");
    if name.contains(char::REPLACEMENT_CHARACTER) {
        Err("the name is not valid UTF-8; save the file as UTF-8".to_owned())
    } else if !name.starts_with(|c: char| c.is_alphabetic() || "_*<($.?~".contains(c)) || name.contains(is_stray) {
        Err(format!("`{word}` is not a function's name"))
    } else if name.replace("::", "").contains(':') && !name.contains(['[', '{']) {
        Err(format!("`{word}` is not a function's name; put a space before arguments, and `::` between scopes"))
    } else if name.split_once("(arg").is_some_and(|(_, rest)| rest.starts_with(|c: char| c.is_ascii_digit())) {
        Err(format!("`{word}` is not a function's name; put arguments after a space, without brackets"))
    } else {
        Ok(name.to_owned())
    }
}

fn selector(word: &str, role: Role) -> Result<Selector, String> {
    let lower = word.to_ascii_lowercase();
    let positions = |prefix| {
        let digits = lower.strip_prefix(prefix)?;
        let (digits, onward) = digits.strip_suffix("..").map_or((digits, false), |digits| (digits, true));
        Some(Positions { first: digits.parse::<u16>().ok()?.into(), onward })
    };
    match (positions("arg"), positions("param"), role) {
        (Some(positions), _, _) => Ok(Selector::Arguments(positions)),
        (_, Some(positions), Role::Source) => Ok(Selector::Parameters(positions)),
        (_, _, Role::Source | Role::Sink) if lower == "ret" => Ok(Selector::Result),
        (_, Some(_), _) => Err(format!("only a source can be a parameter; for a {} write `argN`", role.name())),
        _ => {
            let expected =
                if role == Role::Source { "`arg0`, `arg1..`, `param0` or `ret`" } else { "`arg0` or `arg1..`" };
            let looks_like_a_name =
                nearest(lower.trim_end_matches(|c: char| !c.is_alphabetic()), ["arg", "param"], 1).is_empty();
            let hint = if looks_like_a_name { "; write one function a line, without its type" } else { "" };
            Err(format!("expected {expected} after the name, found `{word}`{hint}"))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entries(text: &str) -> Result<Vec<String>> {
        let file = parse(text, Some("s.txt"), Some(Role::Source))?;
        Ok(file.entries.iter().map(|(_, entry)| entry.to_string()).collect())
    }

    #[test]
    fn mistakes_are_named_with_their_line() {
        for (line, cause) in [
            ("read argx", "found `argx`"),
            ("read arg-1", "found `arg-1`"),
            ("read arg1..3", "found `arg1..3`"),
            ("read arg99999999999", "found `arg99999999999`"),
            ("read 1", "found `1`"),
            ("getenv, fgets", "one function a line"),
            ("read:arg1", "put a space"),
            ("read;arg1", "not a function's name"),
            ("read(arg1)", "after a space"),
            ("caf\u{fffd}", "UTF-8"),
            ("[sink]", "write `[sinks]`"),
            ("[sinks", "must end in"),
            ("cwe = 78", "belongs under"),
            ("[sinks network]", "only sources have a class"),
            ("[sources a b]", "cannot name a class"),
            ("field command", "is not a field"),
            ("global environ arg0", "nothing may follow"),
            ("array index", "cannot be a source"),
            ("check arg0 == 0", "only a validator"),
        ] {
            let message = entries(&format!("# first\n{line}")).unwrap_err().to_string();
            assert!(message.starts_with("s.txt:2: ") && message.contains(cause), "{line}: {message}");
        }
    }

    #[test]
    fn entries_have_a_role_a_subject_and_a_class() {
        let text = "global\nglobal arg0\n[sources network]\nglobal ns::peer\nfield Job::command\n\
            [sinks]\nf ret arg1\nfield job->command\narray index\nstack size\nindex\n\
            [sanitizers]\nvalidator\nvalidator ok arg0\nstrpbrk arg0 == 0\n[validators]\nok\nbad arg1==0";
        let described = |(_, entry): &(_, Entry)| {
            let class = entry.class.as_ref().map_or("", SourceClass::name);
            format!("{} {:?} {class}: {entry}", entry.role.name(), entry.subject)
        };
        let file = parse(text, Some("s.txt"), Some(Role::Source)).unwrap();
        let expected = [
            "source Function custom: global",
            "source Function custom: global arg0",
            "source Global network: global ns::peer",
            "source Field network: field Job.command",
            "sink ReturnValue : f ret",
            "sink Function : f arg1",
            "sink Field : field job.command",
            "sink ArrayIndex : array index",
            "sink StackSize : stack size",
            "sink Function : index",
            "sanitizer Function : validator",
            "validator Function : ok arg0",
            "validator Function : strpbrk arg0 == 0",
            "validator Function : ok",
            "validator Function : bad arg1 == 0",
        ];
        assert_eq!(file.entries.iter().map(described).collect::<Vec<_>>(), expected);
    }

    #[test]
    fn a_rule_has_settings_and_may_be_called_validators() {
        let file = parse("[validators]\nseverity = High\nharm = text", Some("r"), None).unwrap();
        assert_eq!((file.headers[0].severity, file.headers[0].harm), (Some(Severity::High), Some(Harm::Text)));
        let refusal = parse("[a]\nharm = much", Some("r"), None).unwrap_err().to_string();
        assert!(refusal.contains("choose from any, text, allocation, copy, overflow, index"), "{refusal}");
    }

    #[test]
    fn decoration_never_changes_an_entry() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut pick = |options: &[&'static str]| *random.choice(options).unwrap();
        for _ in 0..5_000 {
            let name = pick(&["getenv", "net::Socket::recv", "get*", "operator new[]", "a<b, c>::d", "_Z1fv"]);
            let selectors = [pick(&["arg0", "arg12..", "ret"]), pick(&["param1", "param0.."])];
            let line = [
                pick(&["", "\n\n", "  ", "\t", "# note\n"]),
                pick(&["", "@"]),
                name,
                pick(&["", "()", " ()"]),
                pick(&[" ", "\t", "   ", "\u{a0}"]),
                selectors[0],
                pick(&[" ", ", ", ","]),
                selectors[1],
                pick(&["", " ", "#x", "\t# caf\u{fffd} (", "\n\n"]),
            ];
            assert_eq!(entries(&line.concat()).unwrap(), [format!("{name} {}", selectors.join(" "))], "{line:?}");
        }
    }

    #[test]
    fn any_text_gives_entries_or_an_error_with_its_line() {
        let pieces: Vec<_> =
            "f|operator|arg|param|0|..| |\n|#|[|]|(|)|<|>|{|}|*|@|:|::|=|cwe|é|,|-|\u{a0}".split('|').collect();
        let mut random = fastrand::Rng::with_seed(3);
        let mut accepted = 0;
        for _ in 0..50_000 {
            let text: String = (0..random.usize(..8)).map(|_| *random.choice(&pieces).unwrap()).collect();
            match entries(&text) {
                Ok(read) => accepted += read.len(),
                Err(error) => assert!(error.to_string().starts_with("s.txt:"), "{text:?}"),
            }
        }
        assert!(accepted > 1_000);
    }
}
