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
