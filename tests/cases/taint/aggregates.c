#include "cases.h"
struct two { long first, second; };
struct mixed { double real; const char *text; };
struct large { long head; const char *text; long middle[4]; long tail; };
NOINLINE struct two make_two(long first, long second) { return (struct two){first, second}; }
NOINLINE struct two swap(struct two t) { return (struct two){t.second, t.first}; }
NOINLINE struct mixed make_mixed(const char *text) { return (struct mixed){1.5, text}; }
NOINLINE struct large make_large(long head, const char *text) { return (struct large){head, text, {0}, 7}; }
NOINLINE long head_of(struct large l) { return l.head; }
NOINLINE long tail_of(struct large l) { return l.tail; }
NOINLINE void scribble(struct large l) {
  l.tail = source_int();
  sink_int(tail_of(l)); // FLOW
}
int main(void) {
  struct two t = swap(make_two(source_int(), 1));
  sink_int(t.second); // FLOW
  sink_int(t.first); // CLEAN
  struct mixed m = make_mixed(source());
  sink(m.text); // FLOW
  sink_int(m.real); // CLEAN
  struct large l = make_large(source_int(), "fixed"), other = make_large(2, source());
  sink_int(head_of(l)); // FLOW
  sink(l.text); // CLEAN
  sink(other.text); // FLOW
  sink_int(head_of(other)); // CLEAN
  scribble(l);
  sink_int(l.tail); // CLEAN
}
