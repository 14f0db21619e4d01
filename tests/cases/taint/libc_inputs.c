// sources: fgets fread getline scanf read readv recv recvmsg getenv getchar
#include "cases.h"
#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>
static int ends[2];
static void feed(void) {
#ifdef RUN
  dprintf(ends[1], "%s\n", getenv("SECRET"));
#endif
}
int main(void) {
  socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
  dup2(ends[0], 0);
  char a[16] = "", b[16] = "", c[16] = "", d[16] = "", e[16] = "", f[16] = "", g[16] = "", *line = NULL;
  size_t size = 0;
  feed(), read(0, a, 8), a[7] = 0;
  sink(a); // FLOW
  feed(), readv(0, (struct iovec[]){{g, 1}, {b, 7}}, 2), b[6] = 0;
  sink(b); // FLOW
  feed(), recv(0, c, 8, 0), c[7] = 0;
  sink(c); // FLOW
  feed(), recvmsg(0, &(struct msghdr){.msg_iov = &(struct iovec){d, 8}, .msg_iovlen = 1}, 0), d[7] = 0;
  sink(d); // FLOW
  struct { char text[16]; const char *after; } record = {"", "fixed"};
  feed(), fgets(record.text, sizeof record.text, stdin), record.text[7] = 0;
  sink(record.text); // FLOW
  sink(record.after); // CLEAN unless optimised
  feed(), fread(e, 1, 8, stdin), e[7] = 0;
  sink(e); // FLOW
  feed(), getline(&line, &size, stdin), line[7] = 0;
  sink(line); // FLOW
  long number;
  feed();
  sink_int(getchar()); // FLOW
  scanf("%ld", &number);
  sink_int(number); // FLOW
  sink(getenv("SECRET")); // FLOW
  sink(f); // CLEAN
  sink(strerror(1)); // CLEAN
  sink(strdup("fixed")); // CLEAN
}
