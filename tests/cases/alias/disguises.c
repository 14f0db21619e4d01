// Records that change their size, travel as bytes or as integers, or have no name.
#include "cases.h"
#include <stdint.h>

struct job { int *owner; long size; };
static int first, second;

#define PARTS struct { long count; } total; struct { int *pointer; } plain; struct { struct job *pointer; } nested;
struct parts { PARTS };
NOINLINE void read_parts(struct parts *parts) {
  int *plain = parts->plain.pointer;
  struct job *nested = parts->nested.pointer;
  MAYALIAS(plain, &first);
  MAYALIAS(nested->owner, &second);
}
static void declared_on_one_line(void) {
  static struct job job = {&second};
  struct parts parts;
  parts.total.count = 1, parts.plain.pointer = &first, parts.nested.pointer = &job;
  read_parts(&parts);
}

NOINLINE struct job *aligned(void *block) { return (struct job *)(((uintptr_t)block + 15) & ~(uintptr_t)15); }
static void padded(void) {
  void *block = malloc(sizeof(struct job) + 15);
  aligned(block)->owner = &first;
  MAYALIAS(aligned(block)->owner, &first);
}

struct long_job { struct job job; int *more; };
static void enlarged(void) {
  struct job *job = malloc(sizeof *job);
  job->owner = &first;
  struct long_job *longer = realloc(job, sizeof *longer);
  MAYALIAS(longer->job.owner, &first);
}

struct queue { unsigned char bytes[256]; size_t written, read; };
NOINLINE void put(struct queue *queue, const void *item, size_t size) {
  memcpy(queue->bytes + queue->written, item, size), queue->written += size;
}
NOINLINE void take(struct queue *queue, void *item, size_t size) {
  memcpy(item, queue->bytes + queue->read, size), queue->read += size;
}
static void queued(void) {
  static struct queue queue;
  static struct job sent = {&second};
  struct job received;
  put(&queue, &sent, sizeof sent), take(&queue, &received, sizeof received);
  MAYALIAS(received.owner, &second);
}

struct timer { void (*expire)(uintptr_t); uintptr_t data; };
static uintptr_t kept;
NOINLINE void expire(uintptr_t data) {
  struct job *job = (struct job *)data;
  MAYALIAS(job->owner, &first);
}
NOINLINE void keep(uintptr_t data) { kept = data; }
NOINLINE uintptr_t give(void) { return kept; }
static void (*volatile keeper)(uintptr_t) = keep;
static uintptr_t (*volatile giver)(void) = give;
NOINLINE void fire(struct timer *timer) { timer->expire(timer->data); }
static void called_with_integers(void) {
  static struct job job = {&first};
  static struct parts parts;
  struct timer *timer = malloc(sizeof *timer);
  timer->expire = expire, timer->data = (uintptr_t)&job;
  fire(timer);
  keeper((uintptr_t)&parts);
  struct parts *given = (struct parts *)giver();
  MAYALIAS(given, &parts);
}

struct storage { long words[4]; };
struct secret { long size; int *owner; };
NOINLINE void seal(struct storage *storage) { struct secret *secret = (struct secret *)storage; secret->owner = &second; }
NOINLINE int *unseal(const struct storage *storage) { return ((const struct secret *)storage)->owner; }
static void in_opaque_storage(void) {
  struct storage storage, copy;
  seal(&storage), copy = storage;
  MAYALIAS(unseal(&storage), &second);
  MAYALIAS(unseal(&copy), &second);
}

struct message { int kind; };
struct request { struct message message; struct job *job; };
NOINLINE struct message *clone_message(const struct message *message, size_t size) {
  struct message *copy = malloc(size);
  memcpy(copy, message, size);
  return copy;
}
struct list { size_t count; long *items[4]; };
static void copied_by_length(size_t one) {
  static struct job job;
  struct request request = {{1}, &job};
  struct request *cloned = (struct request *)clone_message(&request.message, one * sizeof request);
  MAYALIAS(cloned->job, &job);
  static long item;
  struct list *list = malloc(sizeof *list);
  long **items = malloc(one * sizeof *items);
  list->items[0] = &item;
  memcpy(items, list->items, one * sizeof *items);
  MAYALIAS(items[0], &item);
}

struct triple { struct job *job; char *name, *text; };
static void sized_like_a_record(void) {
  struct triple unrelated;
  static struct job job;
  struct job **jobs = malloc(3 * sizeof *jobs);
  jobs[2] = &job;
  MAYALIAS(jobs[2], &job);
}

int main(int count, char **words) {
  declared_on_one_line(), padded(), enlarged(), queued(), called_with_integers();
  in_opaque_storage(), copied_by_length(count), sized_like_a_record();
}
