use crate::{APP, APP_FLOWS, compiled, flows, items, project};

const SPEC: &str = "app.bc --sources s.txt --sinks k.txt";

#[test]
fn each_builtin_rule_finds_its_kind_and_a_printed_copy_does_the_same() {
    let project = compiled(
        r#"#include <dlfcn.h>
        #include <stdio.h>
        #include <stdlib.h>
        #include <string.h>
        int sqlite3_exec(void *, const char *, void *, void *, char **);
        int main(int argc, char **argv) {
          char *text = argv[1], copy[8];
          system(text);
          printf(text);
          printf("%s", text);
          fopen(text, "r");
          dlopen(text, 0);
          malloc(atoi(text));
          memcpy(copy, "12345678", atoi(text));
          sqlite3_exec(0, text, 0, 0, 0);
        }"#,
    );
    let report = project.run("app.bc --format json").exits(1).json();
    let mut found: Vec<_> = items(&report["flows"])
        .map(|flow| (flow["sink"]["line"].as_u64().unwrap(), flow["rule"].as_str().unwrap()))
        .collect();
    found.sort();
    let expected = [
        (8, "command-injection"),
        (9, "format-string"),
        (11, "path-traversal"),
        (12, "library-loading"),
        (13, "allocation-size"),
        (14, "copy-size"),
        (15, "sql-injection"),
    ];
    assert_eq!(found, expected);
    assert!(items(&report["rules"]).all(|rule| rule["cwe"].is_u64()));
    project.write("my.rules", project.run("--print-rules").exits(0).stdout);
    assert_eq!(project.run("app.bc --rules my.rules --format json").json()["flows"], report["flows"]);
    assert_eq!(flows(&project, "app.bc --rules format-string,copy-size"), ["main:6>memcpy:14", "main:6>printf:9"]);
    project.run("app.bc --rules format").fails_with("command-injection, sql-injection");
}

#[test]
fn the_builtin_rules_know_cpp_streams() {
    let source = r#"#include <cstdlib>
        #include <fstream>
        #include <iostream>
        void run() {
          std::string line;
          std::getline(std::cin, line);
          std::system(("ls " + line).c_str());
        }
        void open(std::ofstream &out) {
          char name[9];
          std::cin.getline(name, 9);
          out.open(name);
        }"#;
    for level in ["-O0", "-O2"] {
        let found = flows(
            project().compile("app.cpp", source, &format!("-g {level}")),
            "app.bc --rules command-injection,path-traversal",
        );
        let has = |source, sink| found.iter().any(|flow| flow.contains(source) && flow.ends_with(sink));
        assert!(has("getline:6>", "system:7") && has("getline:11>", "open:12"), "{level}: {found:?}");
    }
}

#[test]
fn either_file_alone_is_completed_by_the_builtin_rules() {
    let project = compiled(APP);
    project.write("s.txt", "run param0").write("k.txt", "pass");
    assert_eq!(flows(&project, "app.bc --sources s.txt"), ["run:4>system:4"]);
    assert_eq!(flows(&project, "app.bc --sinks k.txt"), ["getenv:6>pass:7"]);
}

#[test]
fn selectors_choose_arguments() {
    let project = compiled(
        "void fill(char *, char *); void take(char *, char *, char *);
        int main(void) {
          char a[8] = {0}, b[8] = {0};
          fill(0, b);
          take(b, a, a);
          take(a, a, b);
        }",
    );
    project.write("s.txt", "fill arg1").write("m.txt", "fill take:\n");
    for (sinks, lines) in [("take", &[5, 6][..]), ("take arg0", &[5]), ("take arg1", &[]), ("ta* arg1..", &[6])] {
        let expected: Vec<_> = lines.iter().map(|line| format!("fill:4>take:{line}")).collect();
        assert_eq!(flows(project.write("k.txt", sinks), &format!("{SPEC} --models m.txt")), expected, "{sinks}");
    }
}

