//! What the typed graph adds: how sure a flow is, and what holds the data on its path.

use std::fs;
use std::path::Path;

use flare_testkit::Project;
use serde_json::Value;

use crate::{compiled, items, project};

const LIBC: &str = "#include <stdlib.h>\n#include <string.h>\n";

/// Enough code that a program no longer counts as small.
fn ballast() -> String {
    format!("volatile int ballast; void weigh(void) {{ {} }}", "ballast += 3;".repeat(6000))
}

fn command_flows(project: &Project) -> Vec<Value> {
    items(&project.run("app.bc --rules command-injection --format json").json()["flows"]).cloned().collect()
}

/// The best confidence of a flow into each function that has a sink, in the order of their names.
fn confidences(project: &Project) -> Vec<String> {
    let describe = |flow: &Value| {
        format!("{} {}", flow["sink"]["function"].as_str().unwrap(), flow["confidence"].as_str().unwrap())
    };
    let mut found: Vec<_> = command_flows(project).iter().map(describe).collect();
    found.sort();
    found
}

fn holders(flow: &Value) -> Vec<&str> {
    items(&flow["path"]).filter_map(|step| step["holder"].as_str()).collect()
}

#[test]
fn a_step_names_the_field_or_the_union_member_that_holds_the_data() {
    let project = compiled(&format!(
        r#"{LIBC}union word {{ long number; char *text; }};
        struct list {{ union word *v; }};
        struct command {{ int flags; struct list args; }};
        void push(struct command *cmd, char *text) {{
          cmd->args.v[cmd->flags].text = text;
        }}
        int main(void) {{
          union word words[4];
          struct command command = {{0, {{words}}}};
          push(&command, getenv("A"));
          system(command.args.v[0].text);
        }}"#
    ));
    let flows = command_flows(&project);
    assert_eq!(flows[0]["confidence"], "high");
    assert!(holders(&flows[0]).contains(&"cmd->args.v->text"), "{:?}", holders(&flows[0]));
}

#[test]
fn overwritten_data_is_not_shown_and_an_unknown_function_is_never_high() {
    let project = compiled(&format!(
        r#"{LIBC}char *mystery(char *);
        void copied(void) {{ char text[99]; strcpy(text, getenv("A")); system(text); }}
        void early(void) {{ char text[99] = "date"; system(text); strcpy(text, getenv("A")); }}
        void emptied(void) {{ char text[99]; strcpy(text, getenv("A")); text[0] = 0; system(text); }}
        void looping(void) {{ char text[99] = "date"; for (;;) {{ system(text); strcpy(text, getenv("A")); }} }}
        void replaced(void) {{ char text[99]; strcpy(text, getenv("A")); strcpy(text, "date"); system(text); }}
        void unknown(void) {{ system(mystery(getenv("A"))); }}"#
    ));
    let shown: Vec<_> = confidences(&project).into_iter().filter(|it| !it.ends_with("low")).collect();
    assert_eq!(shown, ["copied high", "looping high", "unknown medium"]);
}

#[test]
fn in_a_large_program_each_shared_place_costs_confidence() {
    let project = compiled(&format!(
        r#"{LIBC}char *first, *second, *third;
        void none(void) {{ system(first = getenv("A")); }}
        void one(void) {{ system(second = first); }}
        void two(void) {{ system(third = second); }}
        void three(void) {{ system(third); }}
        {}"#,
        ballast()
    ));
    assert_eq!(confidences(&project), ["none high", "one medium", "three low", "two medium"]);
}

#[test]
fn an_open_array_does_not_run_on_into_the_record_around_it() {
    let users: String = (0..30).map(|n| format!("int use{n}(struct item *item) {{ return item->flags; }}")).collect();
    let project = compiled(&format!(
        r#"{LIBC}struct item {{ char padding[300]; int flags; char key[1]; }};
        struct window {{ struct item variable; char title[16]; }};
        void name(struct item *item) {{ strcpy(item->key, getenv("A")); }}
        void key(struct item *item) {{ system(item->key); }}
        void title(struct window *window) {{ system(window->title); }}
        struct window *made;
        int main(void) {{ made = malloc(999); name(&made->variable); key(&made->variable); title(made); }}
        {users}{}"#,
        ballast()
    ));
    let shown: Vec<_> = confidences(&project).into_iter().filter(|it| !it.ends_with("low")).collect();
    assert_eq!(shown, ["key medium"]);
}

#[test]
fn a_guessed_class_counts_like_a_shared_field() {
    let class = |n| format!("struct Step{n} : Step {{ void take(char *text) override; }};");
    let classes: String = (0..6).map(class).collect();
    let idle: String = (1..6).map(|n| format!("void Step{n}::take(char *) {{}}")).collect();
    let project = project();
    let source = format!(
        r#"{LIBC}struct Step {{ virtual void take(char *text) = 0; }};
        {classes}{idle}
        char *first, *second;
        extern "C" void none(char *text) {{ system(text); }}
        extern "C" void one() {{ system(second = first); }}
        extern "C" void two() {{ system(second); }}
        void Step0::take(char *text) {{ none(first = text); }}
        void feed(Step *step) {{ step->take(getenv("A")); }}
        int main() {{ feed(new Step0); }}
        {}"#,
        ballast()
    );
    project.compile("app.cpp", &source, "-g");
    assert_eq!(confidences(&project), ["none medium", "one medium", "two low"]);
}

/// `UPDATE_SNAPSHOTS=1` rewrites them.
#[test]
fn the_dumps_match_their_snapshots() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/snapshots");
    let project = project();
    project.compile("job.c", &fs::read_to_string(folder.join("job.c")).unwrap(), "-g");
    for dump in ["typed-code", "typed-graph"] {
        let found = project.run(&format!("app.bc --rules command-injection --dump {dump}")).stdout;
        let snapshot = folder.join(format!("job.{dump}"));
        if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
            fs::write(&snapshot, &found).unwrap();
        }
        assert_eq!(found, fs::read_to_string(snapshot).unwrap(), "{dump}");
    }
}
