// Opening a file stream, named as a source, reaches every way of reading it.
// sources: std::basic_ifstream::basic_ifstream std::filebuf::open
#include "cases.h"
#include <fstream>
#include <iterator>
#include <sstream>
#include <string>
static std::string saved_secret() {
  FILE *file = tmpfile();
  fputs(getenv("SECRET"), file);
  fflush(file);
  return "/proc/self/fd/" + std::to_string(fileno(file));
}
NOINLINE static void whole(const std::string &path) {
  std::ifstream file(path);
  std::stringstream text;
  text << file.rdbuf();
  sink(text.str().c_str()); // FLOW
}
NOINLINE static void iterated(const std::string &path) {
  std::ifstream file(path);
  sink(std::string(std::istreambuf_iterator<char>(file), {}).c_str()); // FLOW
}
NOINLINE static void by_line(const std::string &path) {
  std::ifstream file(path);
  std::string line;
  std::getline(file, line);
  sink(line.c_str()); // FLOW
}
NOINLINE static void constant() {
  std::istringstream words("true false");
  std::string word;
  words >> word;
  sink(word.c_str()); // CLEAN unless libcxx
}
int main() {
  std::string path = saved_secret();
  whole(path), iterated(path), by_line(path), constant();
}
