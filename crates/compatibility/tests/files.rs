//! The files in `released/` were written for, or by, release 8ae1e0d. Never change them to follow a change of format.

use std::fs;
use std::path::Path;

use flare_core::{Graph, Method, Reachability, Vertex};
use flare_testkit::Project;
use serde_json::Value;

fn released(name: &str) -> Vec<u8> {
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("released").join(name)).unwrap()
}

fn released_text(name: &str) -> String {
    String::from_utf8(released(name)).unwrap()
}

/// With the named files, the first of them compiled.
fn project(analyzer: &str, files: &[&str]) -> Project {
    let binary = std::env::current_exe().unwrap().ancestors().nth(2).unwrap().join(analyzer);
    assert!(binary.is_file(), "{analyzer} is not built: use `cargo test --workspace`");
    let project = Project::new(binary.into_os_string().into_string().unwrap().leak());
    for name in files {
        project.write(name, released(name));
    }
    project.compile(files[0], &released_text(files[0]), "-g");
    project
}

/// Every field of `old` is in `new`, and every item of a list has a counterpart. Paths may take another way.
fn is_kept(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            old.iter().all(|(name, old)| match (name.as_str(), new.get(name)) {
                ("path", Some(new)) => is_kept(&old[0], &new[0]),
                ("summary", Some(new)) => old.as_object().unwrap().keys().all(|name| new[name].is_u64()),
                (_, new) => new.is_some_and(|new| is_kept(old, new)),
            })
        }
        (Value::Array(old), Value::Array(new)) => old.iter().all(|old| new.iter().any(|new| is_kept(old, new))),
        _ => old == new,
    }
}

#[test]
fn baselines_excuse_what_they_excused() {
    for (source, stem) in [("app.c", "app"), ("streams.cpp", "streams")] {
        for baseline in [format!("{stem}.json"), format!("{stem}.sarif")] {
            let project = project("flare-ifa", &[source, &baseline]);
            project.run(&format!("app.bc --baseline {baseline}")).exits(0).prints("No new flows");
            let changed = released_text(source).replace("// more", "system(getenv(\"MORE\"));");
            project
                .compile(source, &changed, "-g")
                .run(&format!("app.bc --baseline {baseline}"))
                .exits(1)
                .prints("1 new finding");
        }
    }
}

#[test]
fn specs_rules_and_models_give_the_reports_that_they_gave() {
    let project =
        project("flare-ifa", &["app.c", "sources.txt", "sinks.txt", "sanitizers.txt", "own.rules", "own.models"]);
    for (arguments, report) in [
        ("", "app.json"),
        ("--sources sources.txt --sinks sinks.txt --sanitizers sanitizers.txt --models own.models", "lists.json"),
        ("--rules own.rules", "rules.json"),
    ] {
        let mut old: Value = serde_json::from_slice(&released(report)).unwrap();
        let new = project.run(&format!("app.bc --format json {arguments}")).exits(1).json();
        // The built-in entries are free to change.
        old["entries"].as_array_mut().unwrap().retain(|entry| !entry["file"].is_null());
        assert!(is_kept(&old, &new), "{report}: {new}");
        assert_eq!(old["summary"]["flows"], new["summary"]["flows"], "{report}");
    }
}

#[test]
fn query_files_give_the_answers_that_they_gave() {
    let project = project("flare-aa", &["app.c", "queries.txt"]);
    assert_eq!(project.run("app.bc --queries queries.txt").exits(0).stdout, released_text("answers.txt"));
    let old = serde_json::from_slice(&released("answers.json")).unwrap();
    assert!(is_kept(&old, &project.run("app.bc --queries queries.txt --format json").json()));
}

#[test]
fn a_graph_file_opens_whole() {
    let text = released_text("graph.txt");
    let graph = Graph::from_text(&text).unwrap();
    let mut written = Vec::new();
    graph.write_text(&mut written).unwrap();
    assert_eq!(String::from_utf8(written).unwrap(), text);
    let index = Reachability::build(graph, Method::Auto, None).unwrap();
    for line in released_text("graph.answers").lines() {
        let [from, to, answer] = line.split(' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let [from, to] = [from, to].map(|vertex| Vertex(vertex.parse().unwrap()));
        assert_eq!(index.reaches(from, to).to_string(), answer, "{line}");
    }
}
