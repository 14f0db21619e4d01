#include "cases.h"
#include <stdarg.h>
struct buffer { size_t capacity, length; char *data; };
struct allocator { void *(*resize)(void *, size_t); };
static char empty[1];
static void *resize(void *old, size_t size) { return realloc(old, size); }
struct allocator allocator = {resize};
NOINLINE _Noreturn void die(const char *format, ...) {
  va_list list;
  va_start(list, format);
  vfprintf(stderr, format, list);
  exit(1);
}
NOINLINE void *grow(void *old, size_t size) {
  void *block = allocator.resize(old, size);
  if (!block) die("no room for %zu bytes", size);
  return block;
}
NOINLINE void reserve(struct buffer *b, size_t more) {
  int is_new = !b->capacity;
  if (is_new) b->data = NULL;
  b->data = grow(b->data, b->capacity = b->length + more + 1);
  if (is_new) b->data[0] = 0;
}
NOINLINE void add_format(struct buffer *b, const char *format, ...) {
  va_list list;
  va_start(list, format);
  reserve(b, 64);
  b->length += vsnprintf(b->data + b->length, b->capacity - b->length, format, list);
  va_end(list);
}
NOINLINE char *detach(struct buffer *b) {
  char *data = b->data;
  *b = (struct buffer){0, 0, empty};
  return data;
}
NOINLINE char *join(const char *a, const char *b) {
  struct buffer joined = {0, 0, empty};
  add_format(&joined, "%s/%s", a, b);
  return detach(&joined);
}
NOINLINE int duplicate(char **out, const char *text) {
  *out = grow(NULL, strlen(text) + 1);
  return !strcpy(*out, text);
}
int main(void) {
  sink(join("a", source())); // FLOW
  sink(join("a", "b")); // CLEAN
  char *dirty, *clean;
  duplicate(&dirty, source());
  duplicate(&clean, "fixed");
  sink(dirty); // FLOW
  sink(clean); // CLEAN
  sink(empty); // CLEAN
}
