//! What the typed graph adds: how sure a flow is, and what holds the data on its path.

use std::fs;
use std::path::Path;

use flare_testkit::Project;
use serde_json::Value;

use crate::{compiled, items, project};

const LIBC: &str = "#include <stdlib.h>\n#include <string.h>\n";

/// Code of about this many instructions.
fn ballast_of(instructions: usize) -> String {
    format!("volatile int ballast; void weigh(void) {{ {} }}", "ballast += 3;\n".repeat(instructions / 3))
}

/// Enough code that a program no longer counts as small.
fn ballast() -> String {
    ballast_of(18_000)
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
        ballast_of(102_000)
    ));
    assert_eq!(confidences(&project), ["none high", "one medium", "three low", "two medium"]);
}

#[test]
fn in_a_middling_program_text_is_followed_further_to_a_command_than_to_a_path() {
    let project = compiled(&format!(
        r#"{LIBC}int remove(const char *);
        char *first, *second, *third;
        void take(void) {{ first = getenv("A"); }}
        void one(void) {{ second = first; }}
        void two(void) {{ third = second; }}
        void three(void) {{ system(third); remove(third); }}
        {}"#,
        ballast()
    ));
    let report = project.run("app.bc --confidence medium --format json").json();
    assert_eq!(items(&report["flows"]).map(|flow| &flow["rule"]).collect::<Vec<_>>(), ["command-injection"]);
}

#[test]
fn a_buffer_that_is_allocated_by_a_constant_can_overflow() {
    let project = compiled(&format!(
        r#"{LIBC}char *fixed(void) {{ char *copy = malloc(64); return strcpy(copy, getenv("A")); }}
        char *measured(void) {{ char *text = getenv("A"), *copy = malloc(strlen(text) + 1); return strcpy(copy, text); }}"#
    ));
    let report = project.run("app.bc --rules unbounded-copy --confidence medium --format json").json();
    assert_eq!(items(&report["flows"]).map(|flow| &flow["sink"]["function"]).collect::<Vec<_>>(), ["fixed"]);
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
        ballast_of(102_000)
    );
    project.compile("app.cpp", &source, "-g");
    assert_eq!(confidences(&project), ["none medium", "one medium", "two low"]);
}

/// The functions with a sink that a shown flow reaches in a program that is not small.
fn shown_with_ballast(source: &str) -> Vec<String> {
    let found = confidences(&compiled(&format!("{LIBC}{source}\n{}", ballast())));
    found.iter().filter(|it| !it.ends_with("low")).filter_map(|it| Some(it.split_once(' ')?.0.to_owned())).collect()
}

#[test]
fn data_returns_only_to_the_callers_whose_constants_let_it() {
    let shown = shown_with_ballast(
        r#"char *by_mode(int mode) { switch (mode) { case 1: case 2: return getenv("A"); default: return "date"; } }
        char *by_flag(int flags) { return flags & 4 ? getenv("B") : "date"; }
        char *by_key(const char *key) { return strcmp(key, "editor") ? "date" : getenv("C"); }
        char *handed_on(int mode) { return by_mode(mode); }
        void mode_two(void) { system(handed_on(2)); }
        void mode_three(void) { system(handed_on(3)); }
        void mode_unknown(int mode) { system(handed_on(mode)); }
        void mode_either(int which) { system(handed_on(which ? 1 : 3)); }
        void mode_neither(int which) { system(handed_on(which ? 4 : 3)); }
        void flag_set(void) { system(by_flag(6)); }
        void flag_clear(void) { system(by_flag(3)); }
        void key_same(void) { system(by_key("editor")); }
        void key_other(void) { system(by_key("pager")); }"#,
    );
    assert_eq!(shown, ["flag_set", "key_same", "mode_either", "mode_two", "mode_unknown"]);
}

#[test]
fn data_enters_only_the_branches_and_callbacks_that_its_call_selects() {
    let shown = shown_with_ballast(
        r#"struct options { int quiet, mode; };
        void given(char *text) { system(text); }
        void withheld(char *text) { system(text); }
        void each(void (*visit)(char *), char *text) { visit(text); }
        void chosen(char *text) { system(text); }
        void passed_over(char *text) { system(text); }
        void choose(struct options *options, char *text) { if (options->mode == 1) chosen(text); else passed_over(text); }
        void changed(char *text) { system(text); }
        void advance(struct options *options) { options->mode++; }
        void step(struct options *options, char *text) { advance(options); if (options->mode == 2) changed(text); }
        int main(void) {
          struct options first, second;
          each(given, getenv("A"));
          each(withheld, "date");
          first.mode = second.mode = 1;
          choose(&first, getenv("A"));
          step(&second, getenv("A"));
        }"#,
    );
    assert_eq!(shown, ["changed", "chosen", "given"]);
}

