#include "cases.h"
#include <search.h>
struct item { long key; const char *text; };
static int by_key(const void *a, const void *b) {
  return ((const struct item *)a)->key - ((const struct item *)b)->key;
}
static int noisy(const void *a, const void *b, void *context) {
  sink_int(*(const long *)a + *(const long *)b); // FLOW
  sink(context); // FLOW
  return 0;
}
int main(void) {
  struct item entries[3] = {{3, source()}, {2, "two"}, {1, "one"}}, wanted = {3};
  qsort(entries, 3, sizeof *entries, by_key);
  sink(entries[2].text); // FLOW
  sink(((struct item *)bsearch(&wanted, entries, 3, sizeof *entries, by_key))->text); // FLOW
  struct item clean[2] = {{2, "two"}, {1, "one"}};
  qsort(clean, 2, sizeof *clean, by_key);
  sink(clean[0].text); // CLEAN
  long numbers[2] = {source_int(), 1};
  qsort_r(numbers, 2, sizeof *numbers, noisy, source());
  void *root = NULL;
  tsearch(&entries[2], &root, by_key);
  sink((*(struct item **)tfind(&wanted, &root, by_key))->text); // FLOW
  hcreate(4);
  hsearch((ENTRY){"key", source()}, ENTER);
  sink(hsearch((ENTRY){"key"}, FIND)->data); // FLOW
}
