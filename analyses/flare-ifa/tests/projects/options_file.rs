//! `flare.toml`.

use crate::{Report, analyse, project};

const APP: &str = "char *quote(char *text) { return text; } void mine(char *);
int main(void) { system(quote(getenv(\"A\"))); mine(getenv(\"B\")); }";
const FLOW: [&str; 1] = ["a.c>a.c"];

#[test]
fn one_file_holds_the_build_the_rules_and_the_sanitizers() {
    let options = "build = 'cc -c a.c'\nformat = 'json'\n[flare-aa]\ncount = true\n[flare-ifa]\n\
        rules = ['command-injection', '''\n[sinks]\nmine\n''']\nsanitizers = '''\nquote\n'''";
    let project = project(&[("a.c", APP), ("flare.toml", options), (".git/HEAD", ""), ("sub/none.txt", "")]);
    project.run("").reports(&FLOW, &[]).prints("\"mine\"").says("using the options in flare.toml");
    let mut from_below = project.analyzer("");
    flare_testkit::Run::from(from_below.current_dir(project.path("sub")).output().unwrap()).reports(&FLOW, &[]);
    project.run("--rules command-injection").reports(&[], &[]);
    project.run("--sanitizers sub/none.txt -- cc -c a.c").reports(&[FLOW[0]; 2], &[]);
    project.run("--no-config").fails_with("required");
    project.run("--print-rules").exits(0).prints("getenv");
}

#[test]
fn paths_start_from_the_files_folder() {
    let project =
        project(&[("a.c", APP), ("ci/sinks.txt", "mine"), ("ci/x.toml", "inputs = ['../a.bc']\nsinks = 'sinks.txt'")]);
    project.llvm("clang -g -c -emit-llvm a.c");
    analyse(&project, "--config ci/x.toml").reports(&FLOW, &[]).prints("\"mine\"");
}

#[test]
fn mistakes_are_named_with_their_place() {
    for (options, cause) in [
        ("exlude = 'a'", "flare.toml: flare-ifa has no option `exlude`; did you mean `exclude`?"),
        ("all = 'yes'", "flare.toml: `all`: expected true or false"),
        ("all = ", "line 1"),
        ("all = true\nsinks = '''\nmine\nsystem argh\n'''", "flare.toml#sinks:4"),
    ] {
        project(&[("flare.toml", options)]).run("a.bc").fails_with(cause);
    }
}
