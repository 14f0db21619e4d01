//! `flare-aa` as its users run it. Whether the analysis itself is right is tested in the workspace's `tests/`.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use flare_aa::{Aliases, Settings};
use flare_testkit::Project;
use serde_json::json;

const APP: &str = "#include <stdlib.h>
int a, b, *global = &b;
int *pass(int *value) { return value; }
int *(*hook)(int *) = pass;
int main(void) {
  int *first = &a;
  int *second = pass(&a);
  int *other = hook(&b), *fresh = malloc(4);
  { int *inner = &a; }
  { int *inner = fresh; }
}
";

fn compiled(name: &str, source: &str, flags: &str) -> Project {
    let project = Project::new(env!("CARGO_BIN_EXE_flare-aa"));
    project.compile(name, source, flags);
    project
}

fn app() -> Project {
    compiled("app.c", APP, "-g")
}

#[test]
fn pairs_are_listed_by_source_name_and_read_back_as_queries() {
    let project = app();
    let dump = "main:first\tmain:second\nmain:first\tmain:inner@9\nmain:second\tmain:inner@9\nmain:fresh\tmain:inner@10\n\
        # 4 pairs may alias, of 15 pairs compared\n";
    for options in ["", "--threads 1", "--function main", "--index tabulation", "--index pathtree", "--index grail"] {
        assert_eq!(project.run(&format!("app.bc {options}")).exits(0).stdout, dump, "{options}");
    }
    assert_eq!(project.write("q.txt", dump).run("app.bc --queries q.txt").stdout.matches("\tmay alias").count(), 4);
    let report = project.run("app.bc --format json").json();
    assert_eq!(report["pairs"][0], json!(["main:first", "main:second"]));
    assert_eq!(report["summary"], json!({"compared": 15, "may_alias": 4}));
    assert_eq!(project.run("app.bc --count").stdout, "4 pairs may alias, of 15 pairs compared\n");
}

#[test]
fn the_program_scope_crosses_functions() {
    let project = app();
    project.run("app.bc --scope program").prints("main:other\tglobal\n").prints("of 36 pairs compared");
    project
        .run("app.bc --scope program --function pass")
        .prints("pass:value\tmain:second\n")
        .prints("of 8 pairs compared");
}

#[test]
fn pointers_are_named_in_several_ways() {
    let project = app();
    let aliases = Aliases::new(&Settings::new([project.path("app.bc")])).unwrap();
    for (first, second, expected) in [
        ("main:first", "app.c:7", true),
        ("main:second", "app.c:8:other", false),
        ("main():other", "global", true),
        ("main:other", "main:global", true),
        ("@global", "pass:value", true),
        ("main:inner", "main:fresh", true),
        ("main:inner@9", "main:fresh", false),
    ] {
        let [p, q] = [first, second].map(|name| aliases.pointer(name).unwrap());
        assert_eq!([aliases.may_alias(&p, &q), aliases.may_alias(&q, &p)], [expected; 2], "{first} {second}");
    }
    for (typed, hint) in [
        ("mian:first", "did you mean `main`?"),
        ("main:frist", "did you mean `main:first`?"),
        ("main:x", "it has first, second"),
        ("first", "did you mean `main:first`?"),
        ("ap.c:6", "did you mean `app.c`?"),
        ("app.c:8", "`app.c:8:other` or `app.c:8:fresh`"),
        ("app.c:11", "no pointer is declared at app.c:11"),
        ("malloc:p", "does not define it"),
    ] {
        let message = aliases.pointer(typed).unwrap_err().to_string();
        assert!(message.contains(hint), "{typed}: {message}");
    }
}

#[test]
fn an_answer_can_be_explained() {
    let project = app();
    project
        .run("app.bc --why main:second main:first")
        .exits(0)
        .prints("both may point to global `a`")
        .prints("back from pass");
    let why = &project.run("app.bc --query main:second main:first --why --format json").json()["queries"][0]["why"];
    let kinds: Vec<_> = why["routes"][0].as_array().unwrap().iter().filter_map(|step| step["kind"].as_str()).collect();
    assert!(kinds.ends_with(&["call", "step", "return", "sink"]), "{kinds:?}");
    project.run("app.bc --why main:first main:fresh").prints("no alias").prints("heap memory at app.c:8");
    let origins = &project.run("app.bc --points-to main:other --format json").json()["points_to"][0]["origins"];
    assert_eq!((&origins[0]["name"], origins.get(1)), (&json!("b"), None));
    project.run("app.bc --why").fails_with("--why takes two pointers");
}

