#include "cases.h"
#include <ctype.h>
#include <libgen.h>
#include <wchar.h>
int main(void) {
  char *t = source(), a[32] = "", b[32] = "", c[32] = "", d[32], e[32], *end, *state;
  sink(strncpy(a, t, sizeof a)); // FLOW
  sink(strncat(b, t, 8)); // FLOW
  sink(stpcpy(c, t) - 3); // FLOW
  sink(strndup(t, 4)); // FLOW
  sink(basename(strdup(t))); // FLOW
  sink_int(toupper(t[0])); // FLOW
  sink_int(atoi(t)); // FLOW
  snprintf(d, sizeof d, "12 %s", t);
  strtol(d, &end, 10);
  sink(end); // FLOW
  strtok(d, " ");
  sink(strtok(NULL, " ")); // FLOW
  snprintf(e, sizeof e, "a:%s", t);
  strtok_r(e, ":", &state);
  sink(strtok_r(NULL, ":", &state)); // FLOW
  char *rest = strdup(t);
  sink(strsep(&rest, ",")); // FLOW
  wchar_t wide[32], copy[32];
  char narrow[32];
  mbstowcs(wide, t, 32);
  swprintf(copy, 32, L"<%ls>", wcsdup(wide));
  wcstombs(narrow, copy, sizeof narrow);
  sink(narrow); // FLOW
  char limited[32] = "", moved[32] = "";
  strncpy(limited, "fixed", strlen(t));
  sink(limited); // CLEAN
  memcpy(moved, "fixed and more", strlen(t));
  sink(moved); // CLEAN
  char kept[] = "fixed";
  sink_int(strcmp(kept, t) == 0 || t[0] == '1'); // FLOW
  sink(kept); // CLEAN
}
