char *getenv(const char *), *strcpy(char *, const char *);
int system(const char *);

struct job { int tries; char *command; };
static char *last;

static void set(struct job *job, char *command) { job->command = command; }
static void again(void) { system(last); }

int main(void) {
  struct job job;
  char copy[64];
  set(&job, getenv("COMMAND"));
  strcpy(copy, job.command);
  last = job.command;
  strcpy(copy, "date");
  system(copy);
  again();
}
