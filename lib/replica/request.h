// What a caller asks of the leader. The caller's thread makes it, and the event loop answers it.
#pragma once

#include <mckv/replica.h>

#include <future>
#include <optional>
#include <string>

namespace mckv::replica {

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
  bool has_puts = false;
  std::optional<Condition> condition{};
  std::promise<Status> answer{};
};

/// A member to add, or with no address one to remove.
struct MemberChange {
  Member member;
  std::promise<Status> answer{};
};

}  // namespace mckv::replica
