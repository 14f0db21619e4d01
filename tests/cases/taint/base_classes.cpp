#include "cases.h"
struct Plain {
  virtual ~Plain() {}
  virtual const char *pass(const char *text) { return text; }
};
struct Middle : Plain {};
struct Filter : Middle {
  const char *pass(const char *) override { return "fixed"; }
};
struct Other {
  virtual ~Other() {}
  virtual long number(long value) { return value; }
};
struct Both : Plain, Other {
  long number(long) override { return 0; }
};
struct Holder {
  Plain member;
  virtual void touch() {}
};
NOINLINE const char *through(Plain *object, const char *text) { return object->pass(text); }
NOINLINE const char *filtered(Plain *object, const char *text) { return object->pass(text); }
NOINLINE long counted(Other *object, long value) { return object->number(value); }

// While a base is built or destroyed, calls reach the base's methods.
struct Eager;
void announce(Eager *object, const char *text);
struct Eager {
  const char *kept = "", **out;
  NOINLINE Eager(const char *text, const char **out) : out(out) { announce(this, text); }
  NOINLINE virtual ~Eager() { announce(this, source()); *out = kept; }
  virtual void keep(const char *text) { kept = text; }
};
struct Lazy : Eager {
  using Eager::Eager;
  void keep(const char *) override {}
};
NOINLINE void announce(Eager *object, const char *text) { object->keep(text); }

// A second base's constructor sees the first base as it was left.
Plain *latest;
struct Listed : Plain {
  NOINLINE Listed() { latest = this; }
};
struct Spy {
  const char *seen;
  NOINLINE Spy() : seen(latest->pass(source())) {}
};
struct Watched : Listed, Spy {
  const char *pass(const char *) override { return "fixed"; }
};

int main() {
  Plain plain;
  Middle middle;
  Holder holder;
  Both both;
  Plain *filter = new Filter;
  sink(through(&plain, source())); // FLOW
  sink(through(&middle, source())); // FLOW
  sink(through(&holder.member, source())); // FLOW
  sink(through(&both, source())); // FLOW
  sink(filtered(filter, source())); // CLEAN unless optimised
  sink_int(counted(&both, source_int())); // CLEAN unless optimised
  delete filter;
  const char *last = "", *unused;
  Lazy early(source(), &unused);
  sink(early.kept); // FLOW
  { Lazy late("fixed", &last); }
  sink(last); // FLOW
  Watched watched;
  sink(watched.seen); // FLOW
}
