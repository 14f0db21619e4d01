#include "cases.h"
NOINLINE long identity(long value) { return value; }
long other_name(long) __attribute__((alias("identity")));
__attribute__((weak)) long replaceable(long value) { return value; }
long storage;
extern long storage_alias __attribute__((alias("storage")));
static long (*resolve(void))(long) { return identity; }
long chosen(long) __attribute__((ifunc("resolve")));
NOINLINE void keep(long value) { storage_alias = value; }
NOINLINE long kept(void) { return storage; }
int main(void) {
  sink_int(other_name(source_int())); // FLOW
  sink_int(other_name(1)); // CLEAN
  sink_int(replaceable(source_int())); // FLOW
  sink_int(chosen(source_int())); // FLOW
  sink_int(chosen(2)); // CLEAN
  keep(source_int());
  sink_int(kept()); // FLOW
}
