#include "cases.h"
#include <stdarg.h>
struct large { long a, b, c; const char *text; };
NOINLINE long nth(int n, ...) {
  va_list list;
  va_start(list, n);
  long value;
  do value = va_arg(list, long);
  while (n--);
  va_end(list);
  return value;
}
NOINLINE double real(int unused, ...) {
  va_list list;
  va_start(list, unused);
  double value = va_arg(list, double);
  va_end(list);
  return value;
}
NOINLINE const char *from_struct(int unused, ...) {
  va_list list;
  va_start(list, unused);
  struct large value = va_arg(list, struct large);
  va_end(list);
  return value.text;
}
NOINLINE const char *next_text(va_list *list) { return va_arg(*list, const char *); }
NOINLINE const char *from_copy(int unused, ...) {
  va_list list, copy;
  va_start(list, unused);
  va_copy(copy, list);
  const char *text = next_text(&copy);
  va_end(copy);
  va_end(list);
  return text;
}
NOINLINE void store_through(long value, ...) {
  va_list list;
  va_start(list, value);
  *va_arg(list, long *) = value;
  va_end(list);
}
NOINLINE void scan(const char *text, const char *format, ...) {
  va_list list;
  va_start(list, format);
  vsscanf(text, format, list);
  va_end(list);
}
long (*volatile indirect)(int, ...) = nth;
int main(void) {
  sink_int(nth(0, source_int())); // FLOW
  sink_int(nth(9, 0L, 1L, 2L, 3L, 4L, 5L, 6L, 7L, 8L, source_int())); // FLOW
  sink_int(nth(1, 4L, 5L)); // CLEAN
  sink_int(indirect(0, source_int())); // FLOW
  sink_int(real(0, (double)source_int())); // FLOW
  sink(from_struct(0, (struct large){1, 2, 3, source()})); // FLOW
  sink(from_copy(0, source())); // FLOW
  sink(from_copy(0, "fixed")); // CLEAN
  long out = 0, clean = 0, scanned = 0;
  store_through(source_int(), &out);
  store_through(3, &clean);
  sink_int(out); // FLOW
  sink_int(clean); // CLEAN
  scan(source(), "%ld", &scanned);
  sink_int(scanned); // FLOW
}
