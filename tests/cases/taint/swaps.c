#include "cases.h"
struct pair { char *first, *second; };
NOINLINE void swap(char **a, char **b) { char *kept = *a; *a = *b; *b = kept; }
NOINLINE void swap_twice(char **a, char **b) { swap(a, b); swap(a, b); }
NOINLINE void maybe_swap(char **a, char **b, int yes) { if (yes) swap(a, b); }
NOINLINE void copy_then_clear(struct pair *to, struct pair *from, size_t size) {
  memcpy(to, from, size);
  to->first = "fixed";
}
volatile size_t size = sizeof(struct pair);
int main(void) {
  char *a = source(), *b = "fixed";
  swap(&a, &b);
  sink(a); // CLEAN
  sink(b); // FLOW
  char buffer[8], *c = buffer, *d = "fixed";
  source_into(buffer);
  swap_twice(&c, &d);
  sink(c); // FLOW
  sink(d); // CLEAN
  char *e = buffer, *f = "fixed";
  maybe_swap(&e, &f, size == 0);
  sink(e); // FLOW
  maybe_swap(&e, &f, size != 0);
  sink(f); // FLOW
  struct pair from = {buffer, buffer}, to = {"fixed", "fixed"};
  copy_then_clear(&to, &from, size);
  sink(to.second); // FLOW
}
