// Joining two paths taints neither operand.
#include "cases.h"
#include <filesystem>
int main() {
  std::filesystem::path root = "data", user = source();
  std::filesystem::path joined = root / user;
  sink(joined.c_str()); // FLOW
  sink(root.c_str()); // CLEAN unless optimised
}
