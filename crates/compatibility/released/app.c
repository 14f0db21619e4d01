#include <stdio.h>
#include <stdlib.h>
char *fetch(void), *translate(const char *), *quote(const char *);
void receive(int, char *), log_line(int, const char *, const char *);
static char *pass(char *text) { return text; }
static void shell(const char *command) { system(command); }
int main(int argc, char **argv) {
  char *name = getenv("NAME"), *same = pass(name), *fixed = pass("date"), line[99];
  shell(same);
  shell(argv[1]);
  fopen(name, "r");
  fopen(name, "w");
  malloc(atol(argv[2]));
  receive(0, line);
  log_line(0, fixed, translate(line));
  log_line(1, quote(fetch()), fixed);
  log_line(2, fetch(), fixed);
  // more
}
