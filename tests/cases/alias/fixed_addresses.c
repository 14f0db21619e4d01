#include "cases.h"
int a, b, *cell, *spare, *other, **always, **either, **unseen;
volatile int yes = 1;
NOINLINE static void one_target(int **where, int depth) {
  cell = &b;
  if (depth) {
    *where = &a;
    MAYALIAS(cell, &a);
    NOALIAS(cell, &b);
    one_target(where, depth - 1);
  }
  NOALIAS(cell, &a);
}
NOINLINE static void two_targets(int **where) {
  spare = &b;
  *where = &a;
  MAYALIAS(spare, &a);
  MAYALIAS(spare, &b);
}
NOINLINE static void redirect(int ***variable, int **to) { *variable = to; }
int main(void) {
  int *local = NULL;
  one_target(&cell, yes);
  two_targets(&spare);
  two_targets(&local);
  always = &cell;
  *always = &a;
  NOALIAS(cell, &b);
  other = &a;
  either = yes ? &local : &other;
  *either = &b;
  MAYALIAS(other, &a);
  MAYALIAS(local, &b);
  unseen = &other;
  redirect(&unseen, &local);
  *unseen = NULL;
  MAYALIAS(other, &a);
}
