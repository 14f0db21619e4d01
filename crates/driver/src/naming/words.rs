//! Lines of spec and query files, whose words may be C++ or Rust names.

/// The lines that say something, numbered from 1, trimmed and without their `#` comments.
pub fn meaningful_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().map(without_comment)).filter(|(_, line)| !line.is_empty())
}

/// A `#` starts a comment, except in a name such as `{closure#0}`.
fn without_comment(line: &str) -> &str {
    let in_name = |at: usize| line[at + 1..].trim_start_matches(|c: char| c.is_ascii_digit()).starts_with('}');
    let comment = line.match_indices('#').map(|(at, _)| at).find(|&at| !in_name(at));
    line[..comment.unwrap_or(line.len())].trim_matches(is_blank)
}

/// Splits at blanks and commas, except inside brackets and after the keyword `operator`.
pub fn split_words(line: &str) -> Result<Vec<&str>, String> {
    let mut words = Vec::new();
    let (mut start, mut depth) = (0, 0usize);
    for (at, c) in line.char_indices() {
        let word = &line[start..at];
        let operator = word.trim_end_matches(|c| "<>-=".contains(c)).ends_with("operator");
        match c {
            '<' | '>' if operator && !word.ends_with("<<") || c == '>' && word.ends_with('-') => {}
            '(' | '<' | '[' | '{' => depth += 1,
            ')' | '>' | ']' | '}' => depth = depth.checked_sub(1).ok_or_else(|| format!("`{c}` closes nothing"))?,
            ' ' if word.ends_with("operator") && ["new", "delete"].iter().any(|op| line[at + 1..].starts_with(op)) => {}
            _ if depth == 0 && (is_blank(c) || c == ',') => {
                words.push(word);
                start = at + c.len_utf8();
            }
            _ => {}
        }
    }
    if depth > 0 {
        return Err("a bracket is not closed".to_owned());
    }
    words.push(&line[start..]);
    words.retain(|word| !word.is_empty());
    Ok(words)
}

/// Text pasted from a web page brings zero-width spaces along.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || c == '\u{200b}'
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_keep_their_spaces() {
        for name in
            ["f(int, char)", "a<b, c<d> >::e", "operator new[]", "std::operator<<", "a::operator->", "<A as B>::c"]
        {
            assert_eq!(split_words(&format!("{name}\targ0,\u{a0}arg1")).unwrap(), [name, "arg0", "arg1"]);
        }
        assert!(split_words("f(int arg0").is_err() && split_words("f) arg0").is_err());
    }

    #[test]
    fn comments_and_blank_lines_are_skipped() {
        let lines: Vec<_> = meaningful_lines("# a\n\n f#b\ng::{closure#0} # c").collect();
        assert_eq!(lines, [(3, "f"), (4, "g::{closure#0}")]);
    }
}
