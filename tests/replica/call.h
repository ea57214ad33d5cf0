// One random call on a few numbered keys, and what it tells the linearizability checker. It is
// plain data, so that it can lie in shared memory and outlive a process that is killed during it.
#pragma once

#include <mckv/db.h>

#include <array>
#include <optional>
#include <random>
#include <string>

#include "concurrency/history.h"

namespace mckv::test {

struct Call {
  enum class Kind { write, exchange, read };
  static constexpr std::uint32_t keys = 4;
  using Values = std::array<std::uint64_t, keys>;

  /// `value` is unique. An exchange expects what its client `last_saw`.
  static Call random(std::mt19937_64& random, std::uint64_t value, const Values& last_saw) {
    Call call;
    call.kind = static_cast<Kind>(random() % 3);
    call.key = static_cast<std::uint32_t>(random() % keys);
    call.other_key = static_cast<std::uint32_t>(random() % keys);
    call.value = random() % 8 == 0 ? absent : value;
    call.expected = last_saw.at(call.key);
    return call;
  }

  static std::optional<std::string> text(std::uint64_t value) {
    return value == absent ? std::nullopt : std::optional(std::to_string(value));
  }
  [[nodiscard]] Batch batch() const {
    Batch batch;
    for (const std::uint32_t written : {key, other_key}) {
      const std::string name = std::to_string(written);
      value == absent ? batch.erase(name) : batch.put(name, *text(value));
    }
    return batch;
  }
  void read_from(const Snapshot& snapshot) {
    for (std::uint32_t at = 0; at < keys; ++at) {
      const Result<std::string> found = snapshot.get(std::to_string(at));
      seen.at(at) = found.status().code() == Code::not_found ? absent : std::stoull(*found);
    }
  }

  /// Adds what the call showed or may have done. One whose outcome is unknown took effect by
  /// `settled`, or never.
  void add_to(History& history, std::uint64_t settled) const {
    const bool unknown = outcome == Code::io_error;
    if (outcome == Code::busy || (unknown && kind == Kind::read)) return;
    Operation operation{.call = began, .done = unknown ? settled : ended, .pending = unknown};
    if (kind == Kind::read) {
      operation.name = "snapshot";
      for (std::uint32_t at = 0; at < keys; ++at) operation.reads.push_back({at, seen.at(at)});
    } else if (kind == Kind::write) {
      operation.name = "write";
      operation.writes = {{key, value}, {other_key, value}};
    } else {
      operation.name = "compare_exchange";
      operation.reads = {{key, expected, outcome == Code::conflict}};
      if (outcome != Code::conflict) operation.writes = {{key, value}};
    }
    history.push_back(std::move(operation));
  }

  Kind kind = Kind::read;
  std::uint32_t key = 0;
  std::uint32_t other_key = 0;
  std::uint64_t value = absent;
  std::uint64_t expected = absent;
  std::uint64_t began = 0;
  std::uint64_t ended = 0;
  Values seen{};
  Code outcome = Code::io_error;
};

}  // namespace mckv::test
