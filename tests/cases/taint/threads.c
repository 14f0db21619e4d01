#include "cases.h"
#include <pthread.h>
#include <semaphore.h>
static _Thread_local long own, other;
static pthread_key_t key;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static const char *mailbox = "none", *initialised;
static long shared;
static sem_t posted, ready;
struct task { const char *in; long out; };
NOINLINE void set_own(long value) { own = value; }
static void initialise(void) { initialised = source(); }
static void *worker(void *argument) {
  struct task *task = argument;
  sink(task->in); // FLOW
  task->out = source_int();
  shared = 0;
  sem_post(&ready);
  sem_wait(&posted);
  sink(mailbox); // FLOW
  sink_int(shared); // FLOW
  return source();
}
int main(void) {
  set_own(source_int());
  sink_int(own); // FLOW
  sink_int(other); // CLEAN
  pthread_key_create(&key, NULL);
  pthread_setspecific(key, source());
  sink(pthread_getspecific(key)); // FLOW
  pthread_once(&once, initialise);
  sink(initialised); // FLOW
  sem_init(&posted, 0, 0);
  sem_init(&ready, 0, 0);
  struct task task = {source(), 0};
  pthread_t thread;
  pthread_create(&thread, NULL, worker, &task);
  sem_wait(&ready);
  mailbox = source();
  shared = source_int();
  sem_post(&posted);
  void *result;
  pthread_join(thread, &result);
  sink(result); // FLOW
  sink_int(task.out); // FLOW
}
