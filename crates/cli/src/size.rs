//! Amounts of memory as people write them.

const UNITS: [&str; 4] = ["K", "M", "G", "T"];

/// Parses `512M`, `1.5GB`, `4 GiB` or a number of bytes. Units are powers of 1024.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let upper = text.trim().to_ascii_uppercase();
    let number = upper.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = upper[number.len()..].trim_end_matches("IB").trim_end_matches('B');
    let power = if unit.is_empty() { Some(0) } else { UNITS.iter().position(|&known| known == unit).map(|at| at + 1) };
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => Ok((number * (1u64 << (10 * power)) as f64) as u64),
        _ => Err("expected a size such as 512M or 4G".to_owned()),
    }
}

/// "17 B", "1.5 GiB".
pub fn format_size(bytes: u64) -> String {
    match (bytes.max(1).ilog2() as usize / 10).min(UNITS.len()) {
        0 => format!("{bytes} B"),
        power => format!("{:.1} {}iB", bytes as f64 / (1u64 << (10 * power)) as f64, UNITS[power - 1]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_as_written() {
        assert_eq!(["77", "2k", "1.5GB", "4 MiB"].map(parse_size), [77, 2048, 3 << 29, 4 << 20].map(Ok));
        assert_eq!([0, 1023, 3 << 29].map(format_size), ["0 B", "1023 B", "1.5 GiB"]);
        for bad in ["", "G", "-1G", "0", "4 cows", "NaN", "1,5G"] {
            assert!(parse_size(bad).is_err(), "{bad}");
        }
    }
}