#[test]
fn calls_through_pointers_are_resolved() {
    let project = app();
    project.run("app.bc --call-graph").prints("app.c:8  main -> pass (indirect)\n").prints("app.c:7  main -> pass\n");
    project.run("app.bc --call-graph --format dot").prints("style=dashed");
}

#[test]
fn each_line_is_answered_before_the_next_is_read() {
    let project = app();
    let mut child = project
        .analyzer("app.bc --queries -")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let (mut questions, mut answers) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    for (question, answer) in [
        ("main:first main:second\r", "\tmay alias"),
        ("main:first", "error: line 2: expected two"),
        ("\nmain:first, global", "\tno alias"),
    ] {
        writeln!(questions, "{question}").unwrap();
        assert!(answers.next().unwrap().unwrap().contains(answer), "{question}");
    }
    drop(questions);
    assert_eq!(child.wait().unwrap().code(), Some(2));
}

#[test]
fn query_files_are_read_as_saved_or_refused_with_a_line() {
    let project = app();
    let utf16: Vec<_> =
        "\u{feff}# é\r\n\r\n main:first \t main:second \r\n".encode_utf16().flat_map(u16::to_be_bytes).collect();
    assert_eq!(
        project.write("q.txt", utf16).run("app.bc --queries q.txt").stdout,
        "main:first\tmain:second\tmay alias\n"
    );
    project
        .write("q.txt", "global global\nglobal glboal")
        .run("app.bc --queries q.txt")
        .fails_with("q.txt:2: there is no global pointer");
}

#[test]
fn any_line_gets_one_answer_or_one_error() {
    let pieces: Vec<_> =
        "main:first |global |main|first|app.c|:|::|6|99999999999|@|*|(|)|<|é|\t| |,".split('|').collect();
    let mut random = fastrand::Rng::with_seed(4);
    let lines: Vec<String> =
        (0..5_000).map(|_| (0..random.usize(1..6)).map(|_| *random.choice(&pieces).unwrap()).collect()).collect();
    let project = app();
    let input = std::fs::File::open(project.write("q.txt", lines.join("\n")).path("q.txt")).unwrap();
    let run =
        flare_testkit::Run::from(project.analyzer("app.bc --queries - --format json").stdin(input).output().unwrap());
    let replies: Vec<serde_json::Value> = run.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(replies.len(), lines.iter().filter(|line| !line.trim().is_empty()).count());
    assert!(replies.iter().any(|reply| reply["may_alias"] == true));
}

#[test]
fn a_wrong_expectation_fails_the_check() {
    let source =
        "void MAYALIAS(void *, void *) {} void NOALIAS(void *, void *) {} void EXPECTEDFAIL_MAYALIAS(void *, void *) {}
        int main() { int a, b;
          MAYALIAS(&a, &a);
          EXPECTEDFAIL_MAYALIAS(&a, &b);
          NOALIAS(&a, &OTHER);
        }";
    compiled("app.cpp", source, "-g -DOTHER=b").run("app.bc --check").exits(0).prints("3 checks, 0 failed");
    let check =
        &compiled("app.cpp", source, "-g -DOTHER=a").run("app.bc --check --format json").exits(1).json()["checks"][2];
    assert_eq!(
        json!([check["marker"], check["file"], check["line"], check["may_alias"]]),
        json!(["NOALIAS", "app.cpp", 5, true])
    );
}

#[test]
fn without_debug_information_pointers_are_numbered() {
    let project = compiled("app.c", APP, "");
    project.run("app.bc --list").prints("main:%").says("compile with -g");
    project.run("app.bc --points-to main:first").fails_with("without debug information");
}

/// `pattern` often enough to saturate a set, each time with another number for `#`.
fn each(pattern: &str) -> String {
    (0..300).map(|n| pattern.replace('#', &n.to_string())).collect()
}

