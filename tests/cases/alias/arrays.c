#include "cases.h"
struct item { int *key, *value; };
volatile int one = 1;
NOINLINE int *advance(int *p, int n) {
  while (n--) p++;
  return p;
}
NOINLINE int *retreat(int *p, int n) { return p - n; }
NOINLINE int *recurse(int *p, int n) { return n ? recurse(p + 1, n - 1) : p; }
int main(void) {
  int row[8], other[8], grid[2][4], a, b;
  MAYALIAS(&row[one], &row[1]);
  NOALIAS(&row[one], &other[1]);
  MAYALIAS(advance(row, 5 * one), &row[5]);
  MAYALIAS(retreat(row + 8, 8 * one), row);
  MAYALIAS(recurse(row, 3 * one), row + 3);
  MAYALIAS(&grid[one][2], (int *)grid + 6);
  struct item items[4];
  for (int i = 0; i < 4 * one; i++) items[i] = (struct item){&a, &b};
  MAYALIAS(items[one].value, &b);
  NOALIAS(items[one].key, &b); // unless optimised
  MAYALIAS(&items[one].value, &items[1].value);
  NOALIAS(&items[one].key, &items[one].value); // unless optimised
  int *slots[4] = {&a, &b};
  memmove(slots + 1, slots, 2 * one * sizeof *slots);
  MAYALIAS(slots[2], &b);
}
