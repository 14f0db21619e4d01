#include "cases.h"
#include <complex.h>
#include <math.h>
struct bits { unsigned low : 5, high : 27; unsigned apart; };
static const char digits[] = "0123456789";
NOINLINE double complex rotate(double complex z) { return z * z; }
int main(void) {
  long n = source_int(), sum;
  sink_int(-n); // FLOW
  sink_int(__builtin_bswap32(n)); // FLOW
  sink_int(__builtin_popcountl(n & 0xff)); // FLOW
  sink_int(__builtin_rotateleft32(n, 3)); // FLOW
  sink_int(n > 2000000); // FLOW
  sink_int(n < 5000000 ? n : 5000000); // FLOW
  __builtin_add_overflow(n, 1, &sum);
  sink_int(sum); // FLOW
  sink_int(sqrt(n) + floor(fabs(n / 3.0))); // FLOW
  sink_int((long double)n * 2); // FLOW
  sink_int(creal(rotate(n % 100 + I))); // FLOW
  int exponent;
  frexp(n, &exponent);
  sink_int(exponent); // FLOW
  sink_int(digits[n % 10]); // FLOW
  struct bits b = {1, 2, 3};
  b.high = n;
  sink_int(b.high); // FLOW
  sink_int(b.apart); // CLEAN
}
