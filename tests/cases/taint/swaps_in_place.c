#include "cases.h"
NOINLINE void swap(char **a, char **b) { char *kept = *a; *a = *b; *b = kept; }
NOINLINE void rotate(char **a, char **b, char **c) { *a = *b; *b = *c; *c = *a; }
int main(void) {
  char buffer[8], *same = buffer;
  source_into(buffer);
  swap(&same, &same);
  sink(same); // FLOW
  char *x = "fixed", *y = buffer;
  rotate(&x, &y, &x);
  sink(y); // FLOW
}
