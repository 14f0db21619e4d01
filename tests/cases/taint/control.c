#include "cases.h"
volatile int one = 1;
struct operation { const char *name; long (*apply)(long); };
static long keep(long value) { return value; }
static long drop(long value) { return 0; }
static const struct operation operations[] = {{"drop", drop}, {"keep", keep}};
NOINLINE long interpret(const unsigned char *code, long input) {
  static const void *const labels[] = {&&load, &&move, &&stop};
  long a = 0, b = 0;
  goto *labels[*code++];
load: a = input; goto *labels[*code++];
move: b = a; goto *labels[*code++];
stop: return b;
}
NOINLINE long tail(long value) { __attribute__((musttail)) return keep(value); }
NOINLINE long old_style();
int main(void) {
  sink_int(interpret((unsigned char[]){0, one, 2}, source_int())); // FLOW
  sink_int(interpret((unsigned char[]){0, one, 2}, 4)); // CLEAN
  sink_int(operations[one].apply(source_int())); // FLOW
  sink_int(tail(source_int())); // FLOW
  sink_int(old_style(source_int())); // FLOW
  long chosen = 0;
  switch (one) {
  case 1: chosen = source_int();
  case 2: sink_int(chosen); // FLOW
  }
  char sized[one * 16], *stacked = __builtin_alloca(one * 16);
  source_into(sized);
  strcpy(stacked, sized);
  sink(stacked); // FLOW
  void (*volatile erased)(void) = (void (*)(void))keep;
  sink_int(((long (*)(long))erased)(source_int())); // FLOW
  void *(*volatile library)(void *, const void *, size_t) = memcpy;
  char copied[8];
  library(copied, source(), 8);
  sink(copied); // FLOW
}
long old_style(long value) { return value; }
