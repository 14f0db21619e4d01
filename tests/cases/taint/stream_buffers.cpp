#include "cases.h"
#include <ostream>
#include <sstream>
#include <string>
struct Collector : std::streambuf {
  std::string text;
  int overflow(int c) override { text += char(c); return c; }
};
int main() {
  Collector collector;
  std::ostream collected(&collector);
  collected << source();
  sink(collector.text.c_str()); // FLOW
  std::stringbuf buffer;
  std::ostream attached(&buffer);
  attached << source_int();
  sink(buffer.str().c_str()); // FLOW
}
