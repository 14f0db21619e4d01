#include "cases.h"
#include <any>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <tuple>
#include <variant>
struct Noisy {
  long value;
  explicit Noisy(long value) : value(value) {}
  ~Noisy() {
    sink_int(value); // FLOW
  }
};
NOINLINE std::tuple<long, const char *> both(long number, const char *text) { return {number, text}; }
int main() {
  auto shared = std::make_shared<long>(0), copy = shared, clean = std::make_shared<long>(1);
  std::weak_ptr<long> weak = shared;
  *copy = source_int();
  sink_int(*weak.lock()); // FLOW
  sink_int(*clean); // CLEAN unless libcxx
  std::make_shared<Noisy>(source_int());
  std::optional<const char *> maybe = source();
  sink(maybe.value()); // FLOW
  std::variant<int, const char *> either = source();
  sink(std::get<1>(either)); // FLOW
  sink_int(std::any_cast<long>(std::any(source_int()))); // FLOW
  auto [number, text] = both(1, source());
  sink(text); // FLOW
  sink_int(number); // CLEAN
  long captured = 0, from_thread = 0, once = 0;
  std::function<void(long)> set = [&](long value) { captured = value; };
  set(source_int());
  sink_int(captured); // FLOW
  std::thread([&](long value) { from_thread = value; }, source_int()).join();
  sink_int(from_thread); // FLOW
  std::once_flag flag;
  std::call_once(flag, [&] { once = source_int(); });
  sink_int(once); // FLOW
}
