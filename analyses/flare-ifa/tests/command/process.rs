use std::fs;
use std::process::Command;

use flare_testkit::{Project, Run};

use crate::{APP, compiled, items, project};

fn limited(project: &Project, ulimit: &str, arguments: &str) -> Command {
    let analyzer = env!("CARGO_BIN_EXE_flare-ifa");
    project.program("sh", &format!("-c 'ulimit {ulimit}; exec \"$0\" {arguments}' '{analyzer}'"))
}

#[test]
fn results_do_not_depend_on_threads_or_the_index() {
    let project = compiled(APP);
    for format in ["text", "json", "sarif", "html", "dot"] {
        let report = |threads| project.run(&format!("app.bc --format {format} --threads {threads}")).exits(1).stdout;
        assert_eq!(report(1), report(4), "{format}");
    }
    for index in ["grail", "pathtree", "tabulation"] {
        assert_eq!(crate::flows(&project, &format!("app.bc --index {index}")), crate::APP_FLOWS, "{index}");
    }
}

#[test]
fn statistics_and_the_graph_agree() {
    let project = compiled(APP);
    let stats = &project.run("app.bc --stats --emit-graph graph.txt --format json").says("peak memory").json()["stats"];
    assert!(
        items(&stats["stages"]).any(|stage| stage["name"] == "load" && stage["peak_bytes"].as_u64() > Some(1 << 20))
    );
    let graph = fs::read_to_string(project.path("graph.txt")).unwrap();
    assert!(graph.starts_with("graph_for_greach"));
    assert_eq!(graph.lines().nth(1).unwrap(), stats["sizes"]["vertices"].to_string());
}

#[test]
fn output_never_replaces_an_input_or_is_left_in_part() {
    let project = compiled(APP);
    project.write("k.txt", "system").write("report", "earlier");
    for arguments in ["app.bc -o ./app.bc", ". -o app.bc", "app.bc --sinks k.txt --emit-graph k.txt", "app.bc -o app.c"]
    {
        project.run(arguments).fails_with("would overwrite");
    }
    project.run("app.bc -o no/such/folder").fails_with("cannot write no/such/folder");
    project.run("app.bc -o /dev/full").fails_with("No space left");
    project.run("missing.bc -o report").exits(2);
    let mut short_of_space = limited(&project, "-f 1", "app.bc --format html -o report --cache-dir cache");
    Run::from(short_of_space.output().unwrap()).fails_with("cannot write report");
    assert_eq!(fs::read_dir(project.path("cache")).unwrap().count(), 0);
    assert_eq!(fs::read_to_string(project.path("report")).unwrap(), "earlier");
    let left = fs::read_dir(project.path(".")).unwrap().filter(|entry| entry.as_ref().unwrap().path().is_file());
    assert_eq!(left.count(), 4);
}

#[test]
fn many_threads_fit_under_a_limit_on_address_space() {
    let project = compiled(APP);
    Run::from(limited(&project, "-v 4000000", "app.bc --threads 16").output().unwrap()).exits(1);
}

#[test]
fn too_little_memory_is_reported_and_loses_no_flow() {
    let project = compiled(APP);
    project
        .run("app.bc --max-memory 1K --confidence low")
        .says("more than --max-memory")
        .says("precision was lowered")
        .prints("sink system")
        .prints("sink fopen");
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let project = compiled(APP);
    let (_, closed) = std::io::pipe().unwrap();
    assert_eq!(Run::from(project.analyzer("app.bc").stdout(closed).output().unwrap()).exits(1).stderr, "");
}

#[test]
fn the_command_documents_itself() {
    let project = project();
    project.run("--help").exits(0).prints("Examples:");
    project.run("--completions bash").exits(0).prints("--sanitizers");
    project.run("--man").exits(0).prints(".TH flare-ifa");
    project.run("").fails_with("Usage:");
}
