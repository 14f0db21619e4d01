//! `flare-ifa` as its users run it. Whether the analysis itself is right is tested in the workspace's `tests/`.

mod baseline;
mod cache;
mod cases;
mod confidence;
mod findings;
mod formats;
mod inputs;
mod process;
mod rules;

use flare_testkit::{Project, Run};

/// `getenv` on line 6 reaches `system` on line 4 and `fopen` on line 8.
const APP: &str = r#"#include <stdio.h>
#include <stdlib.h>
char *pass(char *text) { return text; }
void run(char *command) { system(command); }
int main(void) {
  char *name = getenv("NAME");
  run(pass(name));
  fopen(name, "r");
  system(pass("date"));
}
"#;

fn project() -> Project {
    Project::new(env!("CARGO_BIN_EXE_flare-ifa"))
}

fn compiled(source: &str) -> Project {
    let project = project();
    project.compile("app.c", source, "-g");
    project
}

/// The flows of a run, as sorted `source:line>sink:line`.
#[track_caller]
fn flows(project: &Project, arguments: &str) -> Vec<String> {
    let run = project.run(&format!("{arguments} --format json"));
    let end = |end: &serde_json::Value| format!("{}:{}", end["name"].as_str().unwrap(), end["line"]);
    let report = run.json();
    let mut flows: Vec<_> =
        items(&report["flows"]).map(|flow| format!("{}>{}", end(&flow["source"]), end(&flow["sink"]))).collect();
    Run::exits(run, i32::from(!flows.is_empty()));
    flows.sort();
    flows
}

/// Where the shown findings of a run stand, in their order, as `callee:line`.
#[track_caller]
fn findings(project: &Project, arguments: &str) -> Vec<String> {
    let report = project.run(&format!("{arguments} --confidence medium --format json")).json();
    let at = |at: &serde_json::Value| format!("{}:{}", at["name"].as_str().unwrap(), at["line"]);
    items(&report["findings"]).map(|finding| at(&finding["at"])).collect()
}

#[track_caller]
fn items(list: &serde_json::Value) -> std::slice::Iter<'_, serde_json::Value> {
    list.as_array().unwrap().iter()
}

const APP_FLOWS: [&str; 2] = ["getenv:6>fopen:8", "getenv:6>system:4"];
