use std::fmt::Write;

use flare_testkit::{Project, Run};
use serde_json::{Value, json};

use crate::{APP, compiled, flows, items, project};

const HOSTILE_NAME: &str = "a \"b\" <i>&amp;[c]#.c";
const HOSTILE_CODE: &str = "#include <stdlib.h>\nint main(void) { /* é \x1b[2J </script><img src=x onerror=\"document.title=1\"> \\ */ system(getenv(\"A\")); }";

#[test]
fn json_has_the_path_with_calls_and_returns() {
    let report = compiled(APP).run("app.bc --to system --format json").exits(1).json();
    assert_eq!(report["version"], 1);
    let flow = &report["flows"][0];
    assert_eq!(flow["source"], json!({"name": "getenv", "function": "main", "file": "app.c", "line": 6, "column": 16}));
    let step = |step: &Value| {
        format!("{} {}:{}", step["kind"].as_str().unwrap(), step["function"].as_str().unwrap(), step["line"])
    };
    let path: Vec<_> = items(&flow["path"]).map(step).collect();
    assert_eq!(path, ["source main:6", "call main:7", "step pass:3", "return main:7", "call main:7", "sink run:4"]);
}

#[test]
fn text_shows_the_code_and_is_coloured_only_on_request() {
    let project = compiled(APP);
    let plain = project
        .run("app.bc")
        .exits(1)
        .prints("warning[command-injection]: data from `getenv")
        .prints("` reaches argument 0 of `system`");
    let plain = plain.prints("^^^^^ sink, in `main`; high confidence").prints("through pass (+2)");
    project.run("app.bc --to system").prints("into pass").prints("back from pass");
    assert!(plain.stdout.starts_with("2 findings") && !plain.stdout.contains('\x1b') && plain.stderr.is_empty());
    let with = |variables: &[&str]| {
        Run::from(project.analyzer("app.bc").envs(variables.iter().map(|name| (name, "1"))).output().unwrap())
    };
    with(&["CLICOLOR_FORCE"]).prints("\x1b[");
    assert_eq!(with(&["CLICOLOR_FORCE", "NO_COLOR"]).stdout, plain.stdout);
}

#[test]
fn precise_flows_come_first_and_approximations_are_marked() {
    let project = compiled(
        r#"#include <stdlib.h>
        void mystery(char *, char);
        void a(void) { char text[8] = ""; mystery(text, *getenv("A")); system(text); }
        void b(void) { system(getenv("B")); }"#,
    );
    let text = project.run("app.bc --confidence low").prints("unknown function?").stdout;
    assert!(text.find("app.c:4").unwrap() < text.find("app.c:3").unwrap());
    assert_eq!(flows(&project, "app.bc --precise"), ["getenv:4>system:4"]);
}

#[test]
fn without_debug_information_lines_are_null_and_the_cure_is_named() {
    let project = project();
    project
        .compile("app.c", APP, "")
        .run("app.bc")
        .exits(1)
        .prints("sink, in `main`")
        .prints(" -g")
        .says("compile with -g");
    let location = &project.run("app.bc --format sarif").json()["runs"][0]["results"][0]["locations"][0];
    let top_of_input =
        json!({"artifactLocation": {"uri": "app.bc", "uriBaseId": "SRCROOT"}, "region": {"startLine": 1}});
    assert_eq!(location["physicalLocation"], top_of_input);
    let report = project.run("app.bc --to run --format json").json();
    assert_eq!([&report["flows"][0]["sink"]["file"], &report["flows"][0]["sink"]["line"]], [&Value::Null; 2]);
    for format in ["sarif", "html", "dot"] {
        project.run(&format!("app.bc --format {format}")).exits(1).prints("system");
    }
}

#[test]
fn sarif_is_relative_to_the_source_root() {
    let project = project();
    project.compile("top/src/app.c", APP, "-g");
    let run = &project.run("app.bc --to system --format sarif --source-root top/src/..").exits(1).json()["runs"][0];
    let result = &run["results"][0];
    let rule = &run["tool"]["driver"]["rules"][result["ruleIndex"].as_u64().unwrap() as usize];
    assert_eq!((&rule["id"], &rule["properties"]["tags"][1]), (&result["ruleId"], &json!("external/cwe/cwe-078")));
    assert_eq!([&rule["properties"]["security-severity"], &rule["properties"]["precision"]], ["9.5", "high"]);
    assert!(run["originalUriBaseIds"]["SRCROOT"]["uri"].as_str().unwrap().ends_with("/top/"));
    assert!(result["partialFingerprints"]["primaryLocationLineHash"].is_string());
    let expected = json!({"artifactLocation": {"uri": "src/app.c", "uriBaseId": "SRCROOT"}, "region": {"startLine": 4, "startColumn": 27}});
    assert_eq!(result["codeFlows"][0]["threadFlows"][0]["locations"][5]["location"]["physicalLocation"], expected);
    let nesting: Vec<_> = items(&result["codeFlows"][0]["threadFlows"][0]["locations"])
        .map(|step| step["nestingLevel"].clone())
        .collect();
    assert_eq!(nesting, [0, 0, 1, 0, 0, 1]);

    std::fs::rename(project.path("top"), project.path("moved")).unwrap();
    project.run("app.bc --source-root moved").prints("--> src/app.c:8").prints("void run(char *command)");
}

