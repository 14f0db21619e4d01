#include "cases.h"
struct Base { long shared = 0; virtual ~Base() = default; };
struct Left : virtual Base { virtual void put(long value) { shared = value; } };
struct Right : virtual Base { virtual long get() { return 0; } };
struct Diamond : Left, Right { long get() override { return shared; } };
struct Named { const char *name = "none"; virtual ~Named() = default; };
struct Counted { long count = 0; virtual ~Counted() = default; };
struct Item : Named, Counted {};
struct Pair {
  long first = 0, second = 0;
  long get_first() { return first; }
  virtual long get_second() { return second; }
};
struct Early { long value = source_int(); } early;
NOINLINE Right *as_right(Diamond *d) { return d; }
NOINLINE const char *name_of(Counted *c) { return dynamic_cast<Item *>(c)->name; }
NOINLINE const char *name_across(Counted *c) { return dynamic_cast<Named *>(c)->name; }
NOINLINE long call(Pair &p, long (Pair::*method)()) { return (p.*method)(); }
NOINLINE long read(Pair &p, long Pair::*member) { return p.*member; }
NOINLINE long &remembered() { static long value = source_int(); return value; }
int main() {
  Diamond *diamond = new Diamond;
  static_cast<Left *>(diamond)->put(source_int());
  sink_int(as_right(diamond)->get()); // FLOW
  Item item, clean;
  item.name = source();
  sink(name_of(&item)); // FLOW
  sink(name_across(&item)); // FLOW
  sink(name_of(&clean)); // CLEAN
  Pair a, b;
  a.first = source_int();
  b.second = source_int();
  sink_int(call(a, &Pair::get_first)); // FLOW
  sink_int(call(b, &Pair::get_second)); // FLOW
  sink_int(read(b, &Pair::second)); // FLOW
  sink_int(early.value); // FLOW
  sink_int(remembered()); // FLOW
}
