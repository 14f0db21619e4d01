//! The syntax that source, sink, sanitizer and rule files share.

use std::sync::Arc;

use anyhow::{Result, anyhow};
use flare_driver::{meaningful_lines, nearest, split_words};

use super::{Entry, Positions, Role, Selector};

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
}

/// `default_role` is that of entries under no `[sources]`, `[sinks]` or `[sanitizers]` line. A file without a name is built in.
pub(super) fn parse(text: &str, name: Option<&str>, default_role: Option<Role>) -> Result<SpecFile> {
    let mut parser = Parser { file: SpecFile::default(), name: name.map(Arc::from), default_role, role: default_role };
    for (number, line) in meaningful_lines(text) {
        parser.line(number, line).map_err(|cause| anyhow!("{}:{number}: {cause}", name.unwrap_or("built-in rules")))?;
    }
    Ok(parser.file)
}

struct Parser {
    file: SpecFile,
    name: Option<Arc<str>>,
    default_role: Option<Role>,
    role: Option<Role>,
}

impl Parser {
    fn line(&mut self, number: usize, line: &str) -> Result<(), String> {
        if let Some(header) = line.strip_prefix('[') {
            return self.header(number, header.strip_suffix(']').ok_or("a header must end in `]`")?.trim());
        }
        if let Some((key @ ("title" | "cwe"), value)) =
            line.split_once('=').map(|(key, value)| (key.trim(), value.trim()))
        {
            return self.setting(key, value);
        }
        let role = self.role.ok_or("put `[sources]`, `[sinks]` or `[sanitizers]` above this entry")?;
        let words = split_words(line)?;
        let (name, selectors) = words.split_first().ok_or("expected a function's name")?;
        let selectors = selectors.iter().filter(|&&word| word != "()").map(|word| selector(word, role));
        let entry = Entry {
            role,
            name: function_name(name)?,
            selectors: selectors.collect::<Result<_, _>>()?,
            file: self.name.clone(),
            line: number,
        };
        self.file.entries.push((self.file.headers.len().checked_sub(1), entry));
        Ok(())
    }

    fn header(&mut self, line: usize, id: &str) -> Result<(), String> {
        if let Some(role) = Role::ALL.into_iter().find(|role| role.plural().eq_ignore_ascii_case(id)) {
            self.role = Some(role);
        } else if let Some(role) = Role::ALL.into_iter().find(|role| role.name().eq_ignore_ascii_case(id)) {
            return Err(format!("write `[{}]`", role.plural()));
        } else if id.is_empty() || !id.chars().all(|c| c.is_ascii_alphanumeric() || "-_./".contains(c)) {
            return Err(format!("`{id}` cannot name a rule; use letters, digits and dashes"));
        } else {
            self.file.headers.push(Header { id: id.to_owned(), line, ..Header::default() });
            self.role = self.default_role;
        }
        Ok(())
    }

    fn setting(&mut self, key: &str, value: &str) -> Result<(), String> {
        let header =
            self.file.headers.last_mut().ok_or_else(|| format!("`{key}` belongs under a `[rule-name]` line"))?;
        if key == "title" {
            header.title = Some(value.to_owned());
        } else {
            let number = value.trim_start_matches("CWE-").parse();
            header.cwe = Some(number.map_err(|_| format!("`{value}` is not a CWE number"))?);
        }
        Ok(())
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
        (_, _, Role::Source) if lower == "ret" => Ok(Selector::Result),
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
        ] {
            let message = entries(&format!("# first\n{line}")).unwrap_err().to_string();
            assert!(message.starts_with("s.txt:2: ") && message.contains(cause), "{line}: {message}");
        }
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
