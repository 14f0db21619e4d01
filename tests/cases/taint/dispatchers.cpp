#include "cases.h"
#include <functional>
struct Operations { const char *(*get)(); };
static const char *dirty() { return source(); }
static const char *clean() { return "fixed"; }
static const Operations dirty_operations = {dirty}, clean_operations = {clean};
struct Device { const Operations *operations; };
NOINLINE const char *perform(const Operations *operations) { return operations->get(); }
NOINLINE const char *read_from(Device *device) { return perform(device->operations); }
NOINLINE const char *read_nth(Device *devices, int n) { return n ? read_nth(devices + 1, n - 1) : read_from(devices); }
struct Base {
  const char *text;
  Base(const char *text) : text(text) {}
  virtual const char *get() { return text; }
};
struct Mute : Base {
  using Base::Base;
  const char *get() override { return "fixed"; }
};
NOINLINE const char *ask(Base *object) { return object->get(); }
int main() {
  Device devices[] = {{&clean_operations}, {&dirty_operations}}, quiet = {&clean_operations};
  sink(perform(&dirty_operations)); // FLOW
  sink(perform(&clean_operations)); // CLEAN
  sink(read_from(&devices[1])); // FLOW
  sink(read_from(&quiet)); // CLEAN
  sink(read_nth(devices, 1)); // FLOW
  Base base(source());
  Mute mute(source());
  sink(ask(&base)); // FLOW
  sink(ask(&mute)); // CLEAN unless optimised
  std::function<const char *()> loud = [text = source()] { return text; }, silent = [] { return "fixed"; };
  sink(loud()); // FLOW
  sink(silent()); // CLEAN
}
