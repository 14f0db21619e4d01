// What every generated C++ program starts with.
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <sstream>
#include <string>
#include <unordered_map>
#include <vector>
extern "C" {
#include "generated_markers.h"
}

constexpr long ZERO = 0;
static std::string text(long bits) {
  char digits[24];
  snprintf(digits, sizeof digits, "%ld ", bits);
  return digits;
}
static long bits(const std::string &text) {
  long found = 0;
  char *end;
  for (const char *at = text.c_str(); found |= strtol(at, &end, 10), end != at;) at = end;
  return found;
}
template <class Sequence> long all(const Sequence &sequence) {
  long found = 0;
  for (long element : sequence) found |= element;
  return found;
}