#[test]
fn calls_through_saturated_pointers_are_told_apart_by_their_fields() {
    let source = "typedef int (*run)(int);
        struct tool { int id; run go; };
        struct longer_tool { int id; run go; long more; };
        struct job { long a, b; run go; };
        struct task { long a, b, c; run go; };
        int drill(int n) { return n; }
        int paint(int n) { return n; }
        int wait(int n) { return n; }
        int sleep(int n) { return n; }
        run table[] = { sleep };
        void set(run *where, int n) { *where = table[n]; }
        int use_tool(struct tool *it) { return it->go(1); }
        int do_job(struct job *it) { return it->go(1); }
        int do_task(struct task *it) { return it->go(1); }
        struct longer_tool longer = { 0, drill };
        struct job job = { 0, 0, paint };
        struct task task = { 0, 0, 0, wait };"
        .to_owned()
        + &each("int saw#(int n) { return n; } struct tool t# = { #, saw# };")
        + &format!("void *all[] = {{ {} &longer, &job, &task }};", each("&t#,"))
        + "int main(int n) { struct task *it = all[n]; set(&it->go, n); use_tool(all[n]); do_job(all[n]); do_task(it); }";
    let report = compiled("app.c", &source, "-g").run("app.bc --call-graph --format json").exits(0).json();
    let targets = |function: &str| {
        let call = report["calls"].as_array().unwrap().iter().find(|call| call["function"] == function);
        let names = call.unwrap()["callees"].as_array().unwrap().iter().map(|name| name.as_str().unwrap());
        let (saws, others): (Vec<_>, Vec<_>) = names.partition(|name| name.starts_with("saw"));
        (saws.len(), others)
    };
    // `sleep` is in no field, so it might get into any.
    assert_eq!(targets("use_tool"), (300, vec!["drill", "sleep"]));
    assert_eq!(targets("do_job"), (0, vec!["paint", "sleep"]));
    assert_eq!(targets("do_task"), (300, vec!["drill", "paint", "sleep", "wait"]));
}

#[test]
fn saturated_virtual_calls_keep_to_their_slot() {
    let source = "struct Base { virtual int first() = 0; virtual int second() = 0; };
        struct Other { virtual int third() { return 0; } };"
        .to_owned()
        + &each("struct D# : Other, Base { int first() { return 1; } int second() { return 2; } } d#;")
        + &format!("Base *all[] = {{ {} }};", each("&d#,"))
        + "int by_name(int n) { return all[n]->second(); }
        int by_member(int n, int (Base::*method)()) { return (all[n]->*method)(); }
        int main(int n, char **) { return by_name(n) + by_member(n, &Base::first); }";
    let report = compiled("app.cpp", &source, "-g").run("app.bc --call-graph --format json").exits(0).json();
    let count = |function: &str, method: &str| {
        let calls = report["calls"].as_array().unwrap().iter();
        let calls = calls.filter(|call| call["function"].as_str().unwrap().starts_with(function));
        let callees = calls.flat_map(|call| call["callees"].as_array().unwrap());
        callees.filter(|name| name.as_str().unwrap().contains(method)).count()
    };
    assert!(count("by_name", "second") >= 300);
    assert_eq!(count("by_name", "third"), 0);
    assert!(count("by_member", "first") >= 300);
}

#[test]
fn the_programs_of_a_build_give_one_answer() {
    let project = Project::new(env!("CARGO_BIN_EXE_flare-aa"));
    project.write("pair.c", "int *pick(void); extern int x; void pair(void) { int *p = &x, *q = pick(); }");
    project.write("a.c", "int x, y; int *pick(void) { return &y; } void pair(void); int main(void) { pair(); }");
    for name in ["b.c", "c.c"] {
        project.write(name, "int x; int *pick(void) { return &x; } void pair(void); int main(void) { pair(); }");
    }
    let ask = |question: &str| project.run(&format!("{question} -- true"));
    let pairs = project.run("-- sh -ec 'cc -c *.c; for p in a b c; do cc $p.o pair.o -o $p; done'").exits(0);
    assert_eq!(pairs.stdout, "pair:p\tpair:q\n# 1 pair may alias, of 1 pair compared\n");
    ask("--query pair:p pair:q").prints("may alias");
    ask("--query pair:p pair:q --program a").prints("no alias");
    ask("--query pair:p pair:r").fails_with("has no pointer `r`");
    ask("--points-to pair:q").prints("global `y` at a.c").prints("global `x` at b.c");
    assert_eq!(ask("--list --function pair").stdout.lines().count(), 2);
    assert_eq!(ask("--call-graph --function pair").stdout.lines().count(), 1);
    assert_eq!(project.run("--format json -- false").exits(2).json()["omissions"][0]["kind"], "build-failed");
}
