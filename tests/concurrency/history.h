// What threads asked of a map and what it answered. Keys and values are numbers that stand for the
// real ones. The map starts empty.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace mckv::test {

/// The value of a key that is not there. Writing it is an erase.
inline constexpr std::uint64_t absent = 0;

struct Access {
  std::uint32_t key = 0;  ///< Small: it indexes an array.
  std::uint64_t value = absent;
  bool differs = false;  ///< For a read: the key held anything but `value`.
};

/// One call: at one instant between `call` and `done` it read, and then it wrote.
///
///     get                      one read
///     put, erase, batch        writes, of which later ones win
///     compare-exchange         a read and a write; or, if it lost, a read that `differs`
///     snapshot, cursor         the times of its making, with all that was ever read from it
///     committed transaction    the times of its commit, with its reads and its writes
///     recovery                 a read of every key
struct Operation {
  const char* name = "";
  unsigned thread = 0;     ///< Only for printing.
  std::uint64_t call = 0;  ///< From one clock for all threads. Equal times overlap.
  std::uint64_t done = 0;
  std::vector<Access> reads{};
  std::vector<Access> writes{};
  /// A crash at time `done` cut the call short: it happened whole before then, or not at all.
  bool pending = false;
};

/// In any order.
using History = std::vector<Operation>;

/// One line for each operation.
inline std::string describe(const History& history) {
  const auto list = [](const char* verb, const std::vector<Access>& accesses) {
    std::string text = accesses.empty() ? "" : verb;
    for (const Access& access : accesses) {
      text += " k" + std::to_string(access.key) + (access.differs ? "!=" : "=") +
              (access.value == absent ? "absent" : std::to_string(access.value));
    }
    return text;
  };
  std::string text;
  for (const Operation& operation : history) {
    text += "  [" + std::to_string(operation.call) + ", " + std::to_string(operation.done) +
            "] thread " + std::to_string(operation.thread) + ": " + operation.name +
            (operation.pending ? " (pending)" : "") + list(" read", operation.reads) +
            list(" wrote", operation.writes) + "\n";
  }
  return text;
}

}  // namespace mckv::test
