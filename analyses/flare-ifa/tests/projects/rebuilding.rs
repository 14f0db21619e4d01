//! Builds that have little or nothing to do.

use std::fs;

use flare_testkit::{Project, Run};

use crate::{ALONE, CALLER, IGNORE, RUN, Report, analyse, project, shell, write};

const MAKEFILE: &str = "all: a b\na: a.o lib.a\nb: b.o\nlib.a: run.o\n\tar rc lib.a run.o\nrun.o: run.h";
const FLOWS: [&str; 2] = ["a.c>run.c", "b.c>b.c"];

fn two_programs() -> Project {
    let run = format!("#include \"run.h\"\n{RUN}");
    project(&[("a.c", CALLER), ("b.c", ALONE), ("run.c", &run), ("run.h", ""), ("Makefile", MAKEFILE)])
}

/// Runs Flare with a clang that keeps a log, and returns the files that it compiled.
fn compiled_by(project: &Project, arguments: &str) -> (Run, Vec<String>) {
    project.log_clang();
    let mut flare = project.analyzer(&format!("--format json {arguments}"));
    let run = flare.env("FLARE_CLANG", project.path(".clang")).output().unwrap().into();
    let log = fs::read_to_string(project.path(".clang.log")).unwrap();
    let sources = log.lines().filter(|line| line.ends_with(".c")).filter_map(|line| line.rsplit('/').next());
    let mut files: Vec<_> = sources.map(str::to_owned).collect();
    files.sort();
    (run, files)
}

#[test]
fn only_what_changed_is_compiled_again() {
    let project = two_programs();
    let expect = |arguments, flows: &[&str], files: &[&str]| {
        let (run, compiled) = compiled_by(&project, arguments);
        run.reports(flows, &[]);
        assert_eq!(compiled, files);
    };
    expect("-- make -j2", &FLOWS, &["a.c", "b.c", "run.c"]);
    expect("-- make", &FLOWS, &[]);
    expect("-- make -B", &FLOWS, &[]);
    expect("-- make b", &FLOWS[1..], &[]);
    write(&project, "run.h", "#define system(text) (void)text");
    expect("-- make", &FLOWS[1..], &["run.c"]);
    expect("--no-cache -- make -B", &FLOWS[1..], &["a.c", "b.c", "run.c"]);
}

#[test]
fn a_new_header_that_is_found_first_is_noticed() {
    let source =
        "#include <on.h>\n#if __has_include(<off.h>)\n#elif ON\nint f(void) { system(getenv(\"A\")); }\n#endif";
    let project = project(&[("a.c", source), ("first/other.h", ""), ("last/on.h", "#define ON 0")]);
    let command = "-- cc -Ifirst -Ilast -c a.c";
    analyse(&project, command).reports(&[], &[]);
    write(&project, "first/on.h", "#define ON 1");
    analyse(&project, command).reports(&["a.c>a.c"], &[]);
    write(&project, "last/off.h", "");
    analyse(&project, command).reports(&[], &[]);
}

#[test]
fn a_tree_that_was_built_before_needs_a_clean_build() {
    let project = two_programs();
    shell(&project, "make");
    project.run("-- make").fails_with("a clean build is needed");
    shell(&project, "rm a a.o");
    let run = analyse(&project, "-- make").reports(&[], &["not-captured", "program-not-captured"]);
    run.says("lib.a(run.o)").says("did not see linked: b;").says("make clean");
    analyse(&project, "-- make -B").reports(&FLOWS, &[]);
}

#[test]
fn a_build_without_flare_in_between_is_caught_up_with_and_mentioned() {
    let project = two_programs();
    write(&project, "run.c", IGNORE);
    analyse(&project, "-- make").reports(&FLOWS[1..], &[]);
    write(&project, "run.c", RUN);
    shell(&project, "make");
    analyse(&project, "-- make").reports(&FLOWS, &["built-unwatched"]);
    shell(&project, "rm a");
    analyse(&project, "-- make").reports(&FLOWS, &["built-unwatched"]);
    analyse(&project, "-- make -B").reports(&FLOWS, &[]);
}

#[test]
fn builds_in_different_folders_stay_apart() {
    let project = project(&[("x/a.c", ALONE), ("y/a.c", ALONE), ("x/Makefile", "a:"), ("y/Makefile", "a:")]);
    for folder in ["x", "y", "x"] {
        analyse(&project, &format!("-- make -C {folder}")).reports(&[&format!("{folder}/a.c>{folder}/a.c")], &[]);
    }
}

#[test]
fn an_interrupted_build_goes_on_where_it_stopped() {
    let project = two_programs();
    let interrupted = project.run("-- sh -c 'make a.o lib.a; kill -TERM $PPID; exec sleep 600'");
    assert_eq!((interrupted.status, interrupted.stdout.as_str()), (None, ""));
    analyse(&project, "-- make").reports(&FLOWS, &[]);
}

#[test]
fn a_target_keeps_what_was_built_for_it() {
    let project = project(&[("a.c", ALONE), ("b.c", ALONE), ("c.c", ALONE), ("Makefile", "a: | b")]);
    analyse(&project, "-- make c").reports(&["c.c>c.c"], &[]);
    for _ in 0..2 {
        analyse(&project, "-- make a").reports(&["a.c>a.c", "b.c>b.c"], &[]);
    }
}
