#include "cases.h"
/* The analyzers see only declarations of these. */
struct handle;
struct options { const char *text; char *out; };
char *decorate(const char *text);
void copy_out(char *to, const char *from);
void apply(struct options *options);
void each(const char *text, void (*visit)(const char *));
struct handle *open_handle(void);
void put(struct handle *handle, long value);
long get(struct handle *handle);
#ifdef RUN
struct handle { long value; };
char *decorate(const char *text) { return strdup(text); }
void copy_out(char *to, const char *from) { strcpy(to, from); }
void apply(struct options *options) { strcpy(options->out, options->text); }
void each(const char *text, void (*visit)(const char *)) { visit(text); }
struct handle *open_handle(void) { return malloc(sizeof(struct handle)); }
void put(struct handle *handle, long value) { handle->value = value; }
long get(struct handle *handle) { return handle->value; }
#endif
static void visit(const char *text) {
  sink(text); // FLOW
}
int main(void) {
  char a[16], b[16], apart[16] = "fixed";
  sink(decorate(source())); // FLOW
  copy_out(a, source());
  sink(a); // FLOW
  apply(&(struct options){source(), b});
  sink(b); // FLOW
  each(source(), visit);
  struct handle *handle = open_handle();
  put(handle, source_int());
  sink_int(get(handle)); // FLOW
  sink(apart); // CLEAN
}
