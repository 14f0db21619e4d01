#include "cases.h"
#include <stdexcept>
#include <string>
NOINLINE void fail(const char *why) { throw std::invalid_argument(why); }
int main() {
  try { fail(source()); } catch (const std::exception &error) {
    sink(error.what()); // FLOW
  }
  long value = source_int();
  try {
    std::string("short").at(100);
    value = 0;
  } catch (const std::out_of_range &) {
    sink_int(value); // FLOW
  }
}
