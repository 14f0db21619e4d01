//! The ways from a project to its programs: its build, its directory, its compilation database and its `flare.toml`.

mod cargo;
mod databases;
mod directories;
mod linking;
mod options_file;
mod rebuilding;
mod reports;
mod steps;

use flare_testkit::{Project, Run};

const DECLARATIONS: &str = "int system(const char *); char *getenv(const char *); void run(char *);";
/// Has a flow of its own.
const ALONE: &str = "int main(void) { return system(getenv(\"A\")); }";
/// Has a flow if it is linked with [`RUN`], and none with [`IGNORE`].
const CALLER: &str = "int main(void) { run(getenv(\"A\")); }";
const RUN: &str = "void run(char *text) { system(text); }";
const IGNORE: &str = "void run(char *text) {}";

/// Each C file gets the declarations that it needs.
fn project(files: &[(&str, &str)]) -> Project {
    let project = Project::new(env!("CARGO_BIN_EXE_flare-ifa"));
    files.iter().for_each(|(name, text)| write(&project, name, text));
    project
}

fn write(project: &Project, name: &str, text: &str) {
    project.write(name, if name.ends_with(".c") { format!("{DECLARATIONS}\n{text}\n") } else { text.to_owned() });
}

/// Runs a command without Flare.
#[track_caller]
fn shell(project: &Project, command: &str) {
    Run::from(project.program("sh", "-ec").arg(command).output().unwrap()).exits(0);
}

/// Has Flare run a script.
fn build(project: &Project, options: &str, script: &str) -> Run {
    project.analyzer(&format!("--format json {options} -- sh -ec")).arg(script).output().unwrap().into()
}

fn analyse(project: &Project, arguments: &str) -> Run {
    project.run(&format!("--format json {arguments}"))
}

trait Report {
    /// Each flow is `source file>sink file`, and each omission its kind.
    fn reports(self, flows: &[&str], omissions: &[&str]) -> Self;
}

impl Report for Run {
    #[track_caller]
    fn reports(self, flows: &[&str], omissions: &[&str]) -> Run {
        let report = self.json();
        let list = |name: &str| report[name].as_array().into_iter().flatten();
        let file = |end: &serde_json::Value| end["file"].as_str().unwrap().to_owned();
        let mut found: Vec<_> = list("flows").map(|flow| file(&flow["source"]) + ">" + &file(&flow["sink"])).collect();
        found.sort();
        assert_eq!(found, flows, "{}", self.stderr);
        let kinds: Vec<_> = list("omissions").map(|omission| omission["kind"].as_str().unwrap()).collect();
        assert_eq!(kinds, omissions, "{}", self.stderr);
        self.exits(if omissions.contains(&"build-failed") { 2 } else { i32::from(!flows.is_empty()) })
    }
}
