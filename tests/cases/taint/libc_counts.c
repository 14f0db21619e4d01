// A count is input as much as the text is, also where the headers inline the read.
// sources: read fread getline getc_unlocked environ
#include "cases.h"
#include <unistd.h>
static FILE *digits_before_three(void) {
  FILE *file = tmpfile();
  const char *secret = getenv("SECRET");
  fwrite(secret, 1, strcspn(secret, "3"), file);
  rewind(file);
  return file;
}
int main(void) {
  char buffer[16], *line = 0;
  size_t size;
  sink_int(read(fileno(digits_before_three()), buffer, sizeof buffer)); // FLOW
  sink_int(fread(buffer, 1, sizeof buffer, digits_before_three())); // FLOW
  sink_int(getline(&line, &size, digits_before_three())); // FLOW
  sink_int(getc_unlocked(digits_before_three())); // FLOW
  for (char **entry = environ; *entry; entry++)
    if (!strncmp(*entry, "SECRET=", 7))
      sink(*entry); // FLOW
}
