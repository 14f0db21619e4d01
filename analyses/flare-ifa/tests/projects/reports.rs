use crate::{ALONE, build, project};

const SHARED: &str = "void run(char *text) { system(text); }\nvoid page(void) { system(getenv(\"PAGER\")); }";

#[test]
fn code_that_programs_share_is_reported_once_with_every_source() {
    let project = project(&[
        ("shared.c", SHARED),
        ("a.c", "void page(void); int main(int argc, char **argv) { page(); run(argv[1]); }"),
        ("b.c", "void page(void); int main(void) { page(); run(getenv(\"B\")); }"),
    ]);
    let script = "cc -c shared.c a.c b.c; cc a.o shared.o -o a; cc b.o shared.o -o b";
    let run = build(&project, "", script).exits(1);
    let report = run.json();
    let described =
        |finding: &serde_json::Value| format!("{} {}", finding["at"]["file"], finding["programs"]).replace('"', "");
    let mut findings: Vec<_> = report["findings"].as_array().unwrap().iter().map(described).collect();
    findings.sort();
    assert_eq!(findings, ["a.c [a]", "b.c [b]", "shared.c [a,b]"]);
    assert_eq!([&report["summary"]["flows"], &report["flows"].as_array().unwrap().len().into()], [3; 2]);

    project.write("known.json", &run.stdout);
    assert_eq!(build(&project, "--baseline known.json", script).exits(0).json()["summary"]["known_flows"], 3);
    assert_eq!(build(&project, "--from a.c", script).exits(1).json()["summary"]["flows"], 1);
}

#[test]
fn what_was_left_out_is_in_every_report() {
    let project = project(&[("a.c", ALONE)]);
    for format in ["text", "json", "sarif", "html"] {
        let report =
            project.run(&format!("--format {format} -- sh -ec 'cc a.c -o a; false'")).exits(2).prints("system").stdout;
        let omission = &build(&project, "", "cc a.c -o a; false").json()["omissions"][0];
        assert!(report.contains(omission["cure"].as_str().unwrap()), "{format}: {report}");
    }
}
