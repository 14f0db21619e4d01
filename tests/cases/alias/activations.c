#include "cases.h"
static int *remembered, shared;
NOINLINE void same(int *p, int *q) {
  MAYALIAS(p, q);
}
NOINLINE void forward(int *p, int *q) { same(p, q); }
NOINLINE void swapped(int *p, int *q) {
  NOALIAS(p, q);
}
NOINLINE void against_global(int *p) {
  MAYALIAS(p, &shared);
}
NOINLINE void against_earlier(int *p) {
  MAYALIAS(p, remembered);
  remembered = p;
}
NOINLINE int *cached(void) {
  static int *block;
  if (!block) block = malloc(sizeof *block);
  return block;
}
NOINLINE void allocate_twice(int **first, int **second) { *first = *second = malloc(sizeof(int)); }
NOINLINE int *store_then_load(int **to, int **from, int *value) { *to = value; return *from; }
NOINLINE void rotate(int depth, int *p, int *q, int *r) {
  MAYALIAS(p, q);
  if (depth) rotate(depth - 1, q, r, p);
}
int main(void) {
  int a, b, *p, *q, *r, *s, *slot = &a;
  forward(&a, &b);
  forward(&b, &b);
  swapped(&a, &b);
  swapped(&b, &a);
  against_global(&shared);
  against_earlier(&a);
  against_earlier(&a);
  MAYALIAS(cached(), cached());
  allocate_twice(&p, &q);
  allocate_twice(&r, &s);
  MAYALIAS(p, q);
  NOALIAS(p, r);
  MAYALIAS(store_then_load(&slot, &slot, &b), &b);
  rotate(2, &a, &b, &a);
}
