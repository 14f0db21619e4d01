// A library calls back with many arguments, and a call passes one too many.
#include "cases.h"
typedef void wide(int, int, int, int, int, int, int, int, int, int, const char *);
#ifdef RUN
void sched_later(wide *callback, const char *text) { callback(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, text); }
#else
void sched_later(wide *callback, const char *text);
#endif
static void last(int a, int b, int c, int d, int e, int f, int g, int h, int i, int j, const char *text) {
  sink(text); // FLOW
}
static void run(const char *text) {
  sink(text); // FLOW
}
#define IDLE(n) static void idle##n(const char *text) {}
IDLE(1) IDLE(2) IDLE(3) IDLE(4) IDLE(5)
void (*table[])(const char *) = {idle1, run, idle2, idle3, idle4, idle5};
int main(int argc, char **argv) {
  sched_later(last, source());
  ((void (*)(const char *, int))table[argc])(source(), 0);
}