#[test]
fn a_source_that_fills_a_buffer_does_not_taint_its_result() {
    let project = compiled(
        "#include <stdio.h>
        #include <stdlib.h>
        int main(void) {
          int size;
          malloc(scanf(\"%d\", &size));
          malloc(size);
        }",
    );
    assert_eq!(flows(&project, "app.bc"), ["scanf:5>malloc:6"]);
}

#[test]
fn entries_match_what_the_headers_make_of_a_call() {
    let source = r#"#include <stdio.h>
        #include <stdlib.h>
        int main(void) {
          char word[64], out[64];
          scanf("%63s", word);
          fopen(word, "r");
          snprintf(out, sizeof out, word, 1);
          snprintf(out, sizeof out, "%s%d", word, 1);
          return puts(out);
        }"#;
    let project = project();
    project.write("s.txt", "scanf").write("k.txt", "fopen arg0\nsnprintf arg2");
    for flags in ["-g", "-g -O2 -D_FORTIFY_SOURCE=2 -D_FILE_OFFSET_BITS=64"] {
        assert_eq!(
            flows(project.compile("app.c", source, flags), SPEC),
            ["scanf:5>fopen:6", "scanf:5>snprintf:7"],
            "{flags}"
        );
    }
}

#[test]
fn entries_match_what_the_optimiser_makes_of_a_call() {
    let source = r#"#include <stdio.h>
        int main(void) {
          char text[3] = {getchar()};
          text[1] = getc(stdin);
          printf("%s\n", text);
          puts(text);
        }"#;
    let project = project();
    project.compile("app.c", source, "-g -O2").write("s.txt", "getchar").write("k.txt", "printf arg1..");
    assert_eq!(flows(&project, SPEC), ["getchar:3>printf:5"]);
    std::fs::remove_file(project.path("app.c")).unwrap();
    project.run(SPEC).says("may turn it into `getc`");
}

#[test]
fn cpp_names_match_demangled_or_mangled() {
    let source = "namespace net { struct Socket { int recv(); int recv(int); }; }
        void send(int);

        void a(net::Socket &socket) { send(socket.recv()); }
        void b(net::Socket &socket) { send(socket.recv(1)); }";
    let project = project();
    project.compile("app.cpp", source, "-g").write("k.txt", "send");
    let both = ["net::Socket::recv:4>send:4", "net::Socket::recv:5>send:5"];
    for (entry, expected) in [
        ("net::Socket::recv", &both[..]),
        ("net::*", &both),
        ("net::Socket::recv(int)", &both[1..]),
        ("_ZN3net6Socket4recvEi", &both[1..]),
    ] {
        assert_eq!(flows(project.write("s.txt", entry), SPEC), expected, "{entry}");
    }
    project.write("s.txt", "recv").run(SPEC).exits(0).says("the nearest is `net::Socket::recv`");
}

#[test]
fn copies_of_a_call_are_one_site() {
    let project = project();
    project.write("run.h", "#include <stdlib.h>\nstatic void run(void) { system(getenv(\"A\")); }");
    for name in ["a", "b"] {
        project.write(&format!("{name}.c"), format!("#include \"run.h\"\nvoid {name}(void) {{ run(); }}"));
    }
    project.llvm("clang -g -c -emit-llvm a.c b.c");
    assert_eq!(flows(&project, "a.bc b.bc"), ["getenv:2>system:2"]);
}

#[test]
fn a_flow_is_dropped_only_if_every_path_is_sanitized_for_its_rule() {
    let project = compiled(
        r#"#include <stdio.h>
        #include <stdlib.h>
        char *quote(char *text) { return text; }
        char *buried(char *text) { return quote(text); }
        char *skip(char *text) { return text; }
        char *around(char *text) { return skip(skip(text)); }
        int main(int argc, char **argv) {
          char *name = getenv("NAME");
          system(buried(name));
          system(argc ? quote(name) : around(name));
          fopen(buried(name), "r");
        }"#,
    );
    assert_eq!(flows(&project, "app.bc").len(), 3);
    project.write("z.txt", "[command-injection]\nquote");
    assert_eq!(flows(&project, "app.bc --sanitizers z.txt"), ["getenv:8>fopen:11", "getenv:8>system:10"]);
    project.write("z.txt", "quote");
    assert_eq!(flows(&project, "app.bc --sanitizers z.txt"), ["getenv:8>system:10"]);
    let report = project.run("app.bc --sanitizers z.txt --format json").json();
    let functions: Vec<_> = items(&report["flows"][0]["path"]).map(|step| step["function"].as_str().unwrap()).collect();
    assert!(functions.contains(&"skip") && !functions.contains(&"quote"), "{functions:?}");
    project
        .write("z.txt", "[comand-injection]\nquote")
        .run("app.bc --sanitizers z.txt")
        .fails_with("z.txt:1: there is no rule");
}

#[test]
fn a_sanitizer_can_clean_in_place() {
    let project = compiled(
        r#"#include <stdio.h>
        #include <stdlib.h>
        void scrub(char *text) { for (; *text; text++) if (*text == ';') *text = ' '; }
        int main(void) {
          char line[64];
          fgets(line, sizeof line, stdin);
          system(line);
          scrub(line);
          system(line);
        }"#,
    );
    assert_eq!(flows(project.write("z.txt", "scrub arg0"), "app.bc --sanitizers z.txt"), ["fgets:6>system:7"]);
}

#[test]
fn a_sanitizer_in_a_callee_leaves_the_pointers_in_its_argument() {
    let project = compiled(
        r#"#include <stdio.h>
        #include <stdlib.h>
        struct job { char *path; };
        void check(struct job *job) {}
        void prepare(struct job *job) { check(job); }
        int main(void) {
          char line[64];
          struct job job = {line};
          prepare(&job);
          fgets(line, sizeof line, stdin);
          fopen(job.path, "r");
        }"#,
    );
    assert_eq!(flows(project.write("z.txt", "check"), "app.bc --sanitizers z.txt"), ["fgets:10>fopen:11"]);
}

#[test]
fn finding_nothing_is_explained() {
    let project = compiled(APP);
    project.write("s.txt", "# inputs\ngetnev\n").write("k.txt", "system\nfopen arg7");
    project
        .run(SPEC)
        .exits(0)
        .says("s.txt:2: the source `getnev` matches nothing: the program has no function of that name; the nearest is `getenv`")
        .says("k.txt:2: the sink `fopen arg7` matches nothing: no call passes such an argument")
        .prints("s.txt matches nothing")
        .prints("2 sites");
    let report = project.run(&format!("{SPEC} --format json")).json();
    assert_eq!(items(&report["entries"]).map(|entry| entry["sites"].clone()).collect::<Vec<_>>(), [0, 2, 0]);
    let reached = project.run("app.bc --reached --from getenv").exits(0).prints("[fopen arg0]").prints("[system arg0]");
    assert!(!reached.stdout.contains("app.c:9"), "{}", reached.stdout);
}

#[test]
fn spec_files_are_read_as_saved_or_refused_with_a_line() {
    let project = compiled(APP);
    let utf16: Vec<_> = "\u{feff}@getenv\r\n\r\ngetenv() \r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    project.write("s.txt", utf16).write("k.txt", b"\xef\xbb\xbfsystem # caf\xe9\r\n\tfopen\targ0");
    assert_eq!(flows(&project, SPEC), APP_FLOWS);
    project.write("m.txt", "\npass: ret = = arg0").run("app.bc --models m.txt").fails_with("m.txt:2: ");
    project.write("k.txt", "system\nfopen first").run(SPEC).fails_with("k.txt:2: expected `arg0`");
    project.write("k.txt", "# none").run(SPEC).fails_with("k.txt lists no sinks");
}

#[test]
fn flows_can_be_narrowed() {
    let project = compiled(APP);
    for filter in ["--to system", "--to run", "--to app.c:4", "--from app.c --to 'sys*'"] {
        assert_eq!(flows(&project, &format!("app.bc {filter}")), APP_FLOWS[1..], "{filter}");
    }
    project.run("app.bc --to app.c:99").fails_with("--to app.c:99 names no site");
}

#[test]
fn a_sink_covers_the_strings_behind_a_structure_but_not_behind_characters() {
    let project = compiled(
        r#"struct job { char *command; };
        void fill(char *);
        void run_job(struct job *job) {}
        void run_list(char **list) {}
        void run_text(const char *text) {}
        int main(void) {
          char buffer[8];
          struct job job = { buffer };
          fill(buffer);
          run_job(&job);
          run_list(&job.command);
          run_text((char *)&job);
        }"#,
    );
    project.write("s.txt", "fill arg0").write("k.txt", "run_*");
    assert_eq!(flows(&project, SPEC), ["fill:9>run_job:10", "fill:9>run_list:11"]);
}
