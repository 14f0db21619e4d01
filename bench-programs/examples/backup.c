/* Archives a folder. Whoever sets BACKUP_DIR can run any command: try BACKUP_DIR='.; id'. */
#include <stdio.h>
#include <stdlib.h>

struct job {
  const char *tool;
  const char *argument;
};

static struct job *new_job(const char *tool, const char *argument) {
  struct job *job = malloc(sizeof *job);
  if (!job) abort();
  job->tool = tool;
  job->argument = argument;
  return job;
}

static void describe(char *command, size_t size, const struct job *job) {
  snprintf(command, size, "%s %s", job->tool, job->argument);
}

int main(void) {
  const char *folder = getenv("BACKUP_DIR");
  struct job *space = new_job("df -h", ".");
  struct job *archive = new_job("tar czf backup.tgz", folder ? folder : ".");
  char check[256], backup[256];

  describe(check, sizeof check, space);
  describe(backup, sizeof backup, archive);
  if (system(check) != 0) /* safe, though it went through the same two functions */
    return 1;
  return system(backup) != 0;
}
