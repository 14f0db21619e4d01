// Each built-in sink, with outside data in each position that counts: t and w are text, n is a number.
#define _GNU_SOURCE
#include <alloca.h>
#include <dirent.h>
#include <dlfcn.h>
#include <err.h>
#include <error.h>
#include <fcntl.h>
#include <ftw.h>
#include <malloc.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/xattr.h>
#include <syslog.h>
#include <unistd.h>
#include <utime.h>
#include <wchar.h>
#include <wordexp.h>
#define B ((char[9]){0})
#define W ((wchar_t[9]){0})
int BIO_new_file(), BIO_printf(), BIO_read(), BIO_snprintf(), BZ2_bzopen(), CRYPTO_malloc(), CRYPTO_zalloc(),
  PQexec(), PQexecParams(), PQprepare(), PQsendPrepare(), PQsendQuery(), PQsendQueryParams(), SQLExecDirect(),
  SQLExecDirectW(), SQLPrepare(), SQLPrepareW(), SSL_read(), SSL_write(), g_dir_open(), g_file_get_contents(),
  g_file_set_contents(), g_fopen(), g_fprintf(), g_log(), g_malloc(), g_malloc0(), g_malloc0_n(), g_malloc_n(),
  g_mapped_file_new(), g_mkdir(), g_mkdir_with_parents(), g_module_open(), g_open(), g_print(), g_printerr(),
  g_printf(), g_realloc(), g_remove(), g_rename(), g_set_error(), g_snprintf(), g_spawn_async(),
  g_spawn_async_with_pipes(), g_spawn_command_line_async(), g_spawn_command_line_sync(), g_spawn_sync(), g_sprintf(),
  g_stpcpy(), g_strdup_printf(), g_strdup_vprintf(), g_string_append_printf(), g_string_printf(), g_strlcat(),
  g_strlcpy(), g_subprocess_newv(), g_try_malloc(), g_unlink(), gzopen(), gzprintf(), gzread(), lt_dlopen(),
  lt_dlopenext(), mysql_query(), mysql_real_query(), mysql_stmt_prepare(), setproctitle(), sqlite3_exec(),
  sqlite3_get_table(), sqlite3_load_extension(), sqlite3_malloc(), sqlite3_open(), sqlite3_open_v2(),
  sqlite3_prepare_v2(), coin();
size_t strlcpy(char *, const char *, size_t), strlcat(char *, const char *, size_t);
int table[9];
static char *none[] = {NULL};

static void command_injection(char *t, wchar_t *w, size_t n, va_list rest, va_list texts) {
  char *list[] = {"a", t, NULL};
  system(t); // command-injection
  popen(t, "r"); // command-injection
  wordexp(t, 0, 0); // command-injection
  execl(t, "a", NULL); // command-injection
  execl("a", "a", t, NULL); // command-injection
  execlp(t, "a", NULL); // command-injection
  execle(t, "a", NULL, none); // command-injection
  execv(t, none); // command-injection
  execv("a", list); // command-injection
  execvp(t, none); // command-injection
  execvp("a", list); // command-injection
  execve(t, none, none); // command-injection
  execve("a", list, none); // command-injection
  execvpe(t, none, none); // command-injection
  execvpe("a", list, none); // command-injection
  fexecve(3, list, none); // command-injection
  execveat(3, t, none, none, 0); // command-injection
  execveat(3, "a", list, none, 0); // command-injection
  posix_spawn(0, t, 0, 0, none, none); // command-injection
  posix_spawn(0, "a", 0, 0, list, none); // command-injection
  posix_spawnp(0, t, 0, 0, none, none); // command-injection
  posix_spawnp(0, "a", 0, 0, list, none); // command-injection
  g_spawn_command_line_sync(t, NULL, NULL, NULL, NULL); // command-injection
  g_spawn_command_line_async(t, NULL); // command-injection
  g_spawn_sync(NULL, list, NULL, 0); // command-injection
  g_spawn_async(NULL, list, NULL, 0); // command-injection
  g_spawn_async_with_pipes(NULL, list, NULL, 0); // command-injection
  g_subprocess_newv(list, 0, NULL); // command-injection
}

