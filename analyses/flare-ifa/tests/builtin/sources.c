// Each built-in source, on the line that is marked with its class.
#define _GNU_SOURCE
#include <dirent.h>
#include <errno.h>
#include <ftw.h>
#include <glob.h>
#include <grp.h>
#include <mqueue.h>
#include <netdb.h>
#include <pwd.h>
#include <resolv.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/msg.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/xattr.h>
#include <unistd.h>
#include <wchar.h>
int BIO_gets(), BIO_read(), BIO_read_ex(), BZ2_bzRead(), BZ2_bzread(), SSL_peek(), SSL_peek_ex(), SSL_read(),
  SSL_read_early_data(), SSL_read_ex(), curl_easy_recv(), g_file_get_contents(), g_input_stream_read(),
  g_input_stream_read_all(), g_io_channel_read_chars(), g_io_channel_read_line(), g_io_channel_read_to_end(),
  g_socket_receive(), g_socket_receive_from(), gnutls_record_recv(), gzfread(), gzgetc(), gzread(),
  mbedtls_ssl_read(), wolfSSL_read();
char *readline(), *getprogname(), *g_data_input_stream_read_line(), *g_dir_read_name(), *g_file_read_link(),
  *g_key_file_get_string(), *g_key_file_get_value(), *g_mapped_file_get_contents(), *g_get_prgname(), *g_getenv(),
  *gzgets(), *gets(), **g_get_environ();
extern char *__progname, *__progname_full;

static int visit(const char *path, const struct stat *s, int kind) { return system(path); }
static int visit_more(const char *path, const struct stat *s, int kind, struct FTW *at) { return system(path); }
static void scan(char *first, ...) { va_list l; va_start(l, first); vscanf("%s", l); } // file
static void scan_file(char *first, ...) { va_list l; va_start(l, first); vfscanf(stdin, "%s", l); } // file

static void from_network(void) {
  { char b[99] = ""; recv(0, b, 98, 0); system(b); } // network
  { char b[99] = ""; recvfrom(0, b, 98, 0, NULL, NULL); system(b); } // network
  { char b[99]; struct iovec v = {b, 98}; struct msghdr m = {.msg_iov = &v}; recvmsg(0, &m, 0); system(b); } // network
  { char b[99]; struct iovec v = {b, 98}; struct mmsghdr m = {{.msg_iov = &v}}; recvmmsg(0, &m, 1, 0, 0); system(b); } // network
  { char b[99] = ""; SSL_read(NULL, b, 98); system(b); } // network
  { char b[99] = ""; SSL_peek(NULL, b, 98); system(b); } // network
  { char b[99] = ""; BIO_read(NULL, b, 98); system(b); } // network
  { char b[99] = ""; BIO_gets(NULL, b, 98); system(b); } // network
  { char b[99] = ""; gnutls_record_recv(NULL, b, 98); system(b); } // network
  { char b[99] = ""; mbedtls_ssl_read(NULL, b, 98); system(b); } // network
  { char b[99] = ""; wolfSSL_read(NULL, b, 98); system(b); } // network
  { char b[99] = ""; SSL_read_ex(NULL, b, 98, &(size_t){0}); system(b); } // network
  { char b[99] = ""; SSL_peek_ex(NULL, b, 98, &(size_t){0}); system(b); } // network
  { char b[99] = ""; SSL_read_early_data(NULL, b, 98, &(size_t){0}); system(b); } // network
  { char b[99] = ""; BIO_read_ex(NULL, b, 98, &(size_t){0}); system(b); } // network
  { char b[99] = ""; curl_easy_recv(NULL, b, 98, &(size_t){0}); system(b); } // network
  { char b[99] = ""; g_socket_receive(NULL, b, 98, NULL, NULL); system(b); } // network
  { char b[99] = ""; g_socket_receive_from(NULL, NULL, b, 98, NULL, NULL); system(b); } // network
  { char b[99] = ""; getnameinfo(NULL, 0, b, 99, NULL, 0, 0); system(b); } // network
  { char b[99] = ""; res_query("a", 1, 1, b, 98); system(b); } // network
  { char b[99] = ""; res_search("a", 1, 1, b, 98); system(b); } // network
  { char b[99] = ""; res_nquery(NULL, "a", 1, 1, b, 98); system(b); } // network
  { char b[99] = ""; res_nsearch(NULL, "a", 1, 1, b, 98); system(b); } // network
  { system(gethostbyaddr("abcd", 4, AF_INET)->h_name); } // network
}

