//! Optimised code, where `--assume-types` rules out pairs and call targets by their declared types alone.

use flare_testkit::Project;
use std::collections::BTreeSet;

fn compiled(source: &str) -> Project {
    let project = Project::new(env!("CARGO_BIN_EXE_flare-aa"));
    project.compile("app.c", &format!("#define KEPT __attribute__((noinline))\n{source}"), "-g -O1");
    project
}

fn answer(project: &Project, options: &str, pair: &str) -> bool {
    project.run(&format!("app.bc {options} --query {pair}")).exits(0).stdout.ends_with("\tmay alias\n")
}

const RECORDS: &str = "#include <stdlib.h>
struct link { struct link *next; };
struct job { struct link link; char *name; };
struct user { long *ids; char *login; };
struct guest { short *marks; };
struct packet { char **lines; };
struct note { float *weights; };
union either { struct left { int *number; } left; struct right { double *real; } right; } either;
struct box { char *bytes; void *untyped; } boxes[4];
void *table[8], *volatile seen;
KEPT void use(int key) {
  struct job *job = table[key];
  struct link *link = table[key + 1];
  struct user *user = table[key + 2];
  struct guest *guest = table[key + 3];
  struct packet *packet = table[key + 4];
  struct note *note = table[key + 5];
  char *text = boxes[key].bytes, *bytes = boxes[key + 1].untyped;
  void *any = table[key + 6];
  seen = job, seen = link, seen = user, seen = guest, seen = packet, seen = note, seen = text, seen = bytes, seen = any;
}
KEPT void as_guest(struct guest *guest) { table[3] = guest; }
KEPT void as_left(struct left *left) { seen = left; }
KEPT void as_right(struct right *right) { seen = right; }
KEPT void unpack(struct box *box) { struct packet *packet = (struct packet *)box->bytes; table[4] = packet; }
int main(int count, char **words) {
  struct job *job = malloc(sizeof *job);
  struct user *user = malloc(sizeof *user);
  struct note *note = malloc(sizeof *note);
  table[0] = job, table[1] = &job->link, table[2] = user, table[5] = note, table[6] = words[0];
  as_guest((struct guest *)user);
  boxes[count].bytes = malloc(99), boxes[count].untyped = job, table[7] = boxes[count].bytes;
  unpack(&boxes[count]), as_left(&either.left), as_right(&either.right), use(count);
}";

#[test]
fn unrelated_types_are_kept_apart() {
    let project = compiled(RECORDS);
    for pair in ["use:job use:user", "use:link use:guest", "use:note use:text", "use:job use:packet"] {
        assert!(answer(&project, "", pair) && !answer(&project, "--assume-types", pair), "{pair}");
    }
    project.run("app.bc --assume-types --count").exits(0).says("types only rule out pairs and call targets");
}

#[test]
fn first_members_casts_unions_and_bytes_still_alias() {
    let project = compiled(RECORDS);
    let pairs = [
        "use:job use:link",
        "use:user use:guest",
        "use:packet use:text",
        "use:job use:bytes",
        "use:any use:note",
        "as_left:left as_right:right",
    ];
    for pair in pairs {
        assert!(answer(&project, "--assume-types", pair), "{pair}");
    }
}

#[test]
fn a_variable_that_was_folded_into_an_offset_keeps_that_offset() {
    let project = compiled(
        "struct inner { int first, second; };
struct outer { long count; struct inner left, right; } outer;
KEPT int sum(struct outer *whole) {
  struct inner *left = &whole->left, *right = &whole->right, *same = &whole->left;
  return left->second + right->second + same->second;
}
int main(void) { return sum(&outer); }",
    );
    assert!(answer(&project, "", "sum:left sum:same"));
    assert!(!answer(&project, "", "sum:left sum:right") && !answer(&project, "", "sum:whole sum:left"));
}

/// So many objects and functions are listed that the default analysis cannot keep them apart.
fn handlers() -> Project {
    let objects: String = (0..600).map(|number| format!("void own{number}(int n) {{ seen = n * {number}; }} struct handler object{number} = {{ .own = own{number} }};")).collect();
    let addresses: String = (0..600).map(|number| format!("&object{number},")).collect();
    let functions = ["opens", "closes", "small_put", "small_get", "large_put", "large_get", "flushes", "copied"];
    let functions: String =
        functions.iter().enumerate().map(|(at, it)| format!("void {it}(int n) {{ seen = n + {at}; }}")).collect();
    compiled(&format!(
        "#include <string.h>
typedef void (*action)(int);
volatile int seen;
{functions}
struct handler {{ long id; action own, open, close, sized[2][2], flush, spare[2], kept[2]; }};
{objects}
struct handler *all[] = {{ {addresses} }};
KEPT void set(action *slot, action value) {{ *slot = value; }}
KEPT void fill(struct handler *it, int count) {{
  it->open = opens, it->close = closes, it->spare[count] = copied;
  it->sized[0][0] = small_put, it->sized[0][1] = small_get, it->sized[1][0] = large_put, it->sized[1][1] = large_get;
  set(&it->flush, flushes);
}}
KEPT void keep(struct handler *it, int count) {{ memcpy(it->kept, it->spare, count * sizeof(action)); }}
KEPT void call_open(struct handler *it) {{ it->open(1); }}
KEPT void call_either(struct handler *it, int which) {{ (which ? it->open : it->flush)(2); }}
KEPT void call_large(struct handler *it, int kind) {{ it->sized[1][kind](3); }}
KEPT void call_get(struct handler *it, long size) {{ it->sized[size - 1][1](4); }}
KEPT void call_put(struct handler *it, int size) {{ it->sized[size][0](5); }}
KEPT void call_kept(struct handler *it) {{ it->kept[1](6); }}
int main(int count, char **words) {{
  fill(all[count], count), keep(all[seen], count), call_open(all[seen]), call_either(all[seen], count);
  call_large(all[seen], count), call_get(all[seen], count), call_put(all[seen], count), call_kept(all[seen]);
}}"
    ))
}

#[test]
fn a_call_reaches_the_functions_of_its_own_field_and_row() {
    let project = handlers();
    let callees = |options: &str, caller: &str| -> BTreeSet<String> {
        let graph =
            project.run(&format!("app.bc {options} --call-graph --function {caller} --format json")).exits(0).json();
        let calls = graph["calls"].as_array().unwrap().iter();
        calls.flat_map(|call| call["callees"].as_array().unwrap()).map(|it| it.as_str().unwrap().to_owned()).collect()
    };
    assert!(callees("", "call_open").contains("closes"));
    let typed = |caller| Vec::from_iter(callees("--assume-types", caller));
    assert_eq!(typed("call_open"), ["opens"]);
    assert_eq!(typed("call_either"), ["flushes", "opens"]);
    assert_eq!(typed("call_large"), ["large_get", "large_put"]);
    assert_eq!(typed("call_put"), ["large_put", "small_put"]);
    assert_eq!(typed("call_kept"), ["copied"]);
    assert!(["small_get", "large_get"].iter().all(|it| callees("--assume-types", "call_get").contains(*it)));
}
