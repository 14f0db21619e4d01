// Data that the C library keeps from one call to another.
#include "cases.h"
#include <pthread.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>
static void setenv_environ(void) { setenv("ZZ", source(), 1);
  for (char **e = environ; *e; e++) if (!strncmp(*e, "ZZ=", 3))
    sink(*e); // FLOW
}
static void putenv_environ(void) { static char b[32] = "YY="; strcat(b, source()); putenv(b);
  for (char **e = environ; *e; e++) if (!strncmp(*e, "YY=", 3))
    sink(*e); // FLOW
}
static void epoll2(void) { int p[2]; pipe(p); int ep = epoll_create1(0);
  struct epoll_event in = {EPOLLOUT, {.ptr = source()}}, out; epoll_ctl(ep, EPOLL_CTL_ADD, p[1], &in);
  if (epoll_pwait2(ep, &out, 1, 0, 0) != 1) epoll_wait(ep, &in, 1, 0), out.data.ptr = "no epoll_pwait2";
  sink(out.data.ptr); // FLOW
}
static void *work(void *unused) { return source(); }
static void clockjoin(void) { pthread_t t; void *r; struct timespec until; clock_gettime(CLOCK_MONOTONIC, &until); until.tv_sec += 9;
  pthread_create(&t, 0, work, 0); pthread_clockjoin_np(t, &r, CLOCK_MONOTONIC, &until);
  sink(r); // FLOW
}
int main(void) { setenv_environ(); putenv_environ(); epoll2(); clockjoin(); }
