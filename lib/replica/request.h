// What a caller asks of the leader. The caller's thread makes it, and the member's answers it.
#pragma once

#include <mckv/replica.h>

#include <future>
#include <optional>
#include <string>

namespace mckv::replica {

/// The longest that a caller waits.
inline constexpr std::chrono::seconds call_timeout{10};
inline constexpr std::chrono::seconds add_timeout{60};

/// Writes to commit. One with no records is a read: its answer says that the member still led, and
/// held every acknowledged write, at some moment after it was made.
struct Request {
  struct Condition {
    std::string key;
    std::optional<std::string> expected;
  };

  static Request write(const Db& db, const Batch& batch);
  static Request exchange(std::string_view key, std::optional<std::string_view> expected,
                          std::optional<std::string_view> desired);

  std::string records{};
  std::optional<Condition> condition{};
  std::promise<Status> answer{};
};

/// A change of who the members are, or of who leads.
struct Change {
  enum class Kind { add, remove, transfer };

  Kind kind;
  Member member;  ///< Only `add` needs the address. A transfer to 0 is to any that is ready.
  std::chrono::milliseconds timeout = call_timeout;
  std::promise<Status> answer{};
};

}  // namespace mckv::replica
