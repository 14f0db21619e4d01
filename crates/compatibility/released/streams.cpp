#include <cstdlib>
#include <fstream>
#include <iostream>
#include <string>
void from_terminal() {
  std::string line;
  std::getline(std::cin, line);
  system(line.c_str());
}
int main() {
  char word[99];
  std::ifstream file("job.txt");
  file.getline(word, 99);
  system(word);
  from_terminal();
  // more
}
