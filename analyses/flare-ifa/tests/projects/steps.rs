//! Seeing what a build does, and leaving it undisturbed.

use std::fs;

use crate::{ALONE, CALLER, RUN, Report, analyse, build, project, shell, write};

const FLOW: [&str; 1] = ["a.c>a.c"];

#[test]
fn the_build_runs_as_usual_and_flare_adds_nothing_to_the_tree() {
    let project = project(&[("src/a.c", CALLER), ("src/lib/run.c", RUN)]);
    project.write(
        "src/Makefile",
        "p: a.o\n\t$(MAKE) -C lib run.o\n\tgcc -fconserve-stack a.o lib/run.o -o p\n\techo done",
    );
    analyse(&project, "-- make -C src CFLAGS=-O2").reports(&["src/a.c>src/lib/run.c"], &[]).says("done");
    let mut files: Vec<_> = fs::read_dir(project.path("src")).unwrap().map(|file| file.unwrap().file_name()).collect();
    files.sort();
    assert_eq!(files, ["Makefile", "a.c", "a.o", "lib", "p"]);
    shell(&project, "A='touch ran' src/p; test -f ran");
}

#[test]
fn a_compiler_is_seen_however_it_is_called() {
    for script in [
        "env -i PATH=/usr/bin /usr/bin/gcc a.c -o p",
        "ln -s /usr/bin/gcc odd; ./odd a.c -o p",
        "printf '#!/bin/sh\\nexec gcc \"$@\"' >cc; chmod +x cc; ./cc a.c -o p",
        "echo '-c @more' >options; echo \"'a.c'\" >more; cc @options; rm options more; cc a.o -o p",
        "cc -S a.c; cc -c a.s; cc a.o -o p",
        "cc -g -c a.c -o t.o; objcopy -g t.o u.o; strip -x u.o; mv u.o v.o; ld -r v.o -o w.o; cc w.o -o p; strip p",
        "cc -flto -c a.c; gcc-ar rc a.a a.o; cc -flto a.a -o p",
        "cc -static a.c -o p",
    ] {
        build(&project(&[("a.c", ALONE)]), "--threads 1", script).reports(&FLOW, &[]);
    }
}

#[test]
fn a_hit_in_ccache_counts_as_a_compilation() {
    let project = project(&[("a.c", ALONE)]);
    shell(&project, "ccache gcc -c a.c; rm a.o");
    build(&project, "", "ccache gcc -c a.c; ccache gcc a.o -o p").reports(&FLOW, &[]);
}

#[test]
fn generated_sources_are_read_before_they_are_deleted_or_reused() {
    let project = project(&[("a.c", CALLER), ("run.c", RUN)]);
    let script = "for f in a run; do cp $f.c made.c; cc -c made.c -o $f.o; done; rm made.c; cc a.o run.o -o t; mv t p";
    build(&project, "", script).reports(&["made.c>made.c"], &[]);
    build(&project, "", "true").reports(&["made.c>made.c"], &[]);
}

#[test]
fn probes_of_the_compiler_are_no_programs() {
    let project = project(&[("a.c", "int main(void) {}"), ("probe.txt", ALONE)]);
    let probes = "cp probe.txt conftest.c; cc -w conftest.c -o conftest; cp probe.txt try.c; cc -w try.c -o try";
    let script = format!("{probes}; echo no >try.c; cc -c try.c || true; rm try try.c conftest; cc a.c -o p");
    assert!(!build(&project, "", &script).reports(&[], &[]).stderr.contains("programs"));
}

#[test]
fn the_real_builds_macros_and_headers_steer_the_code() {
    let project = project(&[("inc/on.h", "#define ON 1"), ("pch/all.h", "#define ALL 1")]);
    let guarded = "#include <on.h>\n#if defined __OPTIMIZE__ && ON && ALL && FLAG\nsystem(text);\n#endif\n";
    write(
        &project,
        "a.c",
        &format!("inline void go(char *text) {{\n{guarded}}}\nint main(void) {{ go(getenv(\"A\")); }}"),
    );
    let script = "mkdir out; gcc -O2 pch/all.h -o out/all.h.gch; \
        CPATH=inc gcc -O2 -Wp,-DFLAG -D_FORTIFY_SOURCE=2 -Iout -include all.h a.c -o p";
    build(&project, "", script).reports(&FLOW, &[]);
}

#[test]
fn a_source_that_asks_for_its_compiler_hears_of_the_real_one() {
    let headers = "#include <stdio.h>\n#include <stdlib.h>\n#include <math.h>";
    let guarded = format!("{headers}\n#if __GNUC__ > 4 && !defined __clang__\n{ALONE}\n#endif");
    build(&project(&[("a.c", &guarded)]), "", "gcc -D_GNU_SOURCE a.c -o p").reports(&FLOW, &[]);
    let only_for_gcc = format!("#ifndef __clang__\nvoid f(void) {{ void nested(void) {{}} }}\n#endif\n{ALONE}");
    build(&project(&[("a.c", &only_for_gcc)]), "", "gcc a.c -o p").reports(&FLOW, &[]);
}

#[test]
fn a_failed_build_is_reported_with_what_it_made() {
    let project = project(&[("a.c", ALONE), ("b.c", "mistake")]);
    let script = "cc -c a.c; cc -c b.c; cc a.o b.o -o p";
    build(&project, "", script).reports(&FLOW, &["build-failed"]).says("1 file that did not compile: b.c");
    project.run("--format sarif -- sh -c 'cc -c a.c; exit 3'").exits(2).prints("the build failed");
    project.run("-- cc b.c").fails_with("the build failed");
    project.run("-- no-such-tool").fails_with("cannot run `no-such-tool`");
}

#[test]
fn a_file_that_clang_refuses_is_left_out_and_named() {
    let nested = "void b(void) { void nested(void) {} nested(); }";
    let project = project(&[("a.c", ALONE), ("b.c", nested), ("c.s", ".globl c\nc: .byte 0\n")]);
    let script = "gcc -c a.c b.c c.s; gcc a.o b.o c.o -o p";
    build(&project, "", script).reports(&FLOW, &["not-compiled", "other-language"]).says("1 of 3 files").says("b.c:2");
    project.run("-- true").exits(1).prints("left out 1 of 3 files");
    build(&project, "--exclude b.c --exclude '*.s'", script).reports(&FLOW, &[]);
}

#[test]
fn signals_and_servers_of_the_build_are_left_alone() {
    let project = project(&[("a.c", ALONE)]);
    let script = "trap 'cc a.c -o p' USR1; kill -USR1 $$; \
        (for i in $(seq 300); do test -f stop && break; sleep 0.1; done; touch stopped) >/dev/null 2>&1 &";
    build(&project, "", script).reports(&FLOW, &[]);
    shell(
        &project,
        "test ! -f stopped; touch stop; for i in $(seq 300); do test -f stopped && exit; sleep 0.1; done; false",
    );
}

#[test]
fn inputs_may_follow_two_dashes_too() {
    let project = project(&[("a.c", ALONE), ("b.c", ALONE), ("make/rules", ""), ("Makefile", "all: a b.o")]);
    project.llvm("clang -g -c -emit-llvm a.c -o ./-a.bc");
    analyse(&project, "-- -a.bc").reports(&FLOW, &[]);
    analyse(&project, "-- make").reports(&FLOW, &[]).says("compiled and never linked: b.c");
    project.run("./-a.bc -- make").fails_with("not both");
}
