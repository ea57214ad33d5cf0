// What the replica's tests share: a store's whole contents as a value, and batches of one write.
#pragma once

#include <mckv/db.h>

#include <map>
#include <string>

#include "replica/state_machine.h"
#include "support/scratch.h"

namespace mckv::test {

/// Maps "keyspace/key" to the value, which is followed by "@" and its expiry if it has one.
using Contents = std::map<std::string, std::string>;

inline Contents contents_of(const Db& db) {
  Contents contents;
  std::vector<std::string> names = db.keyspaces().value();
  std::erase(names, replica::own_keyspace);
  names.emplace_back();
  const Snapshot instant = db.snapshot();
  for (const std::string& name : names) {
    Cursor cursor = instant.in(db.find_keyspace(name).value()).cursor();
    for (const auto [key, value] : cursor) {
      std::string& shown = contents[name + "/" + std::string(key)] = value;
      if (const std::optional<Time> expires = cursor.expiry().value())
        shown += "@" + std::to_string(expires->time_since_epoch().count());
    }
    EXPECT_OK(cursor.status());
  }
  return contents;
}

inline Batch put_of(std::string_view key, std::string_view value) {
  Batch batch;
  batch.put(key, value);
  return batch;
}

/// A store that opens quickly.
inline Options small_store() { return {.root_bytes = 1 << 20, .compaction_threads = 1}; }

inline testing::AssertionResult says(const Status& status, Code code, std::string_view words) {
  if (status.code() == code && status.message().find(words) != std::string::npos)
    return testing::AssertionSuccess();
  return testing::AssertionFailure() << to_string(status.code()) << ": " << status.message();
}

/// In the year 2200.
inline constexpr Time far_future{std::chrono::seconds(7'258'118'400)};
inline const std::string until_far_future = "@7258118400000000000";

}  // namespace mckv::test
