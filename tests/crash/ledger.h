#pragma once

#include <algorithm>
#include <vector>

#include "crash/script.h"
#include "crash/trace.h"

namespace mckv::test {

/// What one writer's store may hold after a crash, at each time: the outcome of some prefix of the
/// writes that had begun, which includes all that had been promised.
class Ledger {
 public:
  /// At first the store may hold any of `states`.
  explicit Ledger(const std::vector<Digest>& states = {Model().digest()}) {
    for (const Digest state : states) entries_.push_back({state, 0});
  }

  /// A write that leads to `state` is about to begin.
  void begin(Digest state) { entries_.push_back({state, tick()}); }
  /// All that has begun is now promised.
  void promise() {
    const std::uint64_t now = tick();
    for (std::size_t i = 0; i + 1 < entries_.size(); ++i) {
      entries_[i].until = std::min(entries_[i].until, now);
    }
  }

  [[nodiscard]] std::vector<Digest> states_at(std::uint64_t time) const {
    std::vector<Digest> states;
    for (const Entry& entry : entries_) {
      if (entry.from <= time && time < entry.until) states.push_back(entry.state);
    }
    return states;
  }

  /// Throws unless a crash at `time` may leave `state`.
  void require(Digest state, std::uint64_t time) const {
    const char* fault = "the store holds no prefix of the history";
    for (const Entry& entry : entries_) {
      if (entry.state != state || time < entry.from) continue;
      if (time < entry.until) return;
      fault = "the store has lost a write that was promised";
    }
    throw std::runtime_error(fault);
  }

 private:
  struct Entry {
    Digest state;
    std::uint64_t from;
    std::uint64_t until = UINT64_MAX;
  };

  std::vector<Entry> entries_;
};

}  // namespace mckv::test
