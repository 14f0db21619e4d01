// Optimised code reads a stream's pointer to its buffer with no call.
#include "cases.h"
#include <ostream>
#include <sstream>
NOINLINE void write_beside(std::ostream &stream) {
  std::ostream second(stream.rdbuf());
  second << source();
}
int main() {
  std::ostringstream text;
  write_beside(text);
  sink(text.str().c_str()); // FLOW
}
