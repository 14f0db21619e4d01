// Streams reach the program's own buffer through its put area and through sync.
#include "cases.h"
#include <ostream>
#include <sstream>
struct Array : std::streambuf {
  char bytes[32] = "";
  Array() { setp(bytes, bytes + 31); }
};
struct Log : std::stringbuf {
  int sync() override {
    sink(str().substr(0, 7).c_str()); // FLOW
    return 0;
  }
};
int main() {
  Array array;
  std::ostream(&array) << source_int();
  sink(array.bytes); // FLOW
  Log log;
  std::ostream(&log) << source() << std::endl;
}
