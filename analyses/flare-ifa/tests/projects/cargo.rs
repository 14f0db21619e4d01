//! Rust.

use flare_testkit::Project;

use crate::{Report, analyse, project, shell};

const FLOW: [&str; 1] = ["app/src/main.rs>run/src/lib.rs"];

fn workspace() -> Project {
    let package = |name: &str| format!("[package]\nname = '{name}'\nedition = '2021'\n");
    project(&[
        ("Cargo.toml", "[workspace]\nresolver = '2'\nmembers = ['app', 'run']"),
        ("app/Cargo.toml", &(package("app") + "[dependencies]\nrun-it.path = '../run'")),
        ("app/src/main.rs", "fn main() { run_it::run(&std::env::var(env!(\"NAME\")).unwrap()) }"),
        ("app/build.rs", "fn main() { println!(\"cargo:rustc-env=NAME=A\"); }"),
        ("flare.toml", "sources = '''\nstd::env::var\n'''"),
        ("run/Cargo.toml", &package("run-it")),
        (
            "run/src/lib.rs",
            "pub fn run(text: &str) { start(text) }\n#[inline(never)]\nfn start(text: &str) { std::process::Command::new(text).status().unwrap(); }",
        ),
    ])
}

#[test]
fn a_workspace_is_one_program_in_any_profile() {
    let project = workspace();
    for command in ["build", "build", "build --release"] {
        let run = analyse(&project, &format!("-- cargo {command} --offline --target-dir target")).reports(&FLOW, &[]);
        assert!(!run.stderr.contains("analysing"), "{}", run.stderr);
    }
    project.write("run/src/lib.rs", "pub fn run(_: &str) {}");
    analyse(&project, "--program app -- cargo build --offline --target-dir target").reports(&[], &[]);
}

#[test]
fn a_crate_that_was_built_before_is_missed() {
    let project = workspace();
    shell(&project, "cargo build --offline --target-dir target -p run-it");
    analyse(&project, "-- cargo build --offline --target-dir target").reports(&[], &["not-captured"]).says("librun_it");
}
