//! Linking bitcode as the linker linked the objects.

use crate::{ALONE, CALLER, IGNORE, RUN, Report, build, project};

const FLOW: [&str; 1] = ["a.c>run.c"];

#[test]
fn each_program_is_analysed_apart() {
    let project = project(&[("a.c", CALLER), ("b.c", CALLER), ("c.c", CALLER), ("run.c", RUN), ("ignore.c", IGNORE)]);
    let script = "cc -c *.c; mkdir -p bin; cc a.o run.o -o bin/a; cc b.o ignore.o -o bin/b; cc c.o run.o -o bin/c";
    build(&project, "", script).reports(&["a.c>run.c", "c.c>run.c"], &[]).says("3 programs");
    build(&project, "--program a", "true").reports(&FLOW, &[]);
    build(&project, "--exclude c.c --exclude bin", "true").reports(&FLOW, &[]);
    build(&project, "--program d", "true").fails_with("the programs are: bin/a, bin/b, bin/c");
}

#[test]
fn only_the_members_that_are_pulled_in_count() {
    let unused = "void unused(void) { system(getenv(\"B\")); }";
    let project = project(&[("a.c", CALLER), ("run.c", RUN), ("ignore.c", IGNORE), ("unused.c", unused)]);
    let archives = "cc -c *.c; ar rc librun.a unused.o run.o; ar rcT libignore.a ignore.o";
    let link = |libraries| build(&project, "", &format!("{archives}; cc a.o -L. {libraries} -o p"));
    link("-lrun -lignore").reports(&FLOW, &[]);
    link("-lignore -lrun").reports(&[], &[]);
    link("ignore.o librun.a").reports(&[], &[]);
    link("-Wl,-u,unused libignore.a librun.a").reports(&["unused.c>unused.c"], &[]);
    link("-Wl,--whole-archive -lrun -Wl,--no-whole-archive -lignore").reports(&[FLOW[0], "unused.c>unused.c"], &[]);
}

#[test]
fn the_projects_shared_libraries_are_part_of_its_programs() {
    let relay = "void last(char *); void run(char *text) { last(text); }";
    let project = project(&[("a.c", CALLER), ("relay.c", relay), ("run.c", "void last(char *text) { system(text); }")]);
    let script = "cc -shared -fPIC run.c -Wl,-soname,librun.so.1 -o librun.so.1; ln -s librun.so.1 librun.so; \
        cc -shared -fPIC relay.c -L. -lrun -o librelay.so; cc a.c -L. -lrelay -Wl,-rpath,. -o p";
    assert!(!build(&project, "", script).reports(&FLOW, &[]).stderr.contains("programs"));
}

#[test]
fn a_librarys_function_is_overridden_unless_it_is_hidden() {
    let library = "void act(char *text) { system(text); } \
        __attribute__((visibility(\"default\"))) void run(char *text) { act(text); }";
    let project = project(&[("a.c", &format!("void act(char *text) {{}} {CALLER}")), ("run.c", library)]);
    let script =
        |visibility| format!("cc -shared -fPIC -fvisibility={visibility} run.c -o run.so; cc a.c ./run.so -o p");
    build(&project, "", &script("default")).reports(&[], &[]);
    build(&project, "", &script("hidden")).reports(&FLOW, &[]);
}

#[test]
fn wrapped_functions_are_redirected() {
    let wrapper = "void __real_run(char *); void __wrap_run(char *text) { __real_run(getenv(\"B\")); }";
    let project = project(&[("a.c", CALLER), ("run.c", RUN), ("wrap.c", wrapper)]);
    build(&project, "", "cc a.c run.c wrap.c -Wl,--wrap=run -o p").reports(&["wrap.c>run.c"], &[]);
}

#[test]
fn a_library_that_no_program_uses_is_analysed_by_itself() {
    let entry = "void entry(void) { run(getenv(\"A\")); }";
    for library in ["cc -shared -fPIC a.c run.c -o plugin.so", "cc -c a.c run.c; ar rc lib.a a.o run.o"] {
        let project = project(&[("a.c", entry), ("run.c", RUN), ("tool.c", ALONE)]);
        build(&project, "", &format!("{library}; cc tool.c -o tool")).reports(&[FLOW[0], "tool.c>tool.c"], &[]);
    }
}

#[test]
fn the_linked_bitcode_can_be_written_out() {
    let project = project(&[("a.c", CALLER), ("b.c", ALONE), ("run.c", RUN)]);
    project.run("--emit-bitcode p.bc -- sh -c 'cc a.c run.c -o a; cc b.c -o b'").fails_with("among a, b");
    project.run("--emit-graph graph.txt -- true").fails_with("among a, b");
    project.run("--emit-bitcode a.c --program a -- true").fails_with("would overwrite");
    project.run("--emit-bitcode p.bc --program a -- true").exits(0);
    crate::analyse(&project, "p.bc").reports(&FLOW, &[]);
}

#[test]
fn a_member_whose_globals_are_all_pointers_is_pulled_in() {
    let project = project(&[("a.c", CALLER), ("run.c", "char *saved; void run(char *text) { system(saved = text); }")]);
    build(&project, "", "cc -c run.c; ar rc lib.a run.o; cc a.c lib.a -o p").reports(&FLOW, &[]);
}