static void sql_injection(char *t, wchar_t *w, size_t n, va_list rest, va_list texts) {
  sqlite3_exec(NULL, t, NULL, NULL, NULL); // sql-injection
  sqlite3_get_table(NULL, t, NULL); // sql-injection
  sqlite3_prepare_v2(NULL, t, -1, NULL, NULL); // sql-injection
  mysql_query(NULL, t); // sql-injection
  mysql_real_query(NULL, t, 9); // sql-injection
  mysql_stmt_prepare(NULL, t, 9); // sql-injection
  PQexec(NULL, t); // sql-injection
  PQexecParams(NULL, t, 0); // sql-injection
  PQprepare(NULL, "name", t, 0, NULL); // sql-injection
  PQsendQuery(NULL, t); // sql-injection
  PQsendQueryParams(NULL, t, 0); // sql-injection
  PQsendPrepare(NULL, "name", t, 0, NULL); // sql-injection
  SQLExecDirect(NULL, t, 9); // sql-injection
  SQLExecDirectW(NULL, w, 9); // sql-injection
  SQLPrepare(NULL, t, 9); // sql-injection
  SQLPrepareW(NULL, w, 9); // sql-injection
}

static void format_string(char *t, wchar_t *w, size_t n, va_list rest, va_list texts) {
  printf(t); // format-string
  vprintf(t, rest); // format-string
  wprintf(w); // format-string
  vwprintf(w, rest); // format-string
  fprintf(stdout, t); // format-string
  vfprintf(stdout, t, rest); // format-string
  fwprintf(stdout, w); // format-string
  vfwprintf(stdout, w, rest); // format-string
  dprintf(1, t); // format-string
  vdprintf(1, t, rest); // format-string
  sprintf(malloc(9), t); // format-string
  vsprintf(malloc(9), t, rest); // format-string
  asprintf(&(char *){0}, t); // format-string
  vasprintf(&(char *){0}, t, rest); // format-string
  snprintf(B, 9, t); // format-string
  vsnprintf(B, 9, t, rest); // format-string
  swprintf(W, 9, w); // format-string
  vswprintf(W, 9, w, rest); // format-string
  syslog(0, t); // format-string
  vsyslog(0, t, rest); // format-string
  if (coin()) err(1, t); // format-string
  if (coin()) errx(1, t); // format-string
  if (coin()) verr(1, t, rest); // format-string
  if (coin()) verrx(1, t, rest); // format-string
  warn(t); // format-string
  warnx(t); // format-string
  vwarn(t, rest); // format-string
  vwarnx(t, rest); // format-string
  error(0, 0, t); // format-string
  error_at_line(0, 0, "file", 1, t); // format-string
  setproctitle(t); // format-string
  g_print(t); // format-string
  g_printerr(t); // format-string
  g_printf(t); // format-string
  g_strdup_printf(t); // format-string
  g_strdup_vprintf(t, rest); // format-string
  g_fprintf(stdout, t); // format-string
  g_sprintf(malloc(9), t); // format-string
  g_string_printf(NULL, t); // format-string
  g_string_append_printf(NULL, t); // format-string
  gzprintf(NULL, t); // format-string
  BIO_printf(NULL, t); // format-string
  g_snprintf(B, 9, t); // format-string
  g_log("domain", 0, t); // format-string
  BIO_snprintf(B, 9, t); // format-string
  g_set_error(NULL, 0, 0, t); // format-string
  scanf(t); // format-string
  fscanf(stdin, t); // format-string
  sscanf("1", t); // format-string
  vscanf(t, rest); // format-string
  vfscanf(stdin, t, rest); // format-string
  vsscanf("1", t, rest); // format-string
  wscanf(w); // format-string
  fwscanf(stdin, w); // format-string
  swscanf(L"1", w); // format-string
}

static void library_loading(char *t, wchar_t *w, size_t n, va_list rest, va_list texts) {
  dlopen(t, 0); // library-loading
  dlmopen(0, t, 0); // library-loading
  lt_dlopen(t); // library-loading
  lt_dlopenext(t); // library-loading
  g_module_open(t, 0); // library-loading
  sqlite3_load_extension(NULL, t, NULL, NULL); // library-loading
}

