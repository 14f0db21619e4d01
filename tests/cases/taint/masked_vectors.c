// not: clang-14 clang-19
#include "cases.h"
typedef int four __attribute__((ext_vector_type(4)));
typedef _Bool mask __attribute__((ext_vector_type(4)));
volatile int on = 1;
int main(void) {
  mask odd = {0, on, 0, on}, none = {!on, 0, 0, 0};
  four zero = 0, places = {3, 2, 1, 0}, secret = (int)source_int();
  int data[4] = {0, source_int(), 0, 0}, clean[4] = {1, 2, 3, 4};
  sink_int(__builtin_masked_load(odd, data, zero)[1]); // FLOW
  sink_int(__builtin_masked_load(odd, clean, zero)[1]); // CLEAN
  sink_int(__builtin_masked_load(odd, clean, secret)[0]); // FLOW
  sink_int(__builtin_masked_expand_load(odd, data, zero)[3]); // FLOW
  sink_int(__builtin_masked_gather(odd, places.yxzz, data, zero)[3]); // FLOW
  int stored[4] = {0}, scattered[4] = {0}, packed[4] = {0};
  __builtin_masked_store(odd, secret, stored);
  sink_int(stored[3]); // FLOW
  __builtin_masked_scatter(odd, places, secret, scattered);
  sink_int(scattered[2]); // FLOW
  __builtin_masked_compress_store(odd, secret, packed);
  sink_int(packed[0]); // FLOW
  __builtin_masked_store(none, zero, data);
  sink_int(data[1]); // FLOW
}
