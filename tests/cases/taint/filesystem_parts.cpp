// The parts of a path hold its text.
#include "cases.h"
#include <filesystem>
namespace fs = std::filesystem;
int main() {
  fs::path path = fs::path("/data") / source() / "file.txt";
  sink(path.parent_path().filename().c_str()); // FLOW
  sink(fs::path("a").replace_extension(source()).extension().c_str()); // FLOW
  sink(fs::absolute(source()).string().c_str()); // FLOW
  for (const fs::path &part : path)
    sink(part.c_str()); // FLOW
  sink(fs::path("/etc/fixed").stem().c_str()); // CLEAN
}
