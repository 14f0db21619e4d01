#include "cases.h"
#include <arpa/inet.h>
#include <errno.h>
#include <time.h>
#include <unistd.h>
int main(void) {
  char *text, *field, word[32], line[32], *written;
  asprintf(&text, "<%ld>", source_int());
  sink(text); // FLOW
  sscanf(source(), "%ms", &field);
  sink(strdup(field)); // FLOW
  sscanf("fixed", "%31s", word);
  sink(word); // CLEAN
  setenv("PASSED", source(), 1);
  sink(getenv("PASSED")); // FLOW
  sink(strerror(ENOENT)); // CLEAN
  char *arguments[] = {"program", "-f", source(), NULL};
  getopt(3, arguments, "f:");
  sink(optarg); // FLOW
  sink(fgets(line, sizeof line, fmemopen(source(), 7, "r"))); // FLOW
  size_t size;
  FILE *stream = open_memstream(&written, &size);
  fprintf(stream, "%ld", source_int());
  fclose(stream);
  sink(written); // FLOW
  time_t when = source_int();
  char date[32];
  strftime(date, sizeof date, "%F", gmtime(&when));
  sink(date); // FLOW
  sink(inet_ntoa((struct in_addr){htonl(source_int())})); // FLOW
  errno = source_int();
  sink_int(errno); // FLOW
}
