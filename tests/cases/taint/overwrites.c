#include "cases.h"
volatile int zero, one = 1;
long global;
NOINLINE void clear(long *p) { *p = 0; }
NOINLINE void clear_if(long *p, int wanted) { if (wanted) *p = 0; }
NOINLINE long *fresh(void) { return malloc(sizeof(long)); }
NOINLINE long nested(int depth, long *outer) {
  long own = source_int();
  if (depth) return nested(depth - 1, &own);
  own = 0;
  return *outer;
}
struct pair { long first, second; };
NOINLINE void reset_then_fill(struct pair *p) {
  memset(p, 0, sizeof *p);
  p->first = source_int();
}
int main(void) {
  struct pair pair = {0, source_int()};
  reset_then_fill(&pair);
  sink_int(pair.first); // FLOW
  sink_int(pair.second); // CLEAN
  long a = source_int(), b = source_int(), c = source_int(), d = source_int(), e = source_int();
  clear(&a);
  sink_int(a); // CLEAN
  clear_if(&b, zero);
  sink_int(b); // FLOW
  clear(one ? &c : &d);
  sink_int(d); // FLOW
  ((char *)&e)[sizeof e - 1] = 0;
  sink_int(e); // FLOW
  long row[2] = {source_int(), source_int()};
  row[zero] = 0;
  sink_int(row[1]); // FLOW
  char text[16];
  source_into(text);
  memset(text, 'x', one);
  sink(text); // FLOW
  long *previous = NULL, *current = NULL;
  for (int i = 0; i <= one; i++) {
    previous = current;
    current = fresh();
    *current = 0;
    if (previous) sink_int(*previous); // FLOW
    *current = source_int();
  }
  sink_int(nested(one, NULL)); // FLOW
  global = source_int();
  clear(&global);
  sink_int(global); // CLEAN
}
