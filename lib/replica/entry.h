// What the log is made of, as plain values.
#pragma once

#include <utility>

#include "replica/roster.h"

namespace mckv::replica {

using Index = std::uint64_t;
using Term = std::uint64_t;

/// A group that is founded empty starts here, so an empty store is right as of this index.
inline constexpr Index first_index = 1;

/// Names an entry, and with it all that come before: two logs that share one agree up to it.
struct Position {
  Index index = 0;
  Term term = 0;

  static auto fields(auto& self) { return std::tie(self.index, self.term); }
  friend bool operator==(const Position&, const Position&) = default;
};

/// What is left of the log up to some entry, once the entries themselves are gone.
struct Base {
  Position last;
  Index roster_index = 0;
  Roster roster;

  static auto fields(auto& self) { return std::tie(self.last, self.roster_index, self.roster); }
};

struct Entry {
  enum class Kind : std::uint8_t {
    blank,   ///< A new leader's first.
    roster,  ///< Its bytes are a `Roster`.
    part,    ///< Its bytes go before those of the next entry, if that has the same term.
    writes,  ///< Its bytes are records.
  };

  Term term = 0;
  Kind kind = Kind::blank;
  Time time{};  ///< The group's time from here on, unless it is 1970.
  std::string bytes{};

  static auto fields(auto& self) { return std::tie(self.term, self.kind, self.time, self.bytes); }
};

/// Puts together the writes that were cut into parts.
class Joiner {
 public:
  /// Takes the log's next entry. Unless that is a part, gives it back with the records to apply.
  std::optional<Entry> add(Entry entry) {
    // Parts of an earlier term are of a write that was never finished.
    if (entry.term != std::exchange(term_, entry.term)) std::string().swap(parts_);
    if (entry.kind == Entry::Kind::part) {
      parts_ += entry.bytes;
      return std::nullopt;
    }
    if (entry.kind != Entry::Kind::writes) entry.bytes.clear();
    if (!parts_.empty()) entry.bytes = std::exchange(parts_ += entry.bytes, {});
    return entry;
  }

 private:
  Term term_ = 0;
  std::string parts_;
};

}  // namespace mckv::replica
