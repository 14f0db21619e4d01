// What is loaded depends on its index, through pointers and containers too.
#include "cases.h"
#include <array>
#include <string>
#include <vector>
static const char *const names[] = {"a", "b", "c", "d", "e"};
struct Entry { const char *name; long size; };
int main() {
  long i = source_int() % 5;
  const char *const *name = names + i;
  sink(*name); // FLOW
  std::vector<long> sizes{1, 2, 3, 4, 5};
  sink_int(sizes[i]); // FLOW
  sink_int(*(sizes.begin() + i)); // FLOW
  sink_int(sizes[2]); // CLEAN
  std::array<Entry, 5> entries{{{"a", 1}, {"b", 2}, {"c", 3}, {"d", 4}, {"e", 5}}};
  Entry chosen = entries.at(i);
  sink(chosen.name); // FLOW
  std::string digits = "01234";
  sink_int(digits[i]); // FLOW
  sink(digits.substr(i).c_str()); // FLOW
  sink(digits.c_str()); // CLEAN unless clang-14
}
