#include "cases.h"
struct holder { long *target; };
long global, *global_pointer;
NOINLINE long write_then_read(long *to, long *from) { *to = source_int(); return *from; }
NOINLINE long clear_write_read(long *a, long *b) { *b = 0; *a = source_int(); return *b; }
NOINLINE void write_both(long *a, long *b) { *b = 0; *a = source_int(); }
NOINLINE long read_global(long *to) { *to = source_int(); return global; }
NOINLINE long indirectly(struct holder *a, struct holder *b) { *a->target = source_int(); return *b->target; }
NOINLINE void redirect(long **a, long **b, long *to) { *a = to; **b = source_int(); }
NOINLINE long overlapping(long *a, long *b) { a[1] = source_int(); return b[0]; }
NOINLINE long wrapped(long *a, long *b) { return write_then_read(a, b); }
NOINLINE long distinct(long *to, long *from) { *to = source_int(); return *from; }
int main(void) {
  long a = 0, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0, h = 0, spare = 0, row[2] = {0};
  sink_int(write_then_read(&a, &a)); // FLOW
  sink_int(clear_write_read(&b, &b)); // FLOW
  write_both(&c, &c);
  sink_int(c); // FLOW
  sink_int(read_global(&global)); // FLOW
  struct holder first = {&d}, second = {&d};
  sink_int(indirectly(&first, &second)); // FLOW
  long *pointer = &spare;
  redirect(&pointer, &pointer, &e);
  sink_int(e); // FLOW
  sink_int(overlapping(row, row + 1)); // FLOW
  sink_int(wrapped(&f, &f)); // FLOW
  sink_int(distinct(&g, &h)); // CLEAN
}
