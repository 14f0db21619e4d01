#include "cases.h"
struct two { int *first, *second; };
struct large { int *first, *second; long padding[4]; };
typedef unsigned long addresses __attribute__((vector_size(2 * sizeof(long))));
NOINLINE struct two swap(struct two t) { return (struct two){t.second, t.first}; }
NOINLINE struct large make_large(int *first, int *second) { return (struct large){first, second}; }
NOINLINE int *second_of(struct large l) { return l.second; }
NOINLINE addresses flip(addresses v) { return __builtin_shufflevector(v, v, 1, 0); }
NOINLINE void by_value(struct large copy, struct large *original) {
  NOALIAS(&copy, original);
  MAYALIAS(copy.first, original->first);
}
int main(void) {
  int a, b, c;
  struct two t = swap((struct two){&a, &b});
  MAYALIAS(t.first, &b);
  NOALIAS(t.first, &a);
  struct large l = make_large(&a, &b);
  MAYALIAS(second_of(l), &b);
  NOALIAS(second_of(l), &a);
  NOALIAS(make_large(&c, &c).first, l.first);
  by_value(l, &l);
  MAYALIAS((int *)flip((addresses){(unsigned long)&a, (unsigned long)&b})[0], &b);
}
