//! Text files as people save them.

use std::io::{self, Read};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, bail, ensure};

/// Each with its name.
static EMBEDDED: Mutex<Vec<(String, String)>> = Mutex::new(Vec::new());

/// Lets a part of one file stand wherever a whole file is expected. Returns the name that [`read_text`] knows it by.
pub fn embed_text(name: &str, text: String) -> String {
    let mut embedded = EMBEDDED.lock().unwrap_or_else(PoisonError::into_inner);
    let namesakes = embedded.iter().filter(|(other, _)| other.starts_with(name)).count();
    let name = if namesakes == 0 { name.to_owned() } else { format!("{name}{}", namesakes + 1) };
    embedded.push((name.clone(), text));
    name
}

/// Whether [`embed_text`] gave this name.
pub fn is_embedded(path: &Path) -> bool {
    embedded(path).is_some()
}

fn embedded(path: &Path) -> Option<String> {
    let embedded = EMBEDDED.lock().unwrap_or_else(PoisonError::into_inner);
    embedded.iter().find(|(name, _)| Path::new(name) == path).map(|(_, text)| text.clone())
}

/// Reads a file, or standard input for `-`, through [`decode_text`].
pub fn read_text(path: &Path) -> Result<String> {
    if let Some(text) = embedded(path) {
        return Ok(text);
    }
    let mut bytes = Vec::new();
    let read = if path == Path::new("-") {
        io::stdin().read_to_end(&mut bytes)
    } else {
        std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes))
    };
    read.map_err(Into::into).and_then(|_| decode_text(bytes)).with_context(|| format!("cannot read {}", path.display()))
}

/// Decodes UTF-8, UTF-16 or UTF-32, with or without byte-order marks, and ends every line in `\n` alone.
///
/// Bytes of a legacy code page become U+FFFD: harmless in a comment, and for the parser to refuse elsewhere.
pub fn decode_text(bytes: Vec<u8>) -> Result<String> {
    let mut text = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [1..=0x7f, 0, 0, 0, ..] => utf32(&bytes, u32::from_le_bytes)?,
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0x7f, ..] => utf32(&bytes, u32::from_be_bytes)?,
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()),
    };
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    if let Some(at) = text.find('\0') {
        bail!("line {} holds a NUL byte: this is not a text file, or mixes encodings", text[..at].split('\n').count());
    }
    // Files joined with `cat` have byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
    if !text.is_ascii() {
        text.retain(|c| c != '\u{feff}');
    }
    text.truncate(text.trim_end_matches('\x1a').len());
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (units, rest) = bytes.as_chunks();
    ensure!(rest.is_empty(), "it starts as UTF-16 but has an odd length; save it as UTF-8");
    Ok(String::from_utf16_lossy(&units.iter().copied().map(unit).collect::<Vec<_>>()))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String> {
    let (units, rest) = bytes.as_chunks();
    ensure!(rest.is_empty(), "it starts as UTF-32 but is cut short; save it as UTF-8");
    Ok(units.iter().map(|&bytes| char::from_u32(unit(bytes)).unwrap_or(char::REPLACEMENT_CHARACTER)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_and_line_ending_gives_the_same_text() {
        let clean = "getenv # é 🔥\n\nsystem\n";
        for mark in ["", "\u{feff}"] {
            for ending in ["\n", "\r\n", "\r"] {
                let text = format!("{mark}{}", clean.replace('\n', ending));
                for bytes in [
                    text.bytes().collect(),
                    text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                    text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                    text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
                    text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
                ] {
                    assert_eq!(decode_text(bytes).unwrap(), clean);
                }
            }
        }
    }

    #[test]
    fn a_code_page_is_tolerated_and_binary_data_is_not() {
        assert_eq!(decode_text(b"a # caf\xe9\n".to_vec()).unwrap(), "a # caf\u{fffd}\n");
        assert!(decode_text(b"ab\ncd\0".to_vec()).unwrap_err().to_string().starts_with("line 2 "));
    }

    #[test]
    fn arbitrary_bytes_give_clean_text_or_an_error() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let bytes = (0..random.usize(..12)).map(|_| *random.choice(b"\0\r\na\xff\xfe\xd8\xef\xbb\xbf").unwrap());
            if let Ok(text) = decode_text(bytes.collect()) {
                assert!(!text.contains(['\0', '\r', '\u{feff}']));
            }
        }
    }
}
