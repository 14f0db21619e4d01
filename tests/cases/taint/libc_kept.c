// More that the C library keeps for later, or counts.
#include "cases.h"
#include <dlfcn.h>
#include <pthread.h>
#include <unistd.h>
static void pushed_back(void) {
  FILE *file = fopen("/dev/null", "r"), *other = fopen("/dev/null", "r");
  ungetc(source()[0], file);
  sink_int(getc(file)); // FLOW
  sink_int(getc(other)); // CLEAN
}
static void thread_name(void) {
  char name[16];
  pthread_setname_np(pthread_self(), source());
  pthread_getname_np(pthread_self(), name, sizeof name);
  sink(name); // FLOW
}
static void loader_error(void) {
  dlopen(source(), RTLD_NOW);
  sink(dlerror()); // FLOW
}
static void tokens(void) {
  char line[16], *rest = line;
  source_into(line);
  strsep(&rest, "3");
  sink_int(rest - line); // FLOW
  sink_int(write(fileno(fopen("/dev/null", "w")), line, strlen(line))); // FLOW
}
int main(void) { pushed_back(), thread_name(), loader_error(), tokens(); }
