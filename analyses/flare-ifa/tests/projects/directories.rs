//! Directories of objects, and objects that hold bitcode.

use crate::{ALONE, CALLER, IGNORE, RUN, Report, analyse, project};

const FLOW: [&str; 1] = ["a.c>run.c"];

#[test]
fn a_directory_is_split_into_its_programs() {
    let project = project(&[("x/a.c", CALLER), ("x/run.c", RUN), ("y/a.c", CALLER), ("y/run.c", IGNORE)]);
    for name in ["x/a", "x/run", "y/a", "y/run"] {
        project.llvm(&format!("clang -g -flto -c {name}.c -o {name}.o"));
    }
    analyse(&project, ".").reports(&["x/a.c>x/run.c"], &[]).says("2 programs");
    analyse(&project, ". --program y/a").reports(&[], &[]);
}

#[test]
fn a_member_that_the_program_overrides_is_no_clash() {
    let project = project(&[("a.c", CALLER), ("run.c", RUN), ("ignore.c", IGNORE)]);
    project.llvm("clang -g -flto -c a.c run.c ignore.c").llvm("llvm-ar rc lib.a run.o");
    analyse(&project, "a.o ignore.o lib.a").reports(&[], &[]);
    analyse(&project, ".").reports(&[], &[]);
    analyse(&project, "a.o lib.a").reports(&FLOW, &[]);
}

#[test]
fn files_that_are_not_bitcode_do_not_stop_the_rest() {
    let project = project(&[("a.c", ALONE), ("makefile.bc", "CC = bcc32"), ("lexer.ll", "%%\n")]);
    project.llvm("clang -g -flto -c a.c -o A.O");
    analyse(&project, ".").reports(&["a.c>a.c"], &[]).says("no bitcode: lexer.ll and makefile.bc");
    project.write("cut.bc", &std::fs::read(project.path("A.O")).unwrap()[..500]);
    analyse(&project, ".").reports(&["a.c>a.c"], &["unreadable"]).says("cut.bc");
}

#[test]
fn a_half_built_tree_is_never_a_silent_clean_report() {
    let project = project(&[("a.c", CALLER), ("run.c", RUN), ("compat.c", "char *getenv(const char *name) {}")]);
    project.llvm("clang -g -flto -c a.c");
    analyse(&project, ".").reports(&[], &["not-built"]).says("1 function that the program calls, such as `run`");
    project.llvm("clang -c run.c");
    analyse(&project, ".").reports(&[], &["native-code"]).says("run.o");
}

#[test]
fn thin_lto_full_lto_and_embedded_bitcode_are_read() {
    let project = project(&[("a.c", CALLER), ("run.c", RUN)]);
    project.llvm("clang -g -flto -c a.c").llvm("clang -g -flto=thin -c run.c");
    analyse(&project, "a.o run.o").reports(&FLOW, &[]);
    project.llvm("clang -g -fembed-bitcode=all -c a.c run.c").llvm("clang a.o run.o -o p");
    analyse(&project, "p").reports(&FLOW, &[]);
    project.llvm("clang -c run.c").llvm("clang a.o run.o -o p");
    analyse(&project, "p").reports(&[], &["native-code"]);
}

#[test]
fn damage_in_a_directory_never_ends_in_a_signal_or_a_panic() {
    let project = project(&[("a.c", CALLER), ("run.c", RUN)]);
    project.llvm("clang -flto -c a.c run.c");
    let (sound, mut random) = (std::fs::read(project.path("run.o")).unwrap(), fastrand::Rng::with_seed(3));
    for round in 0..40 {
        let mut damaged = sound.clone();
        damaged[random.usize(..sound.len())] = random.u8(..);
        let run = project.write("run.o", damaged).run(".");
        assert!(matches!(run.status, Some(0..=2)) && !run.stderr.contains("panicked"), "round {round}: {}", run.stderr);
    }
}
