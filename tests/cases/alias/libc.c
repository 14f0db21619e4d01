#include "cases.h"
#include <errno.h>
#include <pthread.h>
#include <setjmp.h>
#include <time.h>
static jmp_buf jump;
static void *echo(void *argument) { return argument; }
static int descending(const void *a, const void *b) { return **(int *const *)b - **(int *const *)a; }
NOINLINE void leave(void) { longjmp(jump, 1); }
int main(void) {
  char text[16] = "12 a:b", other[16], *end;
  MAYALIAS(strchr(text, 'a'), text + 3);
  NOALIAS(strchr(text, 'a'), other);
  MAYALIAS(strcpy(other, text), other);
  NOALIAS(strdup(text), text);
  strtol(text, &end, 10);
  MAYALIAS(end, text + 2);
  strtok(text, ":");
  MAYALIAS(strtok(NULL, ":"), text + 5);
  MAYALIAS(getenv("SECRET"), getenv("SECRET"));
  MAYALIAS(&errno, &errno);
  time_t now = 0;
  MAYALIAS(gmtime(&now), localtime(&now));
  int a = 1, b = 2, *sorted[] = {&a, &b}, **block = malloc(64);
  qsort(sorted, 2, sizeof *sorted, descending);
  MAYALIAS(sorted[0], &b);
  block[1] = &a;
  int **grown = realloc(block, 4096);
  MAYALIAS(grown[1], &a);
  void *first, *second, *result;
  posix_memalign(&first, 64, 64);
  posix_memalign(&second, 64, 64);
  NOALIAS(first, second);
  pthread_t thread;
  pthread_create(&thread, NULL, echo, &b);
  pthread_join(thread, &result);
  MAYALIAS(result, &b);
  int *volatile changed = &a;
  if (!setjmp(jump)) {
    changed = &b;
    leave();
    changed = &a;
  }
  MAYALIAS(changed, &b);
}
