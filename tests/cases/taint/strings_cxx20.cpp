// From C++20 on, the program defines the members of std::string itself.
// flags: -std=c++20
// not: clang-14
#include "cases.h"
#include <iterator>
#include <sstream>
#include <string>
struct Options { std::string input, pager = "true"; };
int main() {
  Options options;
  options.input = source();
  sink(options.input.c_str()); // FLOW
  sink(options.pager.c_str()); // CLEAN unless optimised libcxx
  sink(("echo " + options.input + '!').c_str()); // FLOW
  sink(std::string(std::string_view(options.input).substr(1)).c_str()); // FLOW
  std::string erased = source();
  std::erase(erased, '3');
  sink(erased.c_str()); // FLOW
  std::ostringstream out;
  out << source();
  sink(std::string(out.view()).c_str()); // FLOW
  sink(std::move(out).str().c_str()); // FLOW
  std::istringstream in(source());
  char word[16];
  in >> word;
  sink(word); // FLOW
}
