// flags: -fexperimental-relative-c++-abi-vtables -fno-rtti
#include "cases.h"
struct Reader { virtual long skip(long) { return 0; } virtual long read(long) { return 0; } };
struct Echo : Reader { long read(long value) override { return value; } };
NOINLINE long use(Reader *reader, long value) { return reader->read(value); }
int main() {
  Echo echo;
  sink_int(use(&echo, source_int())); // FLOW
  sink_int(use(&echo, 1)); // CLEAN
}
