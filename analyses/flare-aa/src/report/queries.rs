//! `--query` and `--queries`.

use std::io::{self, BufRead, Write};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use flare_cli::{decode_text, printable, warn};
use flare_driver::{JsonReport, meaningful_lines, split_words};
use rayon::prelude::*;
use serde::Serialize;

use super::explanation::Explanation;
use super::{Report, wherever_known};
use crate::{Aliases, Pointer};

pub(crate) struct Answers<'a>(Vec<Answer<'a>>);

#[derive(Serialize)]
struct Answer<'a> {
    pointers: [Pointer; 2],
    may_alias: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    why: Option<Explanation<'a>>,
    #[serde(skip)]
    aliases: &'a Aliases,
}

impl<'a> Answers<'a> {
    pub fn of_names(all: &'a [Aliases], names: &[String], explains: bool) -> Result<Answers<'a>> {
        let pairs = names.as_chunks().0.iter();
        pairs.map(|[first, second]| Answer::new(all, [first, second], explains)).collect::<Result<_>>().map(Answers)
    }

    pub fn of_file(all: &'a [Aliases], path: &Path, text: &str, explains: bool) -> Result<Answers<'a>> {
        let lines: Vec<_> = meaningful_lines(text).collect();
        if lines.is_empty() {
            warn(&format!("{} holds no queries", path.display()));
        }
        let answer = |&(number, line)| {
            Answer::of_line(all, line, explains).with_context(|| format!("{}:{number}", path.display()))
        };
        // In batches, so that the first mistake is the one reported, and a file full of them fails fast.
        let answers = lines.chunks(256).flat_map(|batch| batch.par_iter().map(answer).collect::<Vec<_>>());
        answers.collect::<Result<_>>().map(Answers)
    }
}

impl Report for Answers<'_> {
    fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        self.0.iter().try_for_each(|answer| answer.write_text(out))
    }

    fn write_json(&self, report: &mut JsonReport) -> io::Result<()> {
        report.list("queries", &self.0)
    }
}

/// Answers each line of standard input before reading the next. A bad line gets an error as its answer.
pub(crate) fn serve(
    all: &[Aliases],
    explains: bool,
    as_json: bool,
    failures: &mut usize,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut input = io::stdin().lock();
    let mut number = 0;
    while let Some(text) = next_lines(&mut input)? {
        for line in text.lines() {
            number += 1;
            let Some((_, line)) = meaningful_lines(line).next() else { continue };
            match Answer::of_line(all, line, explains).map_err(|error| format!("line {number}: {error}")) {
                Ok(answer) if as_json => writeln!(out, "{}", serde_json::to_string(&answer)?)?,
                Ok(answer) => answer.write_text(out)?,
                Err(error) => {
                    *failures += 1;
                    let reply = if as_json {
                        serde_json::json!({"error": error}).to_string()
                    } else {
                        format!("error: {}", printable(&error))
                    };
                    writeln!(out, "{reply}")?;
                }
            }
        }
        out.flush()?;
    }
    Ok(())
}

/// One line; or all that is left if it is UTF-16, which only a redirected file is.
fn next_lines(input: &mut impl BufRead) -> io::Result<Option<String>> {
    let mut bytes = Vec::new();
    if input.read_until(b'\n', &mut bytes)? == 0 {
        return Ok(None);
    }
    if bytes.starts_with(&[0xff, 0xfe]) || bytes.iter().take(4).any(|&byte| byte == 0) {
        input.read_to_end(&mut bytes)?;
    }
    Ok(Some(decode_text(bytes.clone()).unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into_owned())))
}

impl<'a> Answer<'a> {
    fn new(all: &'a [Aliases], [first, second]: [&str; 2], explains: bool) -> Result<Answer<'a>> {
        let answer = |aliases: &'a Aliases| {
            let pointers = [aliases.pointer(first)?, aliases.pointer(second)?];
            Ok(Answer { may_alias: aliases.may_alias(&pointers[0], &pointers[1]), pointers, why: None, aliases })
        };
        let mut each = wherever_known(all, answer).or_else(|error| {
            for name in [first, second] {
                wherever_known(all, |aliases| aliases.pointer(name))?;
            }
            Err(error.context(format!("no one program has both `{first}` and `{second}`")))
        })?;
        let mut answer = each.swap_remove(each.iter().position(|answer| answer.may_alias).unwrap_or(0));
        answer.why = explains.then(|| Explanation::new(answer.aliases, &answer.pointers));
        Ok(answer)
    }

    fn of_line(all: &'a [Aliases], line: &str, explains: bool) -> Result<Answer<'a>> {
        // A tab separates any two names, whatever else they hold.
        let fields: Vec<_> = line.split('\t').map(str::trim).filter(|field| !field.is_empty()).collect();
        let words = if fields.len() == 2 { fields } else { split_words(line).map_err(|cause| anyhow!(cause))? };
        match words[..] {
            [first, second] => Answer::new(all, [first, second], explains),
            _ => bail!("expected two pointers, such as `main:p parse:text`, found `{line}`"),
        }
    }

    fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let [first, second] = &self.pointers;
        writeln!(out, "{first}\t{second}\t{} alias", if self.may_alias { "may" } else { "no" })?;
        self.why.iter().try_for_each(|why| why.write_text(self.aliases, &self.pointers, out))
    }
}
