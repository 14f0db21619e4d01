// sources: std::getline std::*::getline
// not: libcxx
#include "cases.h"
#include <iostream>
#include <string>
#include <unistd.h>
int main() {
#ifdef RUN
  int ends[2];
  pipe(ends);
  dup2(ends[0], 0);
  dprintf(ends[1], "%1$s\n%1$s\n", getenv("SECRET"));
#endif
  std::string line, fixed = "fixed";
  char raw[16];
  std::getline(std::cin, line);
  std::cin.getline(raw, sizeof raw);
  std::cout << line.substr(0, 0) << fixed.substr(0, 0);
  sink(line.c_str()); // FLOW
  sink(raw); // FLOW
  sink(fixed.c_str()); // CLEAN
}
