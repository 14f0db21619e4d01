#include "cases.h"
#include <exception>
#include <stdexcept>
#include <string>
struct First { long unused = 0; virtual ~First() = default; };
struct Second { long code = 0; };
struct Both : First, Second {};
struct Reporter {
  const char *&text;
  ~Reporter() {
    sink(text); // FLOW
  }
};
NOINLINE void throw_both() { Both b; b.code = source_int(); throw b; }
NOINLINE void write_and_throw(long *out) { *out = source_int(); throw 1; }
NOINLINE void write_throw_clear(long *out) { write_and_throw(out); *out = 0; }
NOINLINE void rethrow() { try { throw source(); } catch (...) { throw; } }
NOINLINE void unwind() {
  const char *text = "fixed";
  Reporter reporter{text};
  text = source();
  throw_both();
  text = "fixed";
}
int main() {
  try { throw_both(); } catch (Second &second) {
    sink_int(second.code); // FLOW
  }
  long out = 0, untouched = 1;
  try { write_throw_clear(&out); } catch (int) {
    sink_int(out); // FLOW
    sink_int(untouched); // CLEAN
  }
  try { rethrow(); } catch (char *text) {
    sink(text); // FLOW
  }
  try { unwind(); } catch (...) {}
  try { throw std::runtime_error(std::string("bad ") + source()); } catch (const std::exception &error) {
    sink(error.what()); // FLOW
  }
  std::exception_ptr saved;
  try { throw source_int(); } catch (...) { saved = std::current_exception(); }
  try { std::rethrow_exception(saved); } catch (long value) {
    sink_int(value); // FLOW
  }
}
