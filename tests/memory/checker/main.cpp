// memory_checker                                          lists the scenarios
// memory_checker SCENARIO EXECUTIONS [ORDER ADDRESS...]   explores one
//
// The operations at the addresses are given the order, as the number of a std::memory_order. The
// exit status is 0 if every execution passed, 1 if one failed, and 2 if the checker gave up.
#include <cinttypes>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <string_view>

#include "checker/execution.h"
#include "checker/sites.h"

namespace mckv::memory {
namespace {

std::map<std::string_view, MakeScenario>& scenarios() {
  static std::map<std::string_view, MakeScenario> all;
  return all;
}

std::uint64_t number(const char* text) {
  char* end = nullptr;
  const std::uint64_t value = std::strtoull(text, &end, 0);
  if (end == text || *end != '\0') give_up("an argument is not a number");
  return value;
}

int check(int argc, char** argv) {
  if (argc == 1) {
    for (const auto& [name, make] : scenarios()) std::puts(name.data());
    return 0;
  }
  const auto scenario = scenarios().find(argv[1]);
  if (argc < 3 || scenario == scenarios().end() || number(argv[2]) == 0)
    give_up("expected SCENARIO EXECUTIONS [ORDER ADDRESS...]");
  for (int i = 4; i < argc; ++i)
    sites::weaken(number(argv[i]), static_cast<std::memory_order>(number(argv[3])));

  const char* const broken = explore(scenario->second, number(argv[2]));
  if (broken == nullptr) {
    sites::print_reached();
    return 0;
  }
  std::printf("%" PRIu64 " %s\n", execution_number(), broken);
  sites::print_trace();
  return 1;
}

}  // namespace

void add_scenario(const char* name, MakeScenario make) { scenarios()[name] = make; }

}  // namespace mckv::memory

int main(int argc, char** argv) { return mckv::memory::check(argc, argv); }
