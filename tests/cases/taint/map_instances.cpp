// Two containers of one type are separate objects.
#include "cases.h"
#include <map>
#include <string>
#include <unordered_map>
#include <vector>
NOINLINE void ordered() {
  std::map<int, long> defaults, overrides;
  defaults[1] = 80;
  overrides[1] = source_int();
  sink_int(overrides[1]); // FLOW
  sink_int(defaults[1]); // CLEAN unless libcxx
}
NOINLINE void hashed() {
  std::unordered_map<int, long> defaults, overrides;
  defaults[1] = 80;
  overrides[1] = source_int();
  sink_int(overrides[1]); // FLOW
  sink_int(defaults[1]); // CLEAN unless clang-14
}
NOINLINE void named() {
  std::map<std::string, std::string> tools, request;
  tools["list"] = "ls";
  request["path"] = source();
  sink(request["path"].c_str()); // FLOW
  sink(tools["list"].c_str()); // CLEAN unless optimised libcxx
}
NOINLINE void listed() {
  std::vector<std::string> tools, words;
  tools.push_back("ls");
  words.push_back(source());
  sink(words[0].c_str()); // FLOW
  sink(tools[0].c_str()); // CLEAN
}
int main() { ordered(); hashed(); named(); listed(); }
// Filler, so that the program gets less than the most generous budget.
#define X4(s) s s s s
long filler(long n) { X4(X4(X4(X4(X4(X4(n = n * 3 + 1;)))))) return n; }
