#include "cases.h"
#include <stdint.h>
struct box { long before; const char *text; };
union cell { uintptr_t bits; const char *text; char bytes[sizeof(void *)]; };
union number { float real; uint32_t bits; };
static volatile uintptr_t key = 0x55;
NOINLINE uintptr_t hide(const void *p) { return (uintptr_t)p ^ key; }
NOINLINE void *reveal(uintptr_t bits) { return (void *)(bits ^ key); }
NOINLINE void copy_bytes(void *to, const void *from, size_t size) {
  for (unsigned char *t = to; size--; from = (const char *)from + 1) *t++ = *(const unsigned char *)from;
}
NOINLINE void *join(uint32_t high, uint32_t low) { return (void *)(uintptr_t)((uint64_t)high << 32 | low); }
int main(void) {
  sink(reveal(hide(source()))); // FLOW
  sink(reveal(hide("fixed"))); // CLEAN
  long target = 0;
  *(long *)reveal(hide(&target)) = source_int();
  sink_int(target); // FLOW
  struct box box = {0, source()}, copy;
  sink(*(const char **)((uintptr_t)&box + offsetof(struct box, text))); // FLOW
  copy_bytes(&copy, &box, sizeof box);
  sink(copy.text); // FLOW
  union cell cell = {.bits = (uintptr_t)source()};
  sink(cell.text); // FLOW
  union number number = {.real = source_int()};
  sink_int(number.bits); // FLOW
  long split = 0;
  uint64_t address = (uintptr_t)&split;
  *(long *)join(address >> 32, address) = source_int();
  sink_int(split); // FLOW
  char unaligned[32];
  long late = 0, *in = &late, *out;
  memcpy(unaligned + 3, &in, sizeof in);
  memcpy(&out, unaligned + 3, sizeof out);
  *out = source_int();
  sink_int(late); // FLOW
  long first = 0, second = 0;
  volatile uintptr_t distance = (uintptr_t)&second - (uintptr_t)&first;
  *(long *)((uintptr_t)&first + distance) = source_int();
  sink_int(second); // FLOW
}
