// What a scenario needs of the checker.
//
// A scenario is ordinary C++ over the library's own classes. It is built before its threads start
// and destroyed after they end, once for each execution. Races are looked for on the heap, which
// is where the scenario itself lies.
#pragma once

#include <memory>

namespace mckv::memory {

inline constexpr unsigned thread_count = 4;

class Scenario {
 public:
  virtual ~Scenario() = default;
  /// Called by each thread, with its number.
  virtual void run(unsigned thread) = 0;
};

using MakeScenario = std::unique_ptr<Scenario> (*)();
void add_scenario(const char* name, MakeScenario make);

template <class Type>
struct Listed {
  explicit Listed(const char* name) {
    add_scenario(name, []() -> std::unique_ptr<Scenario> { return std::make_unique<Type>(); });
  }
};

/// Fails the execution unless `holds`.
void expect(bool holds, const char* claim);
/// For a loop that waits for another thread. It orders nothing.
void yield();

}  // namespace mckv::memory
