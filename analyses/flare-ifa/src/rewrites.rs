//! Library calls that optimised builds turn into calls of other functions.

/// A call of `written` may have become one of `compiled`.
pub(crate) struct Rewrite {
    pub written: &'static str,
    pub compiled: &'static str,
    /// For each of the compiled call's leading arguments, its position in the source, if it has one.
    pub positions: &'static [Option<u32>],
}

const fn rewrite(written: &'static str, compiled: &'static str, positions: &'static [Option<u32>]) -> Rewrite {
    Rewrite { written, compiled, positions }
}

pub(crate) const REWRITES: [Rewrite; 13] = [
    // By the C library's inline functions.
    rewrite("getchar", "getc", &[]),
    rewrite("putchar", "putc", &[Some(0)]),
    rewrite("atoi", "strtol", &[Some(0)]),
    rewrite("atol", "strtol", &[Some(0)]),
    rewrite("atoll", "strtoll", &[Some(0)]),
    rewrite("atof", "strtod", &[Some(0)]),
    rewrite("vprintf", "vfprintf", &[None, Some(0), Some(1)]),
    // By LLVM, where the format is just `%s` or `%c`.
    rewrite("printf", "puts", &[Some(1)]),
    rewrite("printf", "putchar", &[Some(1)]),
    rewrite("fprintf", "fputs", &[Some(2), Some(0)]),
    rewrite("fprintf", "fputc", &[Some(2), Some(0)]),
    rewrite("sprintf", "strcpy", &[Some(0), Some(2)]),
    rewrite("sprintf", "stpcpy", &[Some(0), Some(2)]),
];

impl Rewrite {
    /// Whether the source code at a compiled call, from its column on, shows that it was written otherwise.
    pub fn is_spelled_by(&self, code: &str) -> bool {
        let name = code.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':').next().unwrap_or_default();
        name.rsplit("::").next() == Some(self.written)
    }
}
