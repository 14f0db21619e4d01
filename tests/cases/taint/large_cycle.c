#include "cases.h"
/* A cycle of calls too large to iterate over, so that some of its calls go through shared memory. */
struct cursor { long *target, value; };
volatile int again;
void walk(void);
NOINLINE void step0(void) { if (again) walk(); }
#define STEP(n, next) NOINLINE void step##n(void) { if (again) step##next(), again++; }
STEP(1, 0) STEP(2, 1) STEP(3, 2) STEP(4, 3) STEP(5, 4) STEP(6, 5) STEP(7, 6) STEP(8, 7) STEP(9, 8) STEP(10, 9)
STEP(11, 10) STEP(12, 11) STEP(13, 12) STEP(14, 13)
NOINLINE void open_cursor(struct cursor *c) {
  memset(c, 0, sizeof *c);
  step14();
  c->target = malloc(sizeof(long));
  *c->target = source_int();
  c->value = source_int();
}
NOINLINE void read_cursor(struct cursor *c) {
  sink_int(c->value); // FLOW
  sink_int(*c->target); // FLOW
}
NOINLINE void walk(void) {
  struct cursor c;
  open_cursor(&c);
  read_cursor(&c);
}
int main(void) { walk(); }
