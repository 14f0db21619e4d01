//! `--assume-types`: what it tells apart, and what it tells a person. That it misses nothing is tested in `tests/`.

use flare_aa::{Aliases, Settings};
use flare_testkit::Project;
use serde_json::json;

const JOBS: &str = "#include <stdlib.h>
#include <string.h>
struct job { char *name, *command; struct job *next; };
struct user { char *login; void (*greet)(void); };
struct slot { void *value; } table[8];
struct buffer { char *text; };
void *xmalloc(size_t size) { void *block = malloc(size); if (!block) abort(); return block; }
char *xstrdup(const char *text) { char *copy = strdup(text); return copy; }
void grow(struct buffer *buffer) { buffer->text = realloc(buffer->text, 99); }
void hello(void) {}
void other(void) {}
void (*spare)(void) = other;
void parse(struct job *job, char *word) { job->name = word; }
void use(int key) {
  struct job *job = table[key].value;
  struct user *user = table[key + 1].value;
  char *text = table[key + 2].value;
  user->greet();
}
int main(int count, char **words) {
  struct job *job = xmalloc(sizeof *job);
  struct user *user = xmalloc(sizeof *user);
  char *name = xstrdup(words[0]);
  char *command = xstrdup(words[0]);
  parse(job, name);
  job->command = command, job->next = job, user->greet = hello;
  table[0].value = job, table[1].value = user, table[2].value = name;
  struct buffer first = {0}, second = {0};
  grow(&first), grow(&second);
  use(count);
}
";

fn jobs(flags: &str) -> Project {
    let project = Project::new(env!("CARGO_BIN_EXE_flare-aa"));
    project.compile("app.c", JOBS, flags);
    project
}

fn answer(project: &Project, options: &str, pair: &str) -> bool {
    project.run(&format!("app.bc {options} --query {pair}")).exits(0).stdout.ends_with("\tmay alias\n")
}

#[test]
fn what_shares_a_void_pointer_comes_back_as_its_own_type_under_every_index() {
    let project = jobs("-g");
    assert!(answer(&project, "", "use:job main:user"));
    for index in ["auto", "grail", "pathtree", "tabulation"] {
        let options = format!("--assume-types --index {index}");
        for pair in ["use:job main:job", "use:user main:user", "use:text main:name"] {
            assert!(answer(&project, &options, pair), "{pair} by {index}");
        }
        for pair in ["use:job main:user", "use:job use:text", "use:text main:command"] {
            assert!(!answer(&project, &options, pair), "{pair} by {index}");
        }
    }
    project.run("app.bc --assume-types --call-graph --function use").prints("use -> hello (indirect)\n");
}

#[test]
fn an_object_has_its_type_and_the_line_of_the_call_that_asked_for_it() {
    let project = jobs("-g");
    let listed = |pointer| project.run(&format!("app.bc --assume-types --points-to {pointer}")).exits(0).stdout;
    assert_eq!(listed("use:job"), "use:job may point to 1 object\n  heap memory at app.c:21, of type job\n");
    assert_eq!(listed("use:text"), "use:text may point to 1 object\n  heap memory at app.c:23, of type char\n");
    let report = project.run("app.bc --assume-types --points-to use:user --format json").json();
    assert_eq!(report["points_to"][0]["origins"][0]["type"], json!("user"));
}

#[test]
fn fields_can_be_asked_about() {
    let project = jobs("-g");
    let answer = |pair| answer(&project, "--assume-types", pair);
    assert!(answer("parse:job->name main:name"));
    assert!(answer("parse:job->next->command main:command"));
    assert!(answer("main:first.text main:first.text"));
    assert!(!answer("parse:job->name parse:job->command"));
    assert!(!answer("main:first.text main:second.text"));
    let asked = |options| project.run(&format!("app.bc {options}"));
    asked("--assume-types --points-to parse:job->nmae").fails_with("`job` has no field `nmae`; did you mean `name`?");
    asked("--assume-types --points-to parse:word[]").fails_with("`char` is no pointer");
    asked("--points-to parse:job->name").fails_with("only under --assume-types");
}

