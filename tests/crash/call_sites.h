// From return addresses to the library's source, by way of binutils' addr2line.
#pragma once

#include <set>
#include <string>

#include "crash/trace.h"

namespace mckv::test {

/// The lines of the library that flush, fence or sync, or call a function that is there to do so.
/// Each is like "space/catalog.cpp:118".
std::set<std::string> durability_sites();

/// Looks up the addresses in a trace, which must come before the questions below.
void resolve_stacks(const Trace& trace);
/// Whether a call was made by way of this line, or of a call of the function `name`.
bool passes_site(const Stack& stack, const std::string& site);
bool passes_function(const Stack& stack, std::string_view name);

}  // namespace mckv::test
