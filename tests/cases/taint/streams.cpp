#include "cases.h"
#include <iomanip>
#include <iostream>
#include <iterator>
#include <sstream>
#include <string>
int main() {
  std::ostringstream text, number, clean;
  text << "ls " << std::setw(9) << source() << std::endl;
  sink(text.str().substr(0, 12).c_str()); // FLOW
  number << std::hex << source_int();
  sink(number.str().c_str()); // FLOW
  clean << "fixed " << 1;
  sink(clean.str().c_str()); // CLEAN unless optimised libcxx
  std::istringstream digits(source()), lines(source()), whole(source()), copied(source());
  long parsed;
  digits >> parsed;
  sink_int(parsed); // FLOW
  std::string line, word;
  std::getline(lines, line);
  sink(line.c_str()); // FLOW
  std::stringstream both, slurped;
  both << std::string(source());
  both >> word;
  sink(word.c_str()); // FLOW
  sink(std::string(std::istreambuf_iterator<char>(whole), {}).c_str()); // FLOW
  slurped << copied.rdbuf();
  sink(slurped.str().c_str()); // FLOW
}
