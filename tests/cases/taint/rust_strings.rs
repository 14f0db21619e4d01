// Text through Rust's strings, collections, paths and formatting.
include!("../cases.rs");
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::fmt::{self, Write};
use std::path::{Path, PathBuf};

#[inline(never)]
fn strings() {
    let (typed, fixed) = (source(), String::from("fixed"));
    sink!(typed.clone()); // FLOW
    sink!(fixed.clone()); // CLEAN
    sink!(typed.trim().to_lowercase()); // FLOW
    sink!(fixed.to_uppercase()); // CLEAN
    sink!(typed.replace("3", "x")); // FLOW
    sink!(typed.split('x').next().unwrap()); // FLOW
    sink!(typed.chars().rev().collect::<String>()); // FLOW
    sink!(String::from_utf8_lossy(typed.as_bytes()).into_owned()); // FLOW
    sink!(String::from_utf8(typed.clone().into_bytes()).unwrap()); // FLOW
    sink!(std::ffi::CString::new(typed.as_str()).unwrap().as_bytes()); // FLOW
    sink!([fixed.as_str(), &typed].join(" ")); // FLOW
    let (mut grown, mut other) = (String::new(), String::new());
    grown.push_str(&typed);
    other.push_str("other");
    sink!(grown); // FLOW
    sink!(other); // CLEAN
    unsafe { sink_int(typed.parse::<i64>().unwrap()) }; // FLOW
    unsafe { sink_int(typed.parse::<f64>().unwrap() as i64) }; // FLOW
    unsafe { sink_int(typed.find('3').unwrap() as i64) }; // FLOW
}

struct Greeting(String);
impl fmt::Display for Greeting {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "hello {}", self.0)
    }
}
struct Prompt;
impl fmt::Display for Prompt {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&source())
    }
}
#[derive(Debug)]
struct Job {
    id: u32,
    name: Option<String>,
}

#[inline(never)]
fn formatting() {
    let (typed, fixed) = (source(), String::from("fixed"));
    sink!(format!("echo {typed}")); // FLOW
    sink!(format!("echo {fixed} {}", 7)); // CLEAN
    sink!(format!("{:>12}", &typed[1..])); // FLOW
    sink!(format!("{:x}", unsafe { source_int() })); // FLOW
    sink!(unsafe { source_int() }.to_string()); // FLOW
    sink!(format!("{}", Greeting(source()))); // FLOW
    sink!(Greeting(source()).to_string()); // FLOW
    sink!(format!("{Prompt}")); // FLOW
    sink!(format!("{:?}", Job { id: 1, name: Some(source()) })); // FLOW
    sink!(format!("{:#?}", vec![source()])); // FLOW
    let mut line = String::new();
    write!(line, "echo {typed}").unwrap();
    sink!(line); // FLOW
    let mut bytes = Vec::new();
    std::io::Write::write_fmt(&mut bytes, format_args!("echo {typed}")).unwrap();
    sink!(bytes); // FLOW
    sink!(std::io::Error::new(std::io::ErrorKind::Other, source()).to_string()); // FLOW
    let boxed: Box<dyn std::error::Error> = source().into();
    sink!(boxed.to_string()); // FLOW
}

#[inline(never)]
fn collections() {
    let (mut words, mut tools) = (Vec::new(), Vec::new());
    words.push(source());
    tools.push(String::from("ls"));
    sink!(words[0]); // FLOW
    sink!(tools[0]); // CLEAN
    sink!(HashMap::from([(1, source())])[&1]); // FLOW
    sink!(BTreeMap::from([(1, source())])[&1]); // FLOW
    sink!(VecDeque::from([source()]).pop_front().unwrap()); // FLOW
    sink!(["a", "b", "c", "d", "e"][unsafe { source_int() } as usize % 5]); // FLOW
}

#[inline(never)]
fn paths() {
    let joined = Path::new("/data").join(source());
    sink!(joined.to_str().unwrap()); // FLOW
    sink!(joined.file_name().unwrap().to_str().unwrap()); // FLOW
    sink!(joined.components().last().unwrap().as_os_str().to_str().unwrap()); // FLOW
    sink!(joined.display().to_string()); // FLOW
    let mut pushed = PathBuf::from("/data");
    pushed.set_extension(source());
    sink!(pushed.to_str().unwrap()); // FLOW
    sink!(Path::new("/data").join("fixed").to_str().unwrap()); // CLEAN
}

#[inline(never)]
fn threads() {
    let typed = source();
    sink!(std::thread::spawn(move || typed).join().unwrap()); // FLOW
    static KEPT: std::sync::OnceLock<String> = std::sync::OnceLock::new();
    sink!(KEPT.get_or_init(source)); // FLOW
}

fn main() {
    strings();
    formatting();
    collections();
    paths();
    threads();
}
