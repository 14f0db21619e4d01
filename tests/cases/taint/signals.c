#include "cases.h"
#include <signal.h>
static volatile long for_first, for_second, from_handler;
static void first(int number) {
  sink_int(for_first); // FLOW
  from_handler = source_int();
}
static void second(int number, siginfo_t *information, void *context) {
  sink_int(for_second); // FLOW
}
int main(void) {
  signal(SIGUSR1, first);
  struct sigaction action = {.sa_sigaction = second, .sa_flags = SA_SIGINFO};
  sigaction(SIGUSR2, &action, NULL);
  for_first = source_int();
  for_second = source_int();
  from_handler = 0;
  raise(SIGUSR1);
  raise(SIGUSR2);
  for_first = for_second = 0;
  sink_int(from_handler); // FLOW
}
