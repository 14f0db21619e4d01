// A model moves the pointer, between strings whose members the debug information describes.
// flags: -std=c++20
// not: clang-14
#include "cases.h"
#include <string>
int main() {
  std::string first(40, 'a'), third, fourth;
  const char *characters = first.data();
  std::string second = std::move(first);
  MAYALIAS(second.data(), characters);
  third = std::move(second);
  MAYALIAS(third.data(), characters);
  fourth.swap(third);
  MAYALIAS(fourth.data(), characters);
}
