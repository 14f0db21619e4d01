// Addresses in global arrays of records, which the compiler folds into one offset.
#include "cases.h"

struct row { long key; int *value; };
struct wide { int *first, *second, *rest[2]; };
struct mixed { char *names[3]; int *value; };
static int number, another;
static struct row rows[3], pointed_at[3];
static struct wide wides[3];
static struct mixed mixed[3];
static struct { long count; struct row rows[3]; } nested;
static int **initial = &pointed_at[2].value;
static void *erased;
volatile int one = 1;

NOINLINE void set(int **slot, int *value) { *slot = value; }
NOINLINE int *value_of(struct row *row) { return row->value; }

int main(void) {
  rows[one].value = &number;
  MAYALIAS(rows[1].value, &number);
  MAYALIAS(&rows[1].value, &rows[one].value);
  *initial = &another;
  MAYALIAS(pointed_at[one + 1].value, &another);
  wides[1].second = &number;
  MAYALIAS(wides[one].second, &number);
  struct wide *before = &wides[one + 1] - 1;
  erased = &before->second;
  MAYALIAS(*(int **)erased, &number);
  int **slot = &mixed[0].value;
  set(slot, &another);
  MAYALIAS(mixed[one - 1].value, &another);
  nested.rows[one].value = &number;
  MAYALIAS(value_of(&nested.rows[one + 1] - 1), &number);
}
