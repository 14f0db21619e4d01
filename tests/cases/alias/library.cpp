#include "cases.h"
#include <list>
#include <map>
#include <memory>
#include <string>
#include <vector>
struct Named { virtual ~Named() = default; int name; };
struct Counted { virtual ~Counted() = default; int count; };
struct Item : Named, Counted {};
NOINLINE Counted *as_counted(Item *item) { return item; }
NOINLINE void throw_pointer(int *p) { throw p; }
int main() {
  int a, b;
  std::vector<int *> vector{&a}, other{&b};
  vector.resize(100);
  MAYALIAS(vector[0], &a);
  NOALIAS(vector[0], other[0]);
  std::list<int *> list{&a, &b};
  MAYALIAS(list.back(), &b);
  std::map<int, int *> map{{1, &a}, {2, &b}};
  MAYALIAS(std::next(map.begin())->second, &b);
  MAYALIAS(&map[1], &map.begin()->second);
  auto shared = std::make_shared<int>(), copy = shared, apart = std::make_shared<int>();
  MAYALIAS(shared.get(), copy.get());
  NOALIAS(shared.get(), apart.get());
  std::string text(40, 'x'), second = text;
  const char *before = text.data();
  MAYALIAS(&text[3], text.c_str() + 3);
  NOALIAS(text.c_str(), second.c_str());
  std::string moved = std::move(text);
  MAYALIAS(moved.data(), before);
  Item item;
  MAYALIAS(dynamic_cast<Item *>(as_counted(&item)), &item);
  MAYALIAS(dynamic_cast<void *>(as_counted(&item)), &item);
  try { throw_pointer(&a); } catch (int *caught) {
    MAYALIAS(caught, &a);
  }
}
