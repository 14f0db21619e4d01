// Each built-in sanitizer clears its own rule, and no other.
#include <stdio.h>
#include <stdlib.h>
char *g_shell_quote(const char *), *g_path_get_basename(const char *);
char *PQescapeIdentifier(void *, const char *, size_t), *PQescapeLiteral(void *, const char *, size_t);
size_t PQescapeString(char *, const char *, size_t), PQescapeStringConn(void *, char *, const char *, size_t, int *);
size_t mysql_escape_string(char *, const char *, size_t), mysql_real_escape_string(void *, char *, const char *, size_t);
size_t mysql_real_escape_string_quote(void *, char *, const char *, size_t, char);
int PQexec(void *, const char *), mysql_query(void *, const char *);

int main(int argc, char **argv) {
  char *t = argv[1], *p;
  p = g_shell_quote(t); system(p); remove(p); // path-traversal
  p = g_path_get_basename(t); remove(p); system(p); // command-injection
  p = PQescapeIdentifier(NULL, t, 9); PQexec(NULL, p); system(p); // command-injection
  p = PQescapeLiteral(NULL, t, 9); PQexec(NULL, p); system(p); // command-injection
  { char b[99]; PQescapeString(b, t, 9); PQexec(NULL, b); system(b); } // command-injection
  { char b[99]; PQescapeStringConn(NULL, b, t, 9, NULL); PQexec(NULL, b); system(b); } // command-injection
  { char b[99]; mysql_escape_string(b, t, 9); mysql_query(NULL, b); system(b); } // command-injection
  { char b[99]; mysql_real_escape_string(NULL, b, t, 9); mysql_query(NULL, b); system(b); } // command-injection
  { char b[99]; mysql_real_escape_string_quote(NULL, b, t, 9, '"'); mysql_query(NULL, b); system(b); } // command-injection
}