static void from_file(void) {
  { char b[99] = ""; read(0, b, 98); system(b); } // file
  { char b[99] = ""; pread(0, b, 98, 0); system(b); } // file
  { char b[99] = ""; fread(b, 1, 98, stdin); system(b); } // file
  { char b[99] = ""; (fread_unlocked)(b, 1, 98, stdin); system(b); } // file
  { char b[99] = ""; fgets(b, 98, stdin); system(b); } // file
  { char b[99] = ""; fgets_unlocked(b, 98, stdin); system(b); } // file
  { char b[99] = ""; gets(b); system(b); } // file
  { char b[99] = ""; scanf("%s", b); system(b); } // file
  { char b[99] = ""; fscanf(stdin, "%s", b); system(b); } // file
  { char b[99] = ""; mq_receive(0, b, 98, NULL); system(b); } // file
  { char b[99] = ""; getdents64(0, b, 98); system(b); } // file
  { char b[99] = ""; readlink("a", b, 98); system(b); } // file
  { char b[99] = ""; readlinkat(3, "a", b, 98); system(b); } // file
  { char b[99] = ""; getxattr("a", "b", b, 98); system(b); } // file
  { char b[99] = ""; lgetxattr("a", "b", b, 98); system(b); } // file
  { char b[99] = ""; fgetxattr(3, "b", b, 98); system(b); } // file
  { char b[99] = ""; listxattr("a", b, 98); system(b); } // file
  { char b[99] = ""; llistxattr("a", b, 98); system(b); } // file
  { char b[99] = ""; flistxattr(3, b, 98); system(b); } // file
  { char b[99] = ""; gzread(NULL, b, 98); system(b); } // file
  { char b[99] = ""; gzgets(NULL, b, 98); system(b); } // file
  { char b[99] = ""; gzfread(b, 1, 98, NULL); system(b); } // file
  { char b[99] = ""; BZ2_bzRead(NULL, NULL, b, 98); system(b); } // file
  { char b[99] = ""; BZ2_bzread(NULL, b, 98); system(b); } // file
  { char b[99] = ""; g_io_channel_read_chars(NULL, b, 98, NULL, NULL); system(b); } // file
  { char b[99] = ""; g_input_stream_read(NULL, b, 98, NULL, NULL); system(b); } // file
  { char b[99] = ""; g_input_stream_read_all(NULL, b, 98, NULL, NULL, NULL); system(b); } // file
  { char b[99]; struct iovec v = {b, 98}; readv(0, &v, 1); system(b); } // file
  { char b[99]; struct iovec v = {b, 98}; preadv(0, &v, 1, 0); system(b); } // file
  { char b[99]; struct iovec v = {b, 98}; preadv2(0, &v, 1, 0, 0); system(b); } // file
  { wchar_t b[99]; fgetws(b, 98, stdin); system((char *)b); } // file
  { wchar_t b[99]; wscanf(L"%ls", b); system((char *)b); } // file
  { wchar_t b[99]; fwscanf(stdin, L"%ls", b); system((char *)b); } // file
  { char *p = NULL; size_t n = 0; getline(&p, &n, stdin); system(p); } // file
  { char *p = NULL; size_t n = 0; getdelim(&p, &n, 0, stdin); system(p); } // file
  { char *p = NULL; size_t n = 0; g_file_get_contents("a", &p, &n, NULL); system(p); } // file
  { char *p = NULL; size_t n = 0; g_io_channel_read_line(NULL, &p, &n, NULL, NULL); system(p); } // file
  { char *p = NULL; size_t n = 0; g_io_channel_read_to_end(NULL, &p, &n, NULL); system(p); } // file
  { char b[2] = {fgetc(stdin)}; system(b); } // file
  { char b[2] = {fgetc_unlocked(stdin)}; system(b); } // file
  { char b[2] = {fgetwc(stdin)}; system(b); } // file
  { char b[2] = {getc(stdin)}; system(b); } // file
  { char b[2] = {getc_unlocked(stdin)}; system(b); } // file
  { char b[2] = {getchar()}; system(b); } // file
  { char b[2] = {getchar_unlocked()}; system(b); } // file
  { malloc(getw(stdin)); } // file
  { char b[2] = {getwc(stdin)}; system(b); } // file
  { char b[2] = {getwchar()}; system(b); } // file
  { char b[2] = {gzgetc(NULL)}; system(b); } // file
  { system(getpass("a")); } // file
  { system(readline("a")); } // file
  { system(mmap(NULL, 99, PROT_READ, MAP_PRIVATE, 3, 0)); } // file
  { system(readdir(opendir("a"))->d_name); } // file
  { system(g_data_input_stream_read_line(NULL, NULL, NULL, NULL)); } // file
  { system(g_dir_read_name(NULL)); } // file
  { system(g_file_read_link("a", NULL)); } // file
  { system(g_key_file_get_string(NULL, "a", "b", NULL)); } // file
  { system(g_key_file_get_value(NULL, "a", "b", NULL)); } // file
  { system(g_mapped_file_get_contents(NULL)); } // file
  { struct { long type; char b[99]; } m; msgrcv(0, &m, 98, 0, 0); system(m.b); } // file
  { struct dirent e, *r; readdir_r(opendir("a"), &e, &r); system(r->d_name); } // file
  { struct dirent **l; scandir("a", &l, NULL, NULL); system(l[0]->d_name); } // file
  { glob_t g; glob("*", 0, NULL, &g); system(g.gl_pathv[0]); } // file
  { ftw("a", visit, 1); } // file
  { nftw("a", visit_more, 1, 0); } // file
  { char b[99] = ""; scan(b, b); system(b); }
  { char b[99] = ""; scan_file(b, b); system(b); }
}

