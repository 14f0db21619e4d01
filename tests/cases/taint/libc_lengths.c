// A count depends on the text that was counted.
#include "cases.h"
static char *text(void) { char b[16]; source_into(b); *strchr(b, '3') = 0; return strdup(b); }
static void by_strlen(void) {
  sink_int(strlen(text())); // FLOW
}
static void by_sprintf(void) { char b[32];
  sink_int(sprintf(b, "%s", text())); // FLOW
}
static void by_stpcpy(void) { char b[32];
  sink_int(stpcpy(b, text()) - b); // FLOW
}
static void memstream_size(void) { char *p; size_t n; FILE *f = open_memstream(&p, &n); fputs(text(), f); fclose(f);
  sink_int(n); // FLOW
}
static void by_fprintf(void) { FILE *f = fopen("/dev/null", "w");
  sink_int(fprintf(f, "%s", text())); // FLOW
}
static void by_getdelim(void) { char b[16], *line = 0; size_t n; source_into(b); FILE *f = fmemopen(b, 7, "r");
  sink_int(getdelim(&line, &n, '3', f)); // FLOW
}
int main(void) { by_strlen(); by_sprintf(); by_stpcpy(); memstream_size(); by_fprintf(); by_getdelim(); }