static void path_traversal(char *t, wchar_t *w, size_t n, va_list rest, va_list texts) {
  fopen(t, "r"); // path-traversal
  freopen(t, "r", stdin); // path-traversal
  open(t, 0); // path-traversal
  openat(3, t, 0); // path-traversal
  creat(t, 0); // path-traversal
  opendir(t); // path-traversal
  chdir(t); // path-traversal
  chroot(t); // path-traversal
  mkdir(t, 0); // path-traversal
  mkdirat(3, t, 0); // path-traversal
  rmdir(t); // path-traversal
  remove(t); // path-traversal
  unlink(t); // path-traversal
  unlinkat(3, t, 0); // path-traversal
  rename(t, "a"); // path-traversal
  rename("a", t); // path-traversal
  renameat(3, t, 3, "a"); // path-traversal
  renameat(3, "a", 3, t); // path-traversal
  renameat2(3, t, 3, "a", 0); // path-traversal
  renameat2(3, "a", 3, t, 0); // path-traversal
  link(t, "a"); // path-traversal
  link("a", t); // path-traversal
  linkat(3, t, 3, "a", 0); // path-traversal
  linkat(3, "a", 3, t, 0); // path-traversal
  symlink(t, "a"); // path-traversal
  symlink("a", t); // path-traversal
  symlinkat(t, 3, "a"); // path-traversal
  symlinkat("a", 3, t); // path-traversal
  truncate(t, 0); // path-traversal
  chmod(t, 0); // path-traversal
  chown(t, 0, 0); // path-traversal
  lchown(t, 0, 0); // path-traversal
  fchmodat(3, t, 0, 0); // path-traversal
  fchownat(3, t, 0, 0, 0); // path-traversal
  mkfifoat(3, t, 0); // path-traversal
  mknodat(3, t, 0, 0); // path-traversal
  utimensat(3, t, 0, 0); // path-traversal
  lchmod(t, 0); // path-traversal
  mkfifo(t, 0); // path-traversal
  mknod(t, 0, 0); // path-traversal
  mkstemp(t); // path-traversal
  mkstemps(t, 1); // path-traversal
  mkostemp(t, 0); // path-traversal
  mkdtemp(t); // path-traversal
  utime(t, 0); // path-traversal
  utimes(t, 0); // path-traversal
  lutimes(t, 0); // path-traversal
  setxattr(t, "a", "b", 1, 0); // path-traversal
  lsetxattr(t, "a", "b", 1, 0); // path-traversal
  removexattr(t, "a"); // path-traversal
  scandir(t, &(struct dirent **){0}, 0, 0); // path-traversal
  ftw(t, 0, 1); // path-traversal
  nftw(t, 0, 1, 0); // path-traversal
  shm_open(t, 0, 0); // path-traversal
  umount(t); // path-traversal
  umount2(t, 0); // path-traversal
  mount(t, "a", "b", 0, 0); // path-traversal
  mount("a", t, "b", 0, 0); // path-traversal
  gzopen(t, "r"); // path-traversal
  BZ2_bzopen(t, "r"); // path-traversal
  BIO_new_file(t, "r"); // path-traversal
  sqlite3_open(t, NULL); // path-traversal
  sqlite3_open_v2(t, NULL, 0, NULL); // path-traversal
  g_fopen(t, "r"); // path-traversal
  g_open(t, 0, 0); // path-traversal
  g_mkdir(t, 0); // path-traversal
  g_mkdir_with_parents(t, 0); // path-traversal
  g_remove(t); // path-traversal
  g_unlink(t); // path-traversal
  g_dir_open(t, 0, NULL); // path-traversal
  g_file_get_contents(t, NULL, NULL, NULL); // path-traversal
  g_file_set_contents(t, "a", 1, NULL); // path-traversal
  g_mapped_file_new(t, 0, NULL); // path-traversal
  g_rename(t, "a"); // path-traversal
  g_rename("a", t); // path-traversal
}

static void copy_size(char *t, wchar_t *w, size_t n, va_list rest, va_list texts) {
  memcpy(B, B, n); // copy-size
  memmove(B, B, n); // copy-size
  mempcpy(B, B, n); // copy-size
  memset(B, 0, n); // copy-size
  bcopy(B, B, n); // copy-size
  memccpy(B, B, 0, n); // copy-size
  bzero(B, n); // copy-size
  explicit_bzero(B, n); // copy-size
  strlcpy(B, B, n); // copy-size
  strlcat(B, B, n); // copy-size
  g_strlcpy(B, B, n); // copy-size
  g_strlcat(B, B, n); // copy-size
  snprintf(B, n, "a"); // copy-size
  vsnprintf(B, n, "a", rest); // copy-size
  wmemset(W, 0, n); // copy-size
  strncpy(B, B, n); // copy-size
  stpncpy(B, B, n); // copy-size
  strncat(B, B, n); // copy-size
  wmemcpy(W, W, n); // copy-size
  wmemmove(W, W, n); // copy-size
  wcsncpy(W, W, n); // copy-size
  wcsncat(W, W, n); // copy-size
  read(0, B, n); // copy-size
  pread(0, B, n, 0); // copy-size
  recv(0, B, n, 0); // copy-size
  recvfrom(0, B, n, 0, NULL, NULL); // copy-size
  fread(B, n, 1, stdin); // copy-size
  fread(B, 1, n, stdin); // copy-size
  fgets(B, n, stdin); // copy-size
  readlink("a", B, n); // copy-size
  gzread(NULL, B, n); // copy-size
  SSL_read(NULL, B, n); // copy-size
  BIO_read(NULL, B, n); // copy-size
  write(1, B, n); // copy-size
  pwrite(1, B, n, 0); // copy-size
  send(1, B, n, 0); // copy-size
  sendto(1, B, n, 0, NULL, 0); // copy-size
  SSL_write(NULL, B, n); // copy-size
  fwrite(B, n, 1, stdout); // copy-size
  fwrite(B, 1, n, stdout); // copy-size
}

