use crate::{APP, compiled, flows};

#[test]
fn only_new_flows_fail_a_run() {
    for format in ["json", "sarif"] {
        let project = compiled(APP);
        project.run(&format!("app.bc --format {format} -o known")).exits(1);
        let moved = format!("\n\n{}", APP.replace("  fopen(name", "  fopen(\"safe\", \"r\");\n    fopen(name"));
        project.compile("app.c", &moved, "-g").run("app.bc --baseline known").exits(0).prints("No new flows");
        project.compile("app.c", &APP.replace("\"r\"", "\"rb\""), "-g").run("app.bc --baseline known").exits(0);
        // The new call comes before the known one, in the same function.
        project.compile("app.c", &APP.replace("  fopen(name", "  fopen(name, \"w\");\n  fopen(name"), "-g");
        assert_eq!(flows(&project, "app.bc --baseline known"), ["getenv:6>fopen:8"]);
    }
}

#[test]
fn fingerprints_survive_moved_lines_and_other_checkouts() {
    let fingerprints = |source: &str| {
        let report = compiled(source).run("app.bc --format sarif").json();
        [0, 1].map(|result| report["runs"][0]["results"][result]["partialFingerprints"].clone())
    };
    let original = fingerprints(APP);
    assert_ne!(original[0], original[1]);
    assert_eq!(fingerprints(&APP.replace('\n', "\n\n ")), original);
}

#[test]
fn another_kind_of_file_is_refused() {
    let project = compiled(APP);
    for text in ["", "2 flows", "{}", r#"{"flows": [{"fingerprint": "x"}]}"#] {
        project.write("known", text).run("app.bc --baseline known").fails_with("known is not a JSON or SARIF report");
    }
}
