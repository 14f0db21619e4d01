use std::fs;

use flare_testkit::Project;

use crate::{APP, compiled, items};

/// Whether the run came from the cache, and how many flows it found.
fn run(project: &Project, arguments: &str) -> (bool, usize) {
    let report = project.run(&format!("app.bc --stats --format json --cache-dir cache {arguments}")).json();
    (report["stats"]["cached"] == true, items(&report["flows"]).len())
}

#[test]
fn one_analysis_serves_any_spec_until_its_inputs_change() {
    let project = compiled(APP);
    project.write("k.txt", "pass").write("z.txt", "pass").write("m.txt", "pass: override");
    assert_eq!(run(&project, ""), (false, 2));
    assert_eq!(run(&project, ""), (true, 2));
    assert_eq!(project.run("app.bc --cache-dir cache").stdout, project.run("app.bc --no-cache").stdout);
    assert_eq!(run(&project, "--sinks k.txt"), (true, 1));
    assert_eq!(run(&project, "--no-cache"), (false, 2));
    assert_eq!(run(&project, "--models m.txt"), (false, 1));
    assert_eq!(run(&project, "--sanitizers z.txt"), (false, 1));
    assert_eq!(run(&project, "--sanitizers z.txt"), (true, 1));
    project.compile("app.c", &APP.replace("fopen(name", "fopen(\"\""), "-g");
    assert_eq!(run(&project, ""), (false, 1));
}

#[test]
fn a_damaged_or_unwritable_cache_means_a_rebuild() {
    let project = compiled(APP);
    run(&project, "");
    for entry in fs::read_dir(project.path("cache")).unwrap() {
        fs::write(entry.unwrap().path(), "damaged").unwrap();
    }
    assert_eq!([run(&project, ""), run(&project, "")], [(false, 2), (true, 2)]);
    fs::remove_dir_all(project.path("cache")).unwrap();
    project.write("cache", "not a directory");
    assert_eq!(run(&project, ""), (false, 2));
}

#[test]
fn concurrent_runs_share_a_cache() {
    let project = compiled(APP);
    std::thread::scope(|scope| (0..6).for_each(|_| drop(scope.spawn(|| assert_eq!(run(&project, "").1, 2)))));
    assert_eq!(run(&project, ""), (true, 2));
}
