#include "cases.h"
#include <stdarg.h>
NOINLINE int *from_list(int n, va_list list) {
  while (n--) va_arg(list, int *);
  return va_arg(list, int *);
}
NOINLINE int *nth(int n, ...) {
  va_list list;
  va_start(list, n);
  int *p = from_list(n, list);
  va_end(list);
  return p;
}
int main(void) {
  int a, b, c;
  MAYALIAS(nth(1, &a, &b), &b);
  MAYALIAS(nth(9, &a, &a, &a, &a, &a, &a, &a, &a, &a, &b), &b);
  NOALIAS(nth(0, &c), &a);
}
