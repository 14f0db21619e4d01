// What every generated Rust program starts with. Its markers do what those of generated_markers.h do.
use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::fmt::Write;
use std::path::PathBuf;
use std::rc::Rc;

const ZERO: i64 = 0;

#[cfg(not(run))]
extern "C" {
    #[link_name = "source_int"]
    fn SOURCE(bit: usize) -> i64;
    fn sink_int(bits: i64);
    #[link_name = "choose"]
    fn CHOOSE(choices: u32) -> u32;
}

#[cfg(run)]
use markers::*;
#[cfg(run)]
mod markers {
    use std::panic::Location;
    static mut SOURCE_LINES: [u32; 63] = [0; 63];

    #[track_caller]
    pub unsafe fn SOURCE(bit: usize) -> i64 {
        SOURCE_LINES[bit] = Location::caller().line();
        1 << bit
    }

    #[track_caller]
    pub unsafe fn sink_int(bits: i64) {
        for bit in (0..63).filter(|bit| bits >> bit & 1 == 1) {
            println!("{} {}", SOURCE_LINES[bit], Location::caller().line());
        }
    }

    #[track_caller]
    pub fn CHOOSE(choices: u32) -> u32 {
        Location::caller().line() % choices
    }
}

fn text(bits: i64) -> String {
    format!("{bits} ")
}

fn bits(text: &str) -> i64 {
    text.split([' ', '/']).filter_map(|word| word.parse::<i64>().ok()).fold(0, |all, it| all | it)
}
