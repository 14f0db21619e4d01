// Vectors that are allocated separately do not alias.
#[cfg(not(run))]
extern "C" {
    fn MAYALIAS(p: *const u8, q: *const u8);
    fn NOALIAS(p: *const u8, q: *const u8);
}
#[cfg(run)]
#[track_caller]
unsafe fn MAYALIAS(p: *const u8, q: *const u8) {
    println!("{} {}", std::panic::Location::caller().line(), u8::from(p == q));
}
#[cfg(run)]
use MAYALIAS as NOALIAS;

fn main() {
    let (a, mut b) = (Vec::<u8>::with_capacity(8), Vec::<u8>::new());
    b.push(1);
    let (first, second) = (a.as_ptr(), b.as_ptr());
    let moved = String::from_utf8(b).unwrap();
    unsafe {
        NOALIAS(first, second);
        MAYALIAS(second, moved.as_ptr());
    }
}
