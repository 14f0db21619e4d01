// not: aarch64
#include "cases.h"
int main(void) {
  long in = source_int(), out, memory = 0, tied = source_int(), through = 0, fixed;
  __asm__("mov %1, %0" : "=r"(out) : "r"(in));
  sink_int(out); // FLOW
  __asm__("mov %1, %0" : "=m"(memory) : "r"(in));
  sink_int(memory); // FLOW
  __asm__("" : "+r"(tied));
  sink_int(tied); // FLOW
  __asm__ volatile("mov %1, (%0)" : : "r"(&through), "r"(in) : "memory");
  sink_int(through); // FLOW
  const char *hidden;
  __asm__("" : "=r"(hidden) : "0"(source()));
  sink(hidden); // FLOW
  long low, high;
  __asm__("mov %2, %0; mov %2, %1" : "=&r"(low), "=&r"(high) : "m"(in));
  sink_int(high); // FLOW
  __asm__("mov %1, %0" : "=r"(fixed) : "r"(5L));
  sink_int(fixed); // CLEAN
  __asm__ goto("jmp %l0" : : : : skipped);
  in = 0;
skipped:
  sink_int(in); // FLOW
}