static void from_arguments(void) {
  { system(__progname); } // arguments
  { system(__progname_full); } // arguments
  { system(program_invocation_name); } // arguments
  { system(program_invocation_short_name); } // arguments
  { system(getprogname()); } // arguments
  { system(g_get_prgname()); } // arguments
}

static void from_environment(void) {
  { system(environ[0]); } // environment
  { system(__environ[0]); } // environment
  { system(getenv("A")); } // environment
  { system(secure_getenv("A")); } // environment
  { system(g_getenv("A")); } // environment
  { system(g_get_environ()[0]); } // environment
}

static void from_system(void) {
  { struct addrinfo *a; getaddrinfo("a", NULL, NULL, &a); system(a->ai_canonname); } // system
  { char b[99]; struct hostent h, *r; gethostbyname_r("a", &h, b, 99, &r, &(int){0}); system(r->h_name); } // system
  { system(gethostbyname("a")->h_name); } // system
  { system(gethostbyname2("a", AF_INET)->h_name); } // system
  { system(getpwnam("a")->pw_gecos); } // system
  { system(getpwuid(0)->pw_gecos); } // system
  { system(getpwent()->pw_gecos); } // system
  { system(getgrnam("a")->gr_name); } // system
  { system(getgrgid(0)->gr_name); } // system
  { system(getlogin()); } // system
  { system(get_current_dir_name()); } // system
  { char b[99] = ""; getlogin_r(b, 98); system(b); } // system
  { char b[99] = ""; gethostname(b, 98); system(b); } // system
  { char b[99] = ""; getdomainname(b, 98); system(b); } // system
  { char b[99] = ""; getcwd(b, 98); system(b); } // system
  { char b[99]; struct passwd p, *r; getpwnam_r("a", &p, b, 99, &r); system(r->pw_gecos); } // system
  { char b[99]; struct passwd p, *r; getpwuid_r(0, &p, b, 99, &r); system(r->pw_gecos); } // system
}

int main(int argc, char **argv, char **envp) { // arguments environment
  system(argv[1]);
  system(envp[0]);
  from_network();
  from_file();
  from_arguments();
  from_environment();
  from_system();
}
