/* What every generated program starts with. With -DRUN it prints "source sink" for each flow that happens and "line"
   for each pair of equal pointers. Each source yields a bit of its own, and programs only ever combine data with `|`. */
typedef __SIZE_TYPE__ size_t;
typedef __UINTPTR_TYPE__ uintptr_t;
void *malloc(size_t), *calloc(size_t, size_t), *realloc(void *, size_t);
void *memmove(void *, const void *, size_t), *memset(void *, int, size_t);

struct node;
typedef long callback(long, long *, struct node *);
struct pair { long x; long *q; };
struct node { long a; long *p; struct node *next; long v[3]; struct pair in; callback *fn; };
union word { long *pointer; uintptr_t bits; };

#ifndef RUN
__attribute__((nomerge)) long source_int(void);
__attribute__((nomerge)) void sink_int(long);
__attribute__((nomerge)) void MAYALIAS(const void *, const void *);
unsigned choose(void);
int enter(void);
#define SOURCE(bit) source_int()
#define CHOOSE(n) (choose() % (n))
#else
int printf(const char *, ...);
static int source_lines[63], calls_left = 400;
static unsigned visits[4096];
static long source_at(int bit, int line) { return source_lines[bit] = line, 1L << bit; }
static void sink_at(long bits, int line) {
  for (int bit = 0; bit < 63; bit++)
    if (bits >> bit & 1) printf("%d %d\n", source_lines[bit], line);
}
/* A choice depends on its own line's history alone, so that removing other lines disturbs little. */
static unsigned choose_at(unsigned line) {
  unsigned hash = (line * 7919 + visits[line % 4096]++) * 2654435761u;
  return (hash ^ hash >> 15) * 2246822519u >> 16;
}
#define SOURCE(bit) source_at(bit, __LINE__)
#define CHOOSE(n) (choose_at(__LINE__) % (n))
#define sink_int(bits) sink_at(bits, __LINE__)
#define MAYALIAS(p, q) ((const void *)(p) == (const void *)(q) && printf("%d\n", __LINE__))
#define enter() (calls_left-- > 0)
#endif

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