#[test]
fn a_route_names_what_holds_the_pointer() {
    let run = jobs("-g").run("app.bc --assume-types --why use:text parse:job->name --format json");
    let why = &run.json()["queries"][0]["why"];
    assert_eq!(why["origin"]["line"], json!(23));
    let holders = |route: usize| why["routes"][route].as_array().unwrap().iter().map(|step| step["holder"].clone());
    assert!(holders(0).any(|holder| holder == "slot.value"), "{why}");
    assert!(holders(1).any(|holder| holder == "job.name"), "{why}");
}

#[test]
fn a_route_through_a_union_names_the_field_that_declares_it() {
    let source = "struct value { int kind; union { long number; char *text; } as; struct { char *file; } place; } last;
void keep(char *word) { last.as.text = word; }
void note(void) { last.place.file = last.as.text; }
void show(void) { char *file = last.place.file; }
int main(void) { char line[9]; char *word = line; keep(word), note(), show(); }
";
    let project = Project::new(env!("CARGO_BIN_EXE_flare-aa"));
    project.compile("app.c", source, "-g");
    let run = project.run("app.bc --assume-types --why show:file main:word --format json");
    let route = &run.json()["queries"][0]["why"]["routes"][0];
    let holders = route.as_array().unwrap().iter().filter_map(|step| step["holder"].as_str());
    let mut fields: Vec<&str> = holders.filter(|holder| holder.contains('.')).collect();
    fields.dedup();
    assert_eq!(fields, ["value.as", "value.place.file"], "{route}");
}

#[test]
fn records_of_one_name_line_and_size_in_two_files_are_two_types() {
    let project = Project::new(env!("CARGO_BIN_EXE_flare-aa"));
    for (name, members) in [("first", "int *pointer; long count;"), ("second", "long count; int *pointer;")] {
        let body = "struct state state; int number, *own = &number; state.pointer = own; int *read = state.pointer;";
        let source = format!("struct state {{ {members} }};\nvoid {name}(void) {{ {body} }}\n");
        project.write(&format!("{name}.c"), source).llvm(&format!("clang -g -c -emit-llvm {name}.c"));
    }
    for name in ["first", "second"] {
        let run = project.run(&format!("first.bc second.bc --assume-types --query {name}:own {name}:read")).exits(0);
        assert!(run.stdout.ends_with("\tmay alias\n"), "{}", run.stdout);
    }
}

#[test]
fn without_debug_information_the_default_answers_and_says_so() {
    let project = jobs("");
    let typed = project.run("app.bc --assume-types").exits(0).says("do not assume types");
    assert_eq!(typed.stdout, project.run("app.bc").stdout);
}

#[test]
fn the_two_modes_are_cached_apart() {
    let project = jobs("-g");
    let mut settings = Settings::new([project.path("app.bc")]);
    settings.cache_dir = Some(project.path("cache"));
    for assume_types in [false, true, false, true] {
        settings.assume_types = assume_types;
        let aliases = Aliases::new(&settings).unwrap();
        let [job, user] = ["use:job", "main:user"].map(|name| aliases.pointer(name).unwrap());
        assert_eq!((aliases.assumes_types(), aliases.may_alias(&job, &user)), (assume_types, !assume_types));
    }
}

const IDIOMS: &str = "#include <stddef.h>
#include <stdlib.h>
struct pool { char *next; };
struct job { struct job *next; char key[8]; };
struct list { char **items; size_t count; };
struct option { void *target; void (*action)(void); };
union value { long number; struct job *job; };
char *keys[2];
void *take(struct pool *pool, size_t size) { if (!pool->next) pool->next = malloc(999); void *piece = pool->next; pool->next += size; return piece; }
void append(struct list *list, char *item) { list->items = realloc(list->items, ++list->count * 8); list->items[list->count - 1] = item; }
void (*appender)(struct list *, char *) = append;
void set(struct option *option) { for (; option->target; option++) *(void (**)(void))option->target = option->action; }
void start(void) {}
void stop(void) {}
void pair(char *left, char *right) {}
int main(void) {
  struct pool pool = {0};
  struct job *job = take(&pool, sizeof *job);
  char *text = take(&pool, 9), *cursor = pool.next;
  keys[0] = job->key, keys[1] = \"name\";
  struct job *found = (struct job *)(keys[0] - offsetof(struct job, key));
  char *name = \"name\", *other = \"other\";
  struct list names = {0}, others = {0};
  append(&names, name), append(&others, other);
  char *listed = names.items[0];
  void (*starter)(void), (*stopper)(void);
  struct option starting[] = {{&starter, start}, {0}}, stopping[] = {{&stopper, stop}, {0}};
  set(starting), set(stopping), starter();
  pair(name, other), pair(other, name);
}
";

