// Streams that call back, or use the caller's buffer.
#include "cases.h"
static char kept[32];
static ssize_t put(void *c, const char *b, size_t n) { memcpy(kept, b, n); return n; }
static void writing(void) { FILE *f = fopencookie(0, "w", (cookie_io_functions_t){.write = put}); fputs(source(), f); fclose(f);
  sink(kept); // FLOW
}
static ssize_t get(void *c, char *b, size_t n) { source_into(b); return 8; }
static void reading(void) { char b[8]; FILE *f = fopencookie(0, "r", (cookie_io_functions_t){.read = get}); fgets(b, 8, f);
  sink(b); // FLOW
}
static void own_buffer(void) { static char b[BUFSIZ]; FILE *f = fopen("/dev/null", "w"); setvbuf(f, b, _IOFBF, sizeof b); fputs(source(), f);
  sink(b); // FLOW
}
int main(void) { writing(); reading(); own_buffer(); }
