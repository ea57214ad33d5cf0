// Every operation of a trial, chosen before the store opens and audited after it has closed. While
// the clock runs, the harness only walks this array from front to back.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "data.h"
#include "shared_array.h"
#include "suite.h"

namespace mckv::bench {

struct Operation {
  Slot slot;
  /// Left by the run: the stamp that a read found, or the digest of a scan.
  std::uint32_t seen;
  std::uint16_t key_bytes;
  Action action;
  std::uint8_t scan_rows;

  [[nodiscard]] bool writes() const { return !reads() || updates(); }
  [[nodiscard]] bool reads() const { return action != Action::put && action != Action::insert; }
  [[nodiscard]] bool updates() const {
    return action == Action::read_modify_write || action == Action::transaction;
  }
  [[nodiscard]] std::uint32_t rows_in(const Workload& workload) const {
    return workload.scan_rows != 0 ? workload.scan_rows : scan_rows;
  }
};

/// One thread's share of a workload.
struct Lane {
  std::size_t begin;       ///< Its first operation.
  std::size_t end;         ///< One past its last.
  std::size_t reached;     ///< Left by the run: one past the last that was done.
  std::size_t tape_begin;  ///< Where its keys start in `Script::tape`.
};

struct Phase {
  Workload workload;
  SharedArray<Lane> lanes;
};

struct Script {
  /// Path keys come from under `paths_root`. The same seed gives the same script.
  Script(Suite raced, std::uint64_t seed, const std::filesystem::path& paths_root = {});

  [[nodiscard]] std::string key(Slot slot) const;
  /// The same with no allocation, for keys that are not paths.
  std::string_view computed_key(Slot slot, ComputedKey& buffer) const {
    NumberKey digits;
    suite.key_style == KeyStyle::decimal ? number_key(slot, digits) : random_keys(slot, digits);
    if (suite.key_style == KeyStyle::invoice) return invoice_key(digits, buffer);
    std::memcpy(buffer.data(), digits.data(), digits.size());
    return {buffer.data(), digits.size()};
  }
  [[nodiscard]] bool has_path_keys() const { return suite.key_style == KeyStyle::path; }
  static Stamp stamp_of(std::size_t operation) { return static_cast<Stamp>(operation + 1); }

  /// Replays what was done against a model of the store, and throws `WrongAnswer` at the first
  /// read that found a stale value, missed a key or found one that was never written.
  void audit() const;

  Suite suite;
  RandomKeys random_keys{suite.keys};
  /// The suite's workloads, and then the read-back that follows the kill.
  std::vector<Phase> phases;
  SharedArray<Operation> operations;
  std::vector<std::string> paths;
  /// With path keys, the key of each operation in turn. Looking them up would miss the cache.
  std::string tape;
  /// Writes, and their keys and values, if every phase runs to its end.
  std::uint64_t planned_writes = 0;
  std::uint64_t planned_bytes = 0;
};

}  // namespace mckv::bench