#[test]
fn pools_containers_tables_and_calls_keep_their_objects_apart() {
    let project = Project::new(env!("CARGO_BIN_EXE_flare-aa"));
    project.compile("app.c", IDIOMS, "-g");
    let answer = |pair| answer(&project, "--assume-types", pair);
    for pair in ["main:job main:found", "main:job main:cursor", "main:text main:cursor", "main:listed main:name"] {
        assert!(answer(pair), "{pair}");
    }
    for pair in ["main:job main:text", "main:found main:name", "main:listed main:other", "pair:left pair:right"] {
        assert!(!answer(pair), "{pair}");
    }
    let calls = project.run("app.bc --assume-types --call-graph --function main").exits(0).stdout;
    assert!(calls.contains("main -> start (indirect)") && !calls.contains("stop"), "{calls}");
}

#[test]
fn objects_are_found_in_the_raw_storage_of_the_standard_library() {
    let project = Project::new(env!("CARGO_BIN_EXE_flare-aa"));
    let source = "#include <memory>
#include <unordered_map>
void MAYALIAS(const void *, const void *);
int number;
struct Base { virtual int *get() { return nullptr; } };
struct Derived : Base { int *held = &number; int *get() override { return held; } };
struct Key { long parts[4]; bool operator==(const Key &) const { return true; } };
struct Hash { size_t operator()(const Key &) const { return 0; } };
int main() {
  std::shared_ptr<Base> shared = std::make_shared<Derived>();
  MAYALIAS(shared->get(), &number);
  std::unordered_map<Key, int *, Hash> map;
  map[Key()] = &number;
  MAYALIAS(map.find(Key())->second, &number);
}";
    project.compile("app.cpp", source, "-g");
    project.run("app.bc --assume-types --check").exits(0).prints("2 checks, 0 failed");
}

#[test]
fn a_record_that_two_files_define_differently_keeps_both_layouts() {
    let project = Project::new(env!("CARGO_BIN_EXE_flare-aa"));
    let header = "#include <stdlib.h>\nstruct options { struct state *state; };\n";
    let first = "struct state { long count; };
void second(struct options *);
int main(void) { struct options options; options.state = malloc(8); options.state->count = 0; second(&options); }";
    let second = "struct state { int *number, *other; };
int number, other;
void second(struct options *options) {
  options->state = malloc(sizeof(struct state)), options->state->number = &number, options->state->other = &other;
  int *found = options->state->other, *wanted = &other, *unwanted = &number;
}";
    project.write("first.c", format!("{header}{first}")).llvm("clang -w -c -emit-llvm -g first.c -o first.bc");
    project.write("second.c", format!("{header}{second}")).llvm("clang -w -c -emit-llvm -g second.c -o second.bc");
    let answer = |pair| project.run(&format!("first.bc second.bc --assume-types --query {pair}")).exits(0).stdout;
    assert!(answer("second:found second:wanted").ends_with("\tmay alias\n"));
    assert!(answer("second:found second:unwanted").ends_with("\tno alias\n"));
}

#[test]
fn the_graph_is_dumped_by_what_holds_each_pointer() {
    let dump = jobs("-g").run("app.bc --assume-types --dump graph --dump-function parse").exits(0).stdout;
    assert!(dump.contains("word at app.c:13"), "{dump}");
}
