#include "cases.h"
struct list { struct list *next; const char *text; };
struct tree { struct tree *left, *right; long value; };
struct packet { size_t length; char data[]; };
struct buffer { char *data; size_t length; };
struct deep { struct deep *in; long value; };
struct record { char name[16]; const char *command; };
NOINLINE struct list *push(struct list *next, const char *text) {
  struct list *l = malloc(sizeof *l);
  *l = (struct list){next, text};
  return l;
}
NOINLINE const char *last(struct list *l) {
  while (l->next) l = l->next;
  return l->text;
}
NOINLINE void insert(struct tree **at, int path, long value) {
  if (!*at) *at = calloc(1, sizeof **at);
  if (path == 1) (*at)->value = value;
  else insert(path & 1 ? &(*at)->left : &(*at)->right, path / 2, value);
}
NOINLINE void append(struct buffer *b, const char *text) {
  size_t n = strlen(text);
  b->data = realloc(b->data, b->length + n + 1);
  memcpy(b->data + b->length, text, n + 1);
  b->length += n;
}
NOINLINE long bottom(struct deep *d) { return d->in->in->in->in->in->in->in->in->value; }
int main(void) {
  sink(last(push(push(push(NULL, source()), "b"), "a"))); // FLOW
  sink(last(push(push(NULL, "b"), "a"))); // CLEAN
  struct tree *root = NULL;
  insert(&root, 13, source_int());
  sink_int(root->left->right->left->value); // FLOW
  struct packet *packet = malloc(sizeof *packet + 64);
  packet->length = 8;
  source_into(packet->data + 40);
  sink(packet->data + 40); // FLOW
  sink_int(packet->length); // CLEAN
  struct buffer dirty = {0}, clean = {0};
  append(&dirty, source());
  append(&dirty, "tail");
  append(&clean, "fixed");
  sink(dirty.data); // FLOW
  sink(clean.data); // CLEAN
  struct deep a = {0, source_int()}, b = {&a}, c = {&b}, d = {&c}, e = {&d}, f = {&e}, g = {&f}, h = {&g}, i = {&h};
  sink_int(bottom(&i)); // FLOW
  struct record record = {"", "fixed"};
  strcpy(record.name, source());
  sink(record.name); // FLOW
  sink(record.command); // CLEAN unless optimised
}
