// flags: -std=c++20
// not: clang-14
#include "cases.h"
#include <coroutine>
#include <string>
struct Generator {
  struct promise_type {
    long value;
    Generator get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
    std::suspend_always initial_suspend() { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    std::suspend_always yield_value(long next) { value = next; return {}; }
    void return_void() {}
    void unhandled_exception() {}
  };
  std::coroutine_handle<promise_type> handle;
  long next() { handle.resume(); return handle.promise().value; }
};
NOINLINE Generator count_from(long start) {
  for (;;) co_yield start++;
}
int main() {
  Generator numbers = count_from(source_int());
  numbers.next();
  sink_int(numbers.next()); // FLOW
  std::string text = source(), fixed = "fixed";
  sink((fixed + text).c_str()); // FLOW
}
