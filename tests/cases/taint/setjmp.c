#include "cases.h"
#include <setjmp.h>
static jmp_buf first, second, third;
static const char *message = "none";
NOINLINE void fail(const char *why) {
  message = why;
  longjmp(first, 1);
}
NOINLINE void work(void) {
  fail(source());
  message = "done";
}
NOINLINE void leave(void) { longjmp(second, 1); }
int main(void) {
  if (!setjmp(first)) work();
  sink(message); // FLOW
  volatile long local = 0;
  if (setjmp(second)) {
    sink_int(local); // FLOW
  } else {
    local = source_int();
    leave();
    local = 0;
  }
  int code = setjmp(third);
  if (!code) longjmp(third, source_int());
  sink_int(code); // FLOW
}
