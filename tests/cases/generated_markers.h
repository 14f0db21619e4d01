/* The markers of generated programs. With -DRUN they print "source sink" for each flow that happens and "line"
   for each pair of equal pointers. Each source yields a bit of its own, and programs only ever combine data with `|`. */
#ifndef RUN
__attribute__((nomerge)) long source_int(void);
__attribute__((nomerge)) void sink_int(long);
__attribute__((nomerge)) void MAYALIAS(const void *, const void *);
unsigned choose(void);
int enter(void);
#define SOURCE(bit) source_int()
#define CHOOSE(n) (choose() % (n))
#define WHEN_RUN(...)
#else
#ifndef __cplusplus
int printf(const char *, ...);
#endif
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
#define WHEN_RUN(...) __VA_ARGS__
#define enter() (calls_left-- > 0)
#endif
