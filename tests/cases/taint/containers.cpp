#include "cases.h"
#include <algorithm>
#include <deque>
#include <list>
#include <map>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>
int main() {
  std::vector<long> grown{source_int()}, clean{1, 2};
  for (int i = 0; i < 20; i++) grown.push_back(i);
  std::sort(grown.begin(), grown.end());
  sink_int(grown.back()); // FLOW
  clean.push_back(3);
  sink_int(clean[2]); // CLEAN
  std::list<const char *> list{"a"}, spliced, clean_list{"b"};
  list.push_back(source());
  spliced.splice(spliced.end(), list);
  spliced.reverse();
  sink(spliced.front()); // FLOW
  sink(clean_list.back()); // CLEAN
  std::map<int, long> map{{1, 0}, {2, 0}};
  map[3] = source_int();
  map.erase(1);
  std::map<int, long> copy = map;
  long sum = 0;
  for (auto &entry : copy) sum += entry.second;
  sink_int(sum); // FLOW
  std::set<std::string> set{"!", source()};
  sink(set.rbegin()->c_str()); // FLOW
  std::unordered_map<std::string, std::string> table;
  table["key"] = source();
  sink(table.at("key").c_str()); // FLOW
  std::deque<long> queue;
  queue.push_front(source_int());
  sink_int(queue.back()); // FLOW
}
