// What is left of extraction from a stream once it is inlined.
// compile: -fno-access-control
#include <cstdlib>
#include <istream>

void word(std::istream &in) { char b[99]; in >> b; system(b); } // file
[[clang::optnone]] void *number(std::istream &in) { unsigned long n; in._M_extract(n); return malloc(n); } // file
