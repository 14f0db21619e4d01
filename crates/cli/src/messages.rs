//! Messages for people, on stderr.

use std::borrow::Cow;
use std::io::Write;

use clap::builder::styling::AnsiColor;

/// Prints `warning: message`.
pub fn warn(message: &str) {
    print("warning", AnsiColor::Yellow, message);
}

/// Prints `note: message`.
pub fn note(message: &str) {
    print("note", AnsiColor::Cyan, message);
}

pub(crate) fn error(message: &str) {
    print("error", AnsiColor::Red, message);
}

fn print(level: &str, color: AnsiColor, message: &str) {
    let style = color.on_default().bold();
    let lines: Vec<_> = message.trim_end().lines().map(printable).collect();
    // With stderr gone there is nobody left to tell.
    let _ = writeln!(anstream::stderr().lock(), "{style}{level}:{style:#} {}", lines.join("\n"));
}

/// Spells out the characters that would steer a terminal or reorder its text.
pub fn printable(text: &str) -> Cow<'_, str> {
    let steers = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(steers) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::new();
    for c in text.chars() {
        if steers(c) { escaped.extend(c.escape_default()) } else { escaped.push(c) }
    }
    Cow::Owned(escaped)
}

/// "1 flow", "12,345 flows".
pub fn count(number: usize, noun: &str) -> String {
    let mut digits = number.to_string();
    for position in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(position, ',');
    }
    format!("{digits} {noun}{}", if number == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_spelled_out() {
        assert_eq!(printable("é\x1b[2J\u{202e}\n"), "é\\u{1b}[2J\\u{202e}\\n");
    }

    #[test]
    fn counts_are_grouped_and_agree_with_their_noun() {
        assert_eq!([1, 100, 1000, 1234567].map(|n| count(n, "x")), ["1 x", "100 xs", "1,000 xs", "1,234,567 xs"]);
    }
}
