use crate::findings::SURE_AND_UNSURE;
use crate::{APP, compiled, findings, flows, items};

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

#[test]
fn a_new_source_of_a_known_finding_is_news() {
    for format in ["json", "sarif"] {
        let project = compiled(APP);
        project.run(&format!("app.bc --format {format} -o known")).exits(1);
        project.compile(
            "app.c",
            &APP.replace("  fopen(name", "  if (!name) name = getpass(\"\");\n  fopen(name"),
            "-g -include unistd.h",
        );
        assert_eq!(flows(&project, "app.bc --baseline known"), ["getpass:8>fopen:9"]);
        project
            .run("app.bc --baseline known")
            .prints("1 new finding (confidence: 1 high), and 2 flows in the baseline");
    }
}

#[test]
fn a_low_flow_that_comes_to_be_shown_is_news() {
    for format in ["json", "sarif"] {
        let project = compiled(SURE_AND_UNSURE);
        project.run(&format!("app.bc --format {format} -o known")).exits(1);
        project.run("app.bc --baseline known").exits(0);
        let sure = "void a(void) { char *text = getenv(\"A\"); system(text); }";
        project.compile("app.c", &SURE_AND_UNSURE.replace(SURE_AND_UNSURE.lines().nth(3).unwrap(), sure), "-g");
        assert_eq!(flows(&project, "app.bc --baseline known"), ["getenv:4>system:4"]);
    }
}

#[test]
fn a_new_caller_of_a_known_wrapper_is_news() {
    for format in ["json", "sarif"] {
        let project = compiled(APP);
        project.run(&format!("app.bc --format {format} -o known")).exits(1);
        project.compile("app.c", &APP.replace("  run(pass", "  run(name + 1);\n  run(pass"), "-g");
        assert_eq!(findings(&project, "app.bc --baseline known"), ["run:7"]);
        let report = project.run("app.bc --baseline known --format json").exits(1).json();
        assert!(items(&report["flows"][0]["path"]).any(|step| step["line"] == 7), "{report}");
    }
}
