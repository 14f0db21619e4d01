#include "cases.h"
typedef int four __attribute__((vector_size(16)));
NOINLINE four twice(four v) { return v + v; }
NOINLINE void scale(int *restrict to, const int *restrict from, int n) {
  for (int i = 0; i < n; i++) to[i] = from[i] * 3;
}
NOINLINE int total(const int *values, int n) {
  int sum = 0;
  for (int i = 0; i < n; i++) sum += values[i];
  return sum;
}
NOINLINE void reverse(const char **restrict to, const char **restrict from, int n) {
  for (int i = 0; i < n; i++) to[i] = from[n - 1 - i];
}
volatile int length = 32;
int main(void) {
  four v = {1, source_int(), 3, 4}, fixed = {1, 2, 3, 4};
  sink_int(twice(v)[1]); // FLOW
  sink_int(twice(fixed)[1]); // CLEAN
  sink_int(__builtin_shufflevector(twice(v), fixed, 4, 5, 6, 1)[3]); // FLOW
  sink_int(twice(v)[length / 32]); // FLOW
  int from[32] = {0}, to[32], zeros[32] = {0};
  from[17] = source_int();
  scale(to, from, length);
  sink_int(total(to, length)); // FLOW
  sink_int(total(zeros, length)); // CLEAN
  const char *texts[32] = {0}, *reversed[32];
  texts[1] = source();
  reverse(reversed, texts, length);
  sink(reversed[30]); // FLOW
}
