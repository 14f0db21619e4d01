#include "cases.h"
static const char *early, *late = "none", *at_exit = "none", *fixed = "fixed";
__attribute__((constructor)) static void start(void) { early = source(); }
__attribute__((destructor)) static void finish(void) {
  sink(late); // FLOW
}
static void goodbye(void) {
  sink(at_exit); // FLOW
  sink(fixed); // CLEAN
}
static void release(const char **text) {
  sink(*text); // FLOW
}
int main(void) {
  sink(early); // FLOW
  atexit(goodbye);
  late = source();
  at_exit = source();
  __attribute__((cleanup(release))) const char *guarded = "fixed";
  guarded = source();
}