static void allocation_size(char *t, wchar_t *w, size_t n, va_list rest, va_list texts) {
  malloc(n); // allocation-size
  calloc(n, 1); // allocation-size
  calloc(1, n); // allocation-size
  realloc(NULL, n); // allocation-size
  reallocarray(NULL, n, 1); // allocation-size
  reallocarray(NULL, 1, n); // allocation-size
  aligned_alloc(8, n); // allocation-size
  memalign(8, n); // allocation-size
  posix_memalign(&(void *){0}, 8, n); // allocation-size
  valloc(n); // allocation-size
  mmap(NULL, n, 0, 0, 3, 0); // allocation-size
  mremap(NULL, 1, n, 0); // allocation-size
  g_malloc(n); // allocation-size
  g_malloc0(n); // allocation-size
  g_try_malloc(n); // allocation-size
  CRYPTO_malloc(n, "file", 1); // allocation-size
  CRYPTO_zalloc(n, "file", 1); // allocation-size
  sqlite3_malloc(n); // allocation-size
  g_realloc(NULL, n); // allocation-size
  g_malloc_n(n, 1); // allocation-size
  g_malloc_n(1, n); // allocation-size
  g_malloc0_n(n, 1); // allocation-size
  g_malloc0_n(1, n); // allocation-size
}

static void unbounded_copy(char *t, wchar_t *w, size_t n, va_list rest, va_list texts) {
  strcpy(B, t); // unbounded-copy
  stpcpy(B, t); // unbounded-copy
  strcat(B, t); // unbounded-copy
  wcscpy(W, w); // unbounded-copy
  wcpcpy(W, w); // unbounded-copy
  wcscat(W, w); // unbounded-copy
  g_stpcpy(B, t); // unbounded-copy
  sprintf(B, "%s", t); // unbounded-copy
  vsprintf(B, "%s", texts); // unbounded-copy
  g_sprintf(B, "%s", t); // unbounded-copy
}

static void array_index(char *t, wchar_t *w, size_t n, va_list rest, va_list texts) {
  table[n] = 1; // array-index
}

static void stack_size(char *t, wchar_t *w, size_t n, va_list rest, va_list texts) {
  alloca(n); // stack-size
  char sized[n]; // stack-size
}

static void with_texts(va_list rest, char **argv, ...) {
  va_list texts;
  va_start(texts, argv);
  command_injection(argv[1], (wchar_t *)argv[1], atol(argv[1]), rest, texts);
  sql_injection(argv[1], (wchar_t *)argv[1], atol(argv[1]), rest, texts);
  format_string(argv[1], (wchar_t *)argv[1], atol(argv[1]), rest, texts);
  library_loading(argv[1], (wchar_t *)argv[1], atol(argv[1]), rest, texts);
  path_traversal(argv[1], (wchar_t *)argv[1], atol(argv[1]), rest, texts);
  copy_size(argv[1], (wchar_t *)argv[1], atol(argv[1]), rest, texts);
  allocation_size(argv[1], (wchar_t *)argv[1], atol(argv[1]), rest, texts);
  unbounded_copy(argv[1], (wchar_t *)argv[1], atol(argv[1]), rest, texts);
  array_index(argv[1], (wchar_t *)argv[1], atol(argv[1]), rest, texts);
  stack_size(argv[1], (wchar_t *)argv[1], atol(argv[1]), rest, texts);
}

static void with_rest(char **argv, ...) {
  va_list rest;
  va_start(rest, argv);
  with_texts(rest, argv, argv[1]);
}

int main(int argc, char **argv) { with_rest(argv); }
