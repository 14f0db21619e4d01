/* What every generated C program starts with. */
#include "generated_markers.h"
typedef __SIZE_TYPE__ size_t;
typedef __UINTPTR_TYPE__ uintptr_t;
void *malloc(size_t), *calloc(size_t, size_t), *realloc(void *, size_t);
void *memmove(void *, const void *, size_t), *memset(void *, int, size_t);

struct node;
typedef long callback(long, long *, struct node *);
struct pair { long x; long *q; };
struct node { long a; long *p; struct node *next; long v[3]; struct pair in; callback *fn; };
union word { long *pointer; uintptr_t bits; };

static void *allocate(size_t size) { return malloc(size); }
static void *(*allocator)(size_t) = allocate;
static void copy_bytes(void *to, const void *from, size_t size) {
  for (size_t i = 0; i < size; i++) ((char *)to)[i] = ((const char *)from)[i];
}
__attribute__((noinline)) static void initialise(struct pair *pair, long x, long *q) {
  memset(pair, 0, sizeof *pair);
  pair->x = x;
  pair->q = q;
}
static struct node *owner(struct pair *in) { return (struct node *)((char *)in - __builtin_offsetof(struct node, in)); }
static long *untag(uintptr_t bits) { return (long *)(bits & ~(uintptr_t)1); }
static long *pick(unsigned skip, ...) {
  __builtin_va_list list;
  __builtin_va_start(list, skip);
  long *picked;
  do picked = __builtin_va_arg(list, long *);
  while (skip--);
  __builtin_va_end(list);
  return picked;
}