#[test]
fn a_buffer_that_grows_keeps_its_text_and_one_that_is_cut_back_loses_its_tail() {
    let shown = shown_with_ballast(
        r#"struct buffer { size_t length; char *text; };
        void add(struct buffer *to, const char *text) {
          to->text = realloc(to->text, to->length + strlen(text) + 1);
          memcpy(to->text + to->length, text, strlen(text) + 1);
          to->length += strlen(text);
        }
        void cut(struct buffer *buffer, size_t length) { buffer->length = length; buffer->text[length] = 0; }
        void grown(struct buffer *b) { add(b, getenv("A")); add(b, "/x"); system(b->text); }
        void head(struct buffer *b) { add(b, getenv("A")); size_t n = b->length; add(b, "/x"); cut(b, n); system(b->text); }
        void tail(struct buffer *b) { size_t n = b->length; add(b, getenv("A")); cut(b, n); system(b->text); }"#,
    );
    assert_eq!(shown, ["grown", "head"]);
}

#[test]
fn a_write_through_a_pointer_that_was_just_replaced_spares_the_old_one() {
    let shown = shown_with_ballast(
        r#"struct value { int kind; char *text; };
        void replace(struct value *value) { value->text = malloc(99); strcpy(value->text, getenv("A")); }
        void append(struct value *value) { strcat(value->text, getenv("A")); }
        void fresh(char *old) { struct value value = {0, old}; replace(&value); system(value.text); }
        void replaced(char *old) { struct value value = {0, old}; replace(&value); system(old); }
        void appended(char *old) { struct value value = {0, old}; append(&value); system(old); }"#,
    );
    assert_eq!(shown, ["appended", "fresh"]);
}

#[test]
fn a_bound_that_is_one_more_than_the_buffer_is_found_through_a_call() {
    let project = compiled(&format!(
        r#"{LIBC}char from[99];
        void over(char *to, size_t size) {{ memcpy(to, from, size); }}
        void exact(char *to, size_t size) {{ memcpy(to, from, size); }}
        int main(int argc, char **argv) {{
          char to[40];
          size_t size = strtoul(argv[1], 0, 10);
          if (size <= 41) over(to, size);
          if (size <= 40) exact(to, size);
        }}"#
    ));
    let report = project.run("app.bc --rules copy-size --confidence medium --format json").json();
    assert_eq!(items(&report["flows"]).map(|flow| &flow["sink"]["function"]).collect::<Vec<_>>(), ["over"]);
}

/// `UPDATE_SNAPSHOTS=1` rewrites them.
#[test]
fn the_dumps_match_their_snapshots() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/snapshots");
    let project = project();
    project.compile("job.c", &fs::read_to_string(folder.join("job.c")).unwrap(), "-g");
    for dump in
        ["program", "prepared", "memory", "calls", "calls-dot", "graph", "summaries", "typed-code", "typed-graph"]
    {
        let found = project.run(&format!("app.bc --rules command-injection --dump {dump}")).stdout;
        let snapshot = folder.join(format!("job.{dump}"));
        if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
            fs::write(&snapshot, &found).unwrap();
        }
        assert_eq!(found, fs::read_to_string(snapshot).unwrap(), "{dump}");
    }
}

#[test]
fn the_worked_example_quotes_the_snapshots() {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    let read = |entry: std::io::Result<fs::DirEntry>| fs::read_to_string(entry.unwrap().path()).unwrap();
    let dumps: String = fs::read_dir(package.join("tests/snapshots")).unwrap().map(read).collect();
    let page = fs::read_to_string(package.join("../../docs/stages.md")).unwrap();
    let quoted: Vec<_> =
        page.split("```text\n").skip(1).flat_map(|it| it.split("```").next().unwrap().lines()).collect();
    let outdated: Vec<_> = quoted.iter().filter(|&&line| !dumps.lines().any(|it| it == line)).collect();
    assert!(quoted.len() > 20 && outdated.is_empty(), "{outdated:#?}");
}

#[test]
fn text_in_a_union_is_not_taken_for_the_numbers_of_its_first_member() {
    let project = compiled(&format!(
        r#"{LIBC}struct value {{ int kind; union {{ int *numbers; char *text; }} as; }};
        void set_text(struct value *value, char *text) {{ value->as.text = text; }}
        int main(void) {{
          struct value *value = malloc(sizeof *value);
          set_text(value, getenv("A"));
          system(value->as.text);
        }}"#
    ));
    assert_eq!(confidences(&project), ["main high"]);
}
