#include "cases.h"
#include <algorithm>
#include <string>
#include <string_view>
using std::string;
struct Request { string user, action; };
NOINLINE string quote(const string &text) { return "'" + text + "'"; }
NOINLINE void set_user(Request &request, const string &user) { request.user = user; }
int main() {
  string secret = source(), assigned, appended = "ls ", inserted = "[]", replaced = "a?c", pushed, moved, other = "x";
  sink(quote(secret).c_str()); // FLOW
  sink(quote("fixed").c_str()); // CLEAN
  assigned = source();
  sink(assigned.data()); // FLOW
  appended += secret;
  appended.append(40, '.');
  sink(appended.c_str()); // FLOW
  sink(inserted.insert(1, secret).c_str()); // FLOW
  sink(replaced.replace(1, 1, source()).c_str()); // FLOW
  for (char c : secret) pushed.push_back(c);
  sink(pushed.c_str()); // FLOW
  sink(secret.substr(2).c_str()); // FLOW
  sink_int(secret[1]); // FLOW
  moved = std::move(pushed);
  moved.swap(other);
  sink(other.c_str()); // FLOW
  sink(std::to_string(source_int()).c_str()); // FLOW
  sink_int(std::stol(secret)); // FLOW
  std::string_view view = secret;
  sink(string(view.substr(1)).c_str()); // FLOW
  string filled(8, ' '), reversed(secret.rbegin(), secret.rend());
  source_into(&filled[0]);
  filled.reserve(100);
  sink(filled.c_str()); // FLOW
  sink(reversed.c_str()); // FLOW
  Request request{"nobody", "list"};
  set_user(request, secret);
  sink(request.user.c_str()); // FLOW
  sink(request.action.c_str()); // CLEAN unless optimised libcxx
  std::wstring wide(secret.begin(), secret.end());
  sink_int((L"<" + wide)[1]); // FLOW
}
