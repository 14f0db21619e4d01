// Ways of C programs to keep and find their objects, which types alone do not tell.
#include "cases.h"
#include <stddef.h>
#include <string.h>

struct node { struct node *next; char *name; };
struct other { int *number; long size; };
static int number;

struct pool { char *start, *next, *end; };
static void *take(struct pool *pool, size_t size) {
  if (pool->next == pool->end) pool->start = pool->next = malloc(4096), pool->end = pool->next + 4096;
  void *piece = pool->next;
  pool->next += size;
  return piece;
}
static void pools(void) {
  struct pool pool = {0};
  struct node *first = take(&pool, sizeof *first);
  char *cursor = pool.next;
  struct other *second = take(&pool, sizeof *second);
  second->number = &number;
  MAYALIAS(first, pool.start);
  MAYALIAS(second, cursor);
  MAYALIAS(((struct other *)cursor)->number, &number);
}

struct vector { void *items; size_t count; };
static void *push(struct vector *vector, size_t size) {
  if (!vector->items) vector->items = malloc(8 * size);
  return (char *)vector->items + size * vector->count++;
}
static void *item(struct vector *vector, size_t size, size_t at) { return (char *)vector->items + size * at; }
static void vectors(void) {
  struct vector vector = {0};
  struct other *pushed = push(&vector, sizeof *pushed);
  pushed->number = &number;
  struct other *found = item(&vector, sizeof *found, 0);
  MAYALIAS(pushed, found);
  MAYALIAS(found->number, &number);
}

struct entry { int *value; char key[8]; };
struct long_entry { int *value; char key[16]; };
static char *keys[2];
static struct entry *by_distance(char *key, struct entry *any) { return (struct entry *)(key - (any->key - (char *)any)); }
static void keyed(void) {
  static struct long_entry fixed = {&number};
  struct entry *entry = malloc(sizeof *entry);
  entry->value = &number;
  keys[0] = entry->key, keys[1] = fixed.key;
  struct entry *found = (struct entry *)(keys[0] - offsetof(struct entry, key));
  MAYALIAS(found, entry);
  MAYALIAS(found->value, &number);
  MAYALIAS(by_distance(keys[0], entry), entry);
  MAYALIAS(((struct entry *)(keys[1] - offsetof(struct entry, key)))->value, &number);
}

static void tails(size_t length) {
  struct other *header = malloc(sizeof *header + length);
  header->number = &number;
  keys[0] = (char *)(header + 1);
  struct other *back = (struct other *)keys[0] - 1;
  MAYALIAS(back, header);
  MAYALIAS(back->number, &number);
}

static char *old_allocate(size_t size) { char *block = malloc(size); return block; }
static union { char *text; struct other *other; } chosen;
static void *erased;
static void untyped_blocks(size_t size) {
  erased = old_allocate(size);
  chosen.other = malloc(size);
  struct other *first = erased, *second = chosen.other;
  first->number = second->number = &number;
  MAYALIAS(((struct other *)erased)->number, &number);
  MAYALIAS(chosen.other->number, &number);
}

static void look(void *cookie) {
  struct other *other = cookie;
  MAYALIAS(other->number, &number);
}
static void guess(void *cookie, int is_node) {
  struct node *node = cookie;
  if (is_node) node->next = NULL;
  else look(node);
}

union link { union link *next; struct node *node; };
static union link *as_link(struct node **slot) { union link *link = (union link *)slot; return link; }
static void links(void) {
  static struct { long tag; struct node *out; } state;
  MAYALIAS(as_link(&state.out), &state.out);
}

struct option { void *target; int *value; };
static void set(const struct option *option) { for (; option->target; option++) *(int **)option->target = option->value; }
static void options(size_t count) {
  static int another, *first, *second, *third;
  struct option table[] = {{&first, &number}, {0}}, hidden[] = {{&second, &another}, {0}};
  struct option *copy = malloc(count * sizeof *copy), *changed = malloc(count * sizeof *copy);
  memcpy(copy, hidden, count * sizeof *copy);
  memcpy(changed, hidden, count * sizeof *copy);
  changed->target = &third;
  set(table), set(copy), set(changed);
  MAYALIAS(first, &number);
  MAYALIAS(second, &another);
  MAYALIAS(third, &another);
}

struct list { struct node **items; size_t count; };
static void append(struct list *list, struct node *node) {
  list->items = realloc(list->items, ++list->count * sizeof *list->items);
  list->items[list->count - 1] = node;
}
static void (*volatile appender)(struct list *, struct node *) = append;
static void lists(void) {
  static struct node one, two;
  struct list direct = {0}, indirect = {0};
  append(&direct, &one), appender(&indirect, &two);
  MAYALIAS(direct.items[0], &one);
  MAYALIAS(indirect.items[0], &two);
}

static void push_copy(struct vector *vector, const void *item, size_t size) {
  vector->items = realloc(vector->items, ++vector->count * size);
  memcpy((char *)vector->items + (vector->count - 1) * size, item, size);
}
static void copies(size_t word) {
  struct other original = {&number}, copy;
  char buffer[sizeof copy];
  memcpy(buffer, &original, sizeof original), memcpy(&copy, buffer, sizeof copy);
  MAYALIAS(copy.number, &number);
  struct vector pointers = {0};
  int *pointer = &number;
  push_copy(&pointers, &pointer, word);
  MAYALIAS(((int **)pointers.items)[0], &number);
}

static int compare(const void *first, const void *second) {
  const struct other *other = first;
  MAYALIAS(other->number, &number);
  return first == second;
}
static int (*volatile comparison)(const void *, const void *) = compare;
static void sort(void *items, size_t size) { char *first = items, *second = first + size; comparison(second, first); }

struct counted { int count; int *number; };
static void first_members(void) {
  static struct counted counted = {1, &number};
  int *count = &counted.count;
  struct counted *back = (struct counted *)count;
  MAYALIAS(back->number, &number);
}

int main(int count, char **words) {
  static struct other other = {&number};
  static struct node node;
  pools(), vectors(), keyed(), tails(count), untyped_blocks(count * sizeof other), links(), options(count + 1), lists();
  guess(&other, 0), guess(&node, 1);
  struct other sorted[] = {{&number}, {&number}};
  copies(count * sizeof(int *)), sort(sorted, sizeof other), first_members();
}
