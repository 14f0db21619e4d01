// Rust's ways to read, each named as a source.
// sources: std::env::var std::env::vars std::fs::read_to_string std::fs::read std::fs::File::open
// sources: std::io::BufRead::lines std::process::Command::output
include!("../cases.rs");
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};

/// The environment, as a file.
const FILE: &str = "/proc/self/environ";

fn main() {
    sink!(std::env::var("SECRET").unwrap()); // FLOW
    sink!(std::env::vars().find(|(name, _)| name == "SECRET").unwrap().1); // FLOW
    sink!(fs::read_to_string(FILE).unwrap()); // FLOW
    sink!(fs::read(FILE).unwrap()); // FLOW
    let mut text = String::new();
    File::open(FILE).unwrap().read_to_string(&mut text).unwrap();
    sink!(text); // FLOW
    let mut bytes = vec![0; 1 << 16];
    let count = File::open(FILE).unwrap().read(&mut bytes).unwrap();
    sink!(bytes[..count]); // FLOW
    for line in BufReader::new(File::open(FILE).unwrap()).lines() {
        sink!(line.unwrap()); // FLOW
    }
    sink!(std::process::Command::new("env").output().unwrap().stdout); // FLOW
    sink!(String::from("fixed")); // CLEAN
}
