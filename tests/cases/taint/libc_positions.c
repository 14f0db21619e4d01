// A position depends on the text that was searched.
#include "cases.h"
#include <wchar.h>
static void by_strcspn(void) { char b[16]; source_into(b);
  sink_int(strcspn(b, "3")); // FLOW
}
static void by_strchr(void) { char b[16]; source_into(b);
  sink_int(strchr(b, '3') - b); // FLOW
}
static void by_strstr(void) { char b[16]; source_into(b);
  sink_int(strstr(b, "3") - b); // FLOW
}
static void by_memchr(void) { char b[16]; source_into(b);
  sink_int((char *)memchr(b, '3', 8) - b); // FLOW
}
static void by_strpbrk(void) { char b[16]; source_into(b);
  sink_int(strpbrk(b, "3") - b); // FLOW
}
static void by_end_pointer(void) { char b[16], *end; source_into(b); strtol(b, &end, 5);
  sink_int(end - b); // FLOW
}
static void by_needle(void) { static const char digits[] = "0123456789abcdef"; char b[16]; source_into(b);
  sink_int(strchr(digits, b[0]) - digits); // FLOW
}
int main(void) { by_strcspn(); by_strchr(); by_strstr(); by_memchr(); by_strpbrk(); by_end_pointer(); by_needle(); }
