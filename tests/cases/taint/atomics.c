#include "cases.h"
#include <stdatomic.h>
atomic_long counter, swapped, compared, kept, untouched;
_Atomic(char *) slot;
int main(void) {
  atomic_fetch_add(&counter, source_int());
  sink_int(atomic_load(&counter)); // FLOW
  atomic_exchange(&swapped, source_int());
  sink_int(atomic_exchange(&swapped, 0)); // FLOW
  long expected = 0;
  atomic_compare_exchange_strong(&compared, &expected, source_int());
  sink_int(compared); // FLOW
  kept = source_int();
  long guess = 0;
  atomic_compare_exchange_strong(&kept, &guess, 5);
  sink_int(guess); // FLOW
  sink_int(kept); // FLOW
  atomic_store(&slot, source());
  atomic_thread_fence(memory_order_seq_cst);
  sink(atomic_load(&slot)); // FLOW
  sink_int(atomic_fetch_add(&untouched, 1)); // CLEAN
}
