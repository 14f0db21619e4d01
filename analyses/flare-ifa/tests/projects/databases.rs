//! `compile_commands.json` as build systems really write it.

use std::fs;

use flare_testkit::{Project, Run};
use serde_json::json;

use crate::{ALONE, CALLER, IGNORE, RUN, Report, analyse, project};

/// Each entry is a file and its command.
fn analyse_database(project: &Project, entries: &[(&str, &str)]) -> Run {
    let entries = entries.iter().map(|(file, command)| json!({"directory": ".", "file": file, "command": command}));
    project.write("COMPILE_COMMANDS.JSON", serde_json::Value::from_iter(entries).to_string());
    analyse(project, "COMPILE_COMMANDS.JSON")
}

#[test]
fn commands_are_understood_and_write_nothing() {
    let source = "int main(void) { undeclared(); int *odd = 1;\n#if ON || __riscv\nsystem(getenv(\"A\"));\n#endif\n}";
    let project = project(&[("a.c", source), ("options", "-fconserve-stack '-DON'"), ("on.h", "#define ON 1")]);
    project.write("on.h.gch", "gpch");
    for command in [
        "gcc @options -c a.c",
        "env CC=gcc ccache gcc -mno-such-option -march=none -DON -c a.c",
        "cd . && cc -Xlinker -O1 -DON a.c -o p && echo -UON",
        "riscv64-linux-gnu-gcc -c a.c",
        "gcc -Winvalid-pch -include on.h -c a.c",
        "clang -DON -ftime-trace -save-temps --coverage -fsave-optimization-record -MD -Wp,-MD,a.d -c a.c -o a.o",
    ] {
        analyse_database(&project, &[("a.c", command), ("on.h", "gcc -x c-header on.h")]).reports(&["a.c>a.c"], &[]);
    }
    let mut files: Vec<_> = fs::read_dir(project.path("")).unwrap().map(|file| file.unwrap().file_name()).collect();
    files.sort();
    assert_eq!(files, [".cache", "COMPILE_COMMANDS.JSON", "a.c", "on.h", "on.h.gch", "options"]);
}

#[test]
fn a_file_that_is_built_twice_counts_twice() {
    let project = project(&[("a.c", CALLER), ("run.c", &format!("#if ON\n{RUN}\n#else\n{IGNORE}\n#endif"))]);
    let entries = [("a.c", "cc -c a.c"), ("run.c", "cc -c run.c"), ("run.c", "cc -DON -c run.c")];
    analyse_database(&project, &entries).reports(&["a.c>run.c"], &[]);
}

#[test]
fn one_bad_file_does_not_stop_the_rest() {
    let project = project(&[("a.c", ALONE), ("b.c", "#include \"generated.h\"")]);
    let run = analyse_database(&project, &[("a.c", "cc -c a.c"), ("b.c", "cc -c b.c")]);
    run.reports(&["a.c>a.c"], &["not-compiled"]).says("'generated.h' file not found").says("build the project once");
    analyse_database(&project, &[("b.c", "cc -c b.c")]).fails_with("'generated.h' file not found");
}

#[test]
fn a_database_of_part_of_a_build_is_noticed() {
    let project = project(&[("a.c", CALLER), ("run.c", RUN)]);
    analyse_database(&project, &[("a.c", "cc -c a.c")]).reports(&[], &["not-built"]).says("run.c");
}