/// Each of the sources reaches each of the sinks.
fn crowded(sources: usize, sinks: usize) -> Project {
    let mut source = "#include <stdlib.h>\nint coin(void);\nint main(void) {\n  char *text = 0;\n".to_owned();
    source += &"  if (coin()) text = getenv(\"A\");\n".repeat(sources);
    source += &"  system(text);\n".repeat(sinks);
    compiled(&(source + "}"))
}

#[test]
fn a_long_text_report_starts_with_findings_and_leaves_none_out() {
    let text = crowded(10, 60).run("app.bc").prints("from 6 more sources").prints("10 more findings follow").stdout;
    assert!(text.starts_with("60 findings (confidence: 60 high).\n\nwarning["), "{text}");
    assert!((15..75).all(|line| text.contains(&format!("app.c:{line}"))), "{text}");
}

#[test]
fn sarif_is_cut_to_what_github_takes() {
    let sarif = crowded(1, 25_100).run("app.bc --format sarif").says("omitting 100").prints("omitting 100");
    assert_eq!(sarif.stdout.matches("\"ruleId\"").count(), 25_000);
}

#[test]
fn sarif_cuts_a_very_long_path() {
    let mut source = "#include <stdlib.h>\nint main(void) {\n  unsigned size = *getenv(\"A\");\n".to_owned();
    (0..10_100).for_each(|step| writeln!(source, "  size += {};", step + 1).unwrap());
    let project = compiled(&(source + "  malloc(size);\n}"));
    let report = project.run("app.bc --format sarif").says("1 path cut to 10,000 steps").json();
    let steps = &report["runs"][0]["results"][0]["codeFlows"][0]["threadFlows"][0]["locations"];
    assert!(items(steps).len() <= 10_000);
    assert_eq!(items(steps).next_back().unwrap()["location"]["message"]["text"], "sink malloc");
}

#[test]
fn text_from_the_program_stays_text() {
    let project = project();
    project.compile(HOSTILE_NAME, HOSTILE_CODE, "-g");
    let report = |format| project.run(&format!("app.bc --format {format}")).exits(1);
    assert!(!report("text").prints("\\u{1b}[2J").stdout.contains('\x1b'));
    assert_eq!(report("json").json()["flows"][0]["sink"]["file"], HOSTILE_NAME);
    let run = &report("sarif").json()["runs"][0];
    let column = HOSTILE_CODE.lines().nth(1).unwrap().split("system").next().unwrap().chars().count() + 1;
    assert_eq!(run["columnKind"], "utf16CodeUnits");
    assert_eq!(run["results"][0]["locations"][0]["physicalLocation"]["region"]["startColumn"], column);
    report("sarif").prints("a%20%22b%22%20%3Ci%3E%26amp%3B%5Bc%5D%23.c").prints(r"\\[c\\]");
    report("dot").prints(r#"a \"b\" <i>&amp;amp;[c]"#);
    assert!(!report("html").prints("onerror").stdout.contains("<img"));
}

#[test]
fn with_chromium_the_page_filters_and_steps_by_keyboard() {
    let project = project();
    project.compile(HOSTILE_NAME, &format!("{APP}/* </script><img src=x> */"), "-g");
    let user = r#"<script>
        const text = (id) => document.getElementById(id).textContent;
        const press = (key) => document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
        const line = () => document.querySelector("div[data-line][aria-current]").dataset.line;
        const seen = [text("count")];
        const pressed = ["Home", "ArrowRight", "Enter", "ArrowRight", "End", "ArrowDown", "Home"];
        for (const key of pressed) press(key), seen.push(line());
        document.getElementById("search").value = "pass";
        seen.push(text("code").includes("<img"), document.images.length);
        document.getElementById("search").dispatchEvent(new Event("input"));
        document.title = [...seen, text("count")].join();
    </script></body>"#;
    project.write("page.html", project.run("app.bc --format html").stdout.replace("</body>", user));
    let is_root = std::os::unix::fs::MetadataExt::uid(&project.path("page.html").metadata().unwrap()) == 0;
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
        --disable-component-update --disable-sync --user-data-dir=profile --dump-dom page.html";
    let browser = project.program("chromium", flags).args(is_root.then_some("--no-sandbox")).output().unwrap();
    Run::from(browser).prints("<title>2 of 2 findings,6,7,7,3,4,8,6,true,0,1 of 2 findings</title>");
}
