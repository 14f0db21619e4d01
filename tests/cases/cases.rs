// The markers of the Rust cases, which do what those of cases.h do.
#[cfg(not(run))]
extern "C" {
    fn source_int() -> i64;
    fn sink_int(value: i64);
}

#[cfg(run)]
unsafe fn source_int() -> i64 {
    std::env::var("SECRET").unwrap().parse().unwrap()
}

#[cfg(run)]
#[track_caller]
unsafe fn sink_int(value: i64) {
    println!("{} {value}", std::panic::Location::caller().line());
}

#[cfg(not(run))]
extern "C" {
    #[link_name = "source"]
    fn source_text() -> *const std::ffi::c_char;
    fn sink(text: *const u8);
}

#[cfg(not(run))]
fn source() -> String {
    unsafe { std::ffi::CStr::from_ptr(source_text()) }.to_str().unwrap().to_owned()
}

#[cfg(run)]
fn source() -> String {
    std::env::var("SECRET").unwrap()
}

/// Takes anything that has bytes.
#[cfg(not(run))]
#[collapse_debuginfo(yes)]
macro_rules! sink {
    ($text:expr) => {
        unsafe { sink($text.as_ptr()) }
    };
}

#[cfg(run)]
macro_rules! sink {
    ($text:expr) => {
        println!("{} {:?}", line!(), &$text)
    };
}
