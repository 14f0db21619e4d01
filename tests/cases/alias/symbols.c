#include "cases.h"
#include <stdatomic.h>
int storage, apart;
extern int other_name __attribute__((alias("storage")));
static _Thread_local int own, own_too;
static struct { int *pointer; char *inside; } table[] = {{&storage, (char *)&apart + 2}};
static int *early;
static _Atomic(int *) slot;
volatile int two = 2;
static const char red[] = "red", green[] = "green", blue[] = "blue", grey[] = "grey";
__attribute__((constructor)) static void start(void) { early = two ? &apart : NULL; }
NOINLINE int *own_address(void) { return &own; }
NOINLINE int *counter(void) { static int count; return &count; }
NOINLINE const char *colour(int n) { /* a relative lookup table, once optimised */
  switch (n) {
  case 0: return red;
  case 1: return green;
  case 2: return blue;
  case 3: return grey;
  default: return NULL;
  }
}
int main(void) {
  int *volatile through = &other_name, a, b, *expected = NULL;
  MAYALIAS(through, &storage);
  NOALIAS(through, &apart);
  MAYALIAS(own_address(), &own);
  NOALIAS(own_address(), &own_too);
  MAYALIAS(counter(), counter());
  MAYALIAS(table[two - 2].inside - 2, &apart);
  MAYALIAS(early, &apart);
  MAYALIAS(colour(two), blue);
  NOALIAS(colour(two), &storage);
  atomic_exchange(&slot, &a);
  atomic_compare_exchange_strong(&slot, &expected, &b);
  MAYALIAS(expected, &a);
  atomic_compare_exchange_strong(&slot, &expected, &b);
  MAYALIAS(atomic_load(&slot), &b);
  int *hidden;
  __asm__("" : "=r"(hidden) : "0"(&a));
  MAYALIAS(hidden, &a);
}
