#include "cases.h"
struct entry { struct entry *next; const char *key, *value; };
static struct entry *buckets[8], *spare;
static char arena[1024];
static size_t used;
NOINLINE void *take(size_t size) { return arena + (used += size) - size; }
NOINLINE void put(const char *key, const char *value) {
  struct entry *e = spare ? spare : take(sizeof *e), **bucket = &buckets[*key & 7];
  spare = NULL;
  *e = (struct entry){*bucket, key, value};
  *bucket = e;
}
NOINLINE const char *get(const char *key) {
  for (struct entry *e = buckets[*key & 7]; e; e = e->next)
    if (!strcmp(e->key, key)) return e->value;
  return NULL;
}
NOINLINE char *rotating(const char *text) {
  static char slots[2][16];
  static int next;
  return strcpy(slots[next++ & 1], text);
}
NOINLINE void swap(void *a, void *b, size_t size) {
  char held[32];
  memcpy(held, a, size), memcpy(a, b, size), memcpy(b, held, size);
}
NOINLINE void trim(char *end, char *start) {
  for (char *t = source(); end > start;) *--end = *t++;
}
int main(void) {
  put("a", source());
  put("i", "fixed");
  sink(get("a")); // FLOW
  char *first = rotating("fixed");
  rotating("fixed");
  rotating(source());
  sink(first); // FLOW
  struct entry x = {NULL, "x", source()}, y = {NULL, "y", "fixed"};
  swap(&x, &y, sizeof x);
  sink(y.value); // FLOW
  char backwards[8] = "";
  trim(backwards + 4, backwards);
  sink(backwards); // FLOW
  struct { long a, b, c; } fields = {0, 0, source_int()};
  long *walk = &fields.a, sum = 0;
  for (int i = 0; i < 3; i++) sum += *walk++;
  sink_int(sum); // FLOW
  struct { char head[4], tail[12]; } whole = {"", ""};
  strcpy((char *)&whole, source());
  sink(whole.tail); // FLOW
}
