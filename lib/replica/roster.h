// Who the members of a group are. The log holds a roster for each change of them.
#pragma once

#include <mckv/replica.h>
#include <netinet/in.h>

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

namespace mckv::replica {

using Id = std::uint64_t;
/// A random number that tells one thing from all others of its kind. 0 is none.
using Stamp = std::uint64_t;

struct Seat {
  Id id = 0;
  std::string address;
  /// The one directory that may hold the seat. A founder's is 0 until a leader has heard from it.
  Stamp directory = 0;
  bool votes = false;

  [[nodiscard]] bool admits(Stamp other) const { return directory == 0 || directory == other; }
  static auto fields(auto& self) {
    return std::tie(self.id, self.address, self.directory, self.votes);
  }
  friend bool operator==(const Seat&, const Seat&) = default;
};

struct Roster {
  /// Chosen by the first leader, to tell apart groups that had the same founders.
  Stamp group = 0;
  std::vector<Seat> seats;

  /// Each votes. The order that they were given in makes no difference.
  static Roster of_founders(std::vector<Member> founders);

  /// Null if it has none.
  [[nodiscard]] const Seat* find(Id id) const {
    const auto seat = std::ranges::find(seats, id, &Seat::id);
    return seat == seats.end() ? nullptr : &*seat;
  }
  [[nodiscard]] bool gives_vote_to(Id id) const { return find(id) != nullptr && find(id)->votes; }
  /// The seat of that directory; null if there is none. A member that was removed and added again
  /// may come upon rosters in which its id is another's.
  [[nodiscard]] const Seat* find(Id id, Stamp directory) const {
    return find(id) != nullptr && find(id)->admits(directory) ? find(id) : nullptr;
  }
  [[nodiscard]] std::size_t voters() const {
    return static_cast<std::size_t>(std::ranges::count(seats, true, &Seat::votes));
  }
  [[nodiscard]] std::size_t majority() const { return voters() / 2 + 1; }
  /// Gives `invalid_argument` for a bad id or address, or for one that two seats have.
  void require_valid() const;

  static auto fields(auto& self) { return std::tie(self.group, self.seats); }
  friend bool operator==(const Roster&, const Roster&) = default;
};

/// None unless `address` is one IPv4 address and a port, in their plainest form.
std::optional<sockaddr_in> parse_address(const std::string& address);
/// Gives `invalid_argument` for a bad id or address.
void require_valid(const Member& member);

inline std::string name_of(Id id) { return "member " + std::to_string(id); }

}  // namespace mckv::replica
