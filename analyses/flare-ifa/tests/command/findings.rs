use flare_testkit::Project;
use serde_json::Value;

use crate::{APP, APP_FLOWS, compiled, findings, flows, items};

/// `getenv` on line 5 surely reaches `system`. That on line 4 does only if `mystery` passes it on, and as a number.
pub(crate) const SURE_AND_UNSURE: &str = r#"#include <stdio.h>
#include <stdlib.h>
void mystery(long *, long);
void a(void) { char text[32]; long n = 0; mystery(&n, atol(getenv("A"))); sprintf(text, "%ld", n); system(text); }
void b(void) { system(getenv("B")); }"#;

fn report(project: &Project, arguments: &str) -> Value {
    project.run(&format!("app.bc --format json {arguments}")).json()
}

#[test]
fn low_flows_are_counted_and_listed_on_request() {
    let project = compiled(SURE_AND_UNSURE);
    let run = |arguments: &str| project.run(&format!("app.bc --rules command-injection {arguments}"));
    let counted = "1 low-confidence flow into 1 sink is not shown; --confidence low lists it";
    for format in ["text", "html"] {
        let plain = run(&format!("--format {format}")).exits(1).prints(counted).stdout;
        assert!(plain.contains("reaches argument") && !plain.contains("may reach"), "{format}");
        let all = run(&format!("--format {format} --confidence low")).stdout;
        assert!(all.find("reaches argument").unwrap() < all.find("may reach").unwrap() && !all.contains(counted));
        assert!(!run(&format!("--format {format} --confidence medium")).stdout.contains(counted));
    }
    let levels = |list: &Value| items(list).map(|it| it["confidence"].as_str().unwrap().to_owned()).collect::<Vec<_>>();
    let all = run("--format json").json();
    assert_eq!([levels(&all["findings"]), levels(&all["flows"])], [["high", "low"]; 2]);
    let sure = run("--format json --confidence high").json();
    assert_eq!([levels(&sure["findings"]), levels(&sure["flows"])], [["high"]; 2]);
    assert_eq!(items(&run("--format sarif --confidence medium").json()["runs"][0]["results"]).len(), 1);

    run("--to a").exits(1).prints("No findings of high or medium confidence.").prints(counted);
    run("--to a --confidence medium").exits(0);
}

#[test]
fn findings_follow_severity_and_then_the_threat_of_their_source() {
    let project = compiled(
        r#"#include <stdio.h>
        #include <stdlib.h>
        #include <sys/socket.h>
        int main(int argc, char **argv) {
          char packet[99], *variable = getenv("A");
          recv(0, packet, 98, 0);
          malloc(atol(packet));
          fopen(packet, "r");
          system(variable);
          system(argv[1]);
          system(argc > 2 ? variable : argc > 1 ? argv[1] : packet);
        }"#,
    );
    assert_eq!(findings(&project, "app.bc"), ["system:11", "system:10", "system:9", "fopen:8", "malloc:7"]);
    let first = &report(&project, "")["findings"][0];
    let sources: Vec<_> = items(&first["sources"]).map(|source| source["name"].as_str().unwrap()).collect();
    assert_eq!(sources, ["recv", "main", "getenv"]);
    assert_eq!([&first["source_class"], &first["severity"]], ["network", "critical"]);
    assert_eq!(first["path"][0]["line"], 6);
    project.run("app.bc").prints("from `argv` at app.c:4");
}

#[test]
fn classes_of_sources_can_be_chosen_and_extended() {
    let project = compiled(
        r#"#include <stdlib.h>
        char *header(void), *setting(void);
        int main(int argc, char **argv) {
          system(getenv("A"));
          system(argv[1]);
          system(setting());
          system(header());
        }"#,
    );
    project.write("s.txt", "[sources network]\nheader\n[sources settings]\nsetting");
    assert_eq!(findings(&project, "app.bc --add-sources s.txt"), ["system:7", "system:6", "system:5", "system:4"]);
    let chosen = "app.bc --add-sources s.txt --source-class settings,environment";
    assert_eq!(findings(&project, chosen), ["system:6", "system:4"]);
    project.run("app.bc --source-class net").fails_with("no source has the class `net`; this run has network, file");
}

#[test]
fn paths_can_be_held_to_a_function_or_a_call() {
    let project = compiled(APP);
    for filter in ["--through pass", "--through run", "--to app.c:7"] {
        assert_eq!(flows(&project, &format!("app.bc {filter}")), APP_FLOWS[1..], "{filter}");
    }
    assert_eq!(flows(&project, "app.bc --through main"), APP_FLOWS);
    project.run("app.bc --through pas").fails_with("no function of that name; the nearest is `pass`");

    let project = compiled(
        r#"#include <stdlib.h>
        char *skip(char *text) { return text; }
        char *around(char *text) { return skip(text); }
        int main(int argc, char **argv) {
          char *name = getenv("NAME");
          if (argc) name = around(name);
          system(name);
        }"#,
    );
    for filter in ["--through skip", "--to app.c:3"] {
        let report = report(&project, filter);
        for list in ["findings", "flows"] {
            assert!(items(&report[list][0]["path"]).any(|step| step["callee"] == "skip"), "{filter}: {report}");
        }
    }
}

#[test]
fn an_extern_entry_leaves_the_programs_own_function_alone() {
    let call = "int main(int argc, char **argv) { error(\"%s %s\", \"a\", argv[1]); }";
    assert_eq!(flows(&compiled(&format!("void error();\n{call}")), "app.bc"), ["main:2>error:2"]);
    assert!(flows(&compiled(&format!("void error(const char *format, ...) {{}}\n{call}")), "app.bc").is_empty());
}

#[test]
fn the_library_lists_findings_with_their_paths() {
    let project = compiled(APP);
    let mut settings = flare_ifa::Settings::new([project.path("app.bc")]);
    settings.no_cache = true;
    let found = flare_ifa::Findings::new(&settings, &flare_ifa::Spec::default()).unwrap();
    let paths = found.finding_paths(found.findings());
    let described = found.findings().iter().zip(&paths).map(|(finding, path)| {
        let (flow, last) = (finding.flow(), path.last().unwrap());
        assert!(finding.confidence().is_shown() && finding.flows().eq([flow]));
        (found.rule(flow).id.as_str(), found.source(flow).class, last.place.line)
    });
    let expected =
        [("command-injection", Some("environment"), Some(4)), ("path-traversal", Some("environment"), Some(8))];
    assert_eq!(described.collect::<Vec<_>>(), expected);
    assert_eq!(found.at(&found.findings()[1]).name, "fopen");
}
