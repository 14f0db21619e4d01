#include "cases.h"
int fresh;
NOINLINE void read_first(int **from, int **reset, int **to) { *to = *from; *reset = &fresh; }
NOINLINE void write_first(int **from, int **reset, int **to) { *reset = &fresh; *to = *from; }
NOINLINE void in_a_loop(int **from, int **reset, int **to, int times) {
  while (times--) { *to = *from; *reset = &fresh; }
}
int main(int argc, char **argv) {
  int old, *same = &old, *copy;
  read_first(&same, &same, &copy);
  MAYALIAS(copy, &old);
  NOALIAS(copy, &fresh);
  NOALIAS(same, &old);
  int *other = &old, *later;
  write_first(&other, &other, &later);
  MAYALIAS(later, &fresh);
  int *looped = &old, *last;
  in_a_loop(&looped, &looped, &last, argc + 1);
  MAYALIAS(last, &fresh);
}
