// The timed loop: one thread plays one lane of a script against a store.
#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <span>
#include <string>
#include <string_view>

#include "meters.h"
#include "script.h"
#include "store.h"

namespace mckv::bench {

/// In a scan of a fixed length, one row in this many is checked whole.
inline constexpr std::size_t checked_row_interval = 17;

/// Checks each value's bytes at once, and leaves its stamp in the script for the audit.
class Player {
 public:
  Player(const Script& script, const Phase& phase, unsigned lane, Store& store)
      : script_(script),
        phase_(phase),
        store_(store),
        lane_(lane),
        operations_(script.operations),
        at_(phase.lanes[lane].begin),
        end_(phase.lanes[lane].end),
        tape_(script.has_path_keys() ? script.tape.data() + phase.lanes[lane].tape_begin : nullptr),
        values_(script.suite.value_bytes) {}

  /// Plays until the lane ends, `deadline` passes or `stop` is set. Returns the part of
  /// `latencies` that it filled, in nanoseconds.
  std::span<float> play(Clock::time_point deadline, const std::atomic<bool>& stop,
                        std::span<float> latencies) {
    std::size_t samples = 0;
    while (at_ < end_) {
      const Clock::time_point before = Clock::now();
      step();
      const Clock::time_point after = Clock::now();
      latencies[samples++] = std::chrono::duration<float, std::nano>(after - before).count();
      if (after >= deadline || stop) break;
      for (std::size_t call = 1; call < script_.suite.sample_interval && at_ < end_; ++call) step();
    }
    phase_.lanes[lane_].reached = at_;
    return latencies.first(samples);
  }

 private:
  static constexpr std::size_t prefetch_operations = 16;
  static constexpr std::size_t prefetch_tape_bytes = 512;

  void step() {
    // The hardware's own prefetch stops at the end of each page.
    __builtin_prefetch(&operations_[std::min(at_ + prefetch_operations, end_ - 1)]);
    Operation& operation = operations_[at_];
    if (operation.action == Action::multi_get) return multi_get();
    if (phase_.workload.batched) return write_batch();
    const std::string_view key = next_key(operation, keys_[0]);
    const auto note = [&](bool found) {
      operation.seen = found ? stamp_in(value_, operation.slot) : absent;
    };
    if (operation.action == Action::scan) {
      operation.seen = scan(key, operation.rows_in(phase_.workload));
    } else if (operation.action == Action::transaction) {
      note(store_.exchange(key, next_value(), value_));
    } else {
      if (operation.reads()) note(store_.get(lane_, key, value_));
      if (operation.writes()) store_.put(key, next_value());
    }
    ++at_;
  }

  std::string_view next_value() {
    return values_.make({operations_[at_].slot, Script::stamp_of(at_)});
  }

  void write_batch() {
    for (const std::size_t end = std::min(at_ + batch_puts, end_); at_ < end; ++at_) {
      store_.add_to_batch(next_key(operations_[at_], keys_[0]), next_value());
    }
    store_.write_batch();
  }

  std::string_view next_key(const Operation& operation, ComputedKey& buffer) {
    if (tape_ == nullptr) return script_.computed_key(operation.slot, buffer);
    const std::string_view key(tape_, operation.key_bytes);
    tape_ += key.size();
    if (tape_end_ - tape_ > std::ptrdiff_t{prefetch_tape_bytes}) {
      __builtin_prefetch(tape_ + prefetch_tape_bytes);
    }
    return key;
  }

  void multi_get() {
    std::array<std::string_view, multi_get_keys> keys;
    for (std::size_t index = 0; index < keys.size(); ++index) {
      operations_[at_ + index].seen = absent;
      keys[index] = next_key(operations_[at_ + index], keys_[index]);
    }
    store_.multi_get(lane_, keys, [this](std::size_t index, std::string_view value) {
      Operation& operation = operations_[at_ + index];
      operation.seen = stamp_in(value, operation.slot);
    });
    at_ += keys.size();
  }

  std::uint32_t scan(std::string_view from, unsigned rows) {
    std::uint32_t digest = 0;
    store_.scan(lane_, from, rows, [this, &digest](std::string_view key, std::string_view value) {
      digest = digest_row(digest, label_of_row(key, value));
    });
    return digest;
  }

  /// To check a whole row takes about as long as to find it, which would draw the rates of all the
  /// stores together. So where scans alone are timed, most rows give only their label.
  Values::Label label_of_row(std::string_view key, std::string_view value) {
    if (rows_to_skim_ != 0) {
      --rows_to_skim_;
      return values_.skim(value);
    }
    if (phase_.workload.scan_rows > 1) rows_to_skim_ = checked_row_interval - 1;
    const Values::Label row = values_.read(value);
    if (row.stamp == absent || !is_key_of(row.slot, key)) wrong_value(key);
    return row;
  }

  [[nodiscard]] bool is_key_of(Slot slot, std::string_view key) const {
    if (ComputedKey buffer; tape_ == nullptr) return key == script_.computed_key(slot, buffer);
    return slot / slots_per_key < script_.paths.size() && key == script_.key(slot);
  }

  [[nodiscard]] Stamp stamp_in(std::string_view value, Slot slot) const {
    const Values::Label label = values_.read(value);
    if (label.stamp == absent || label.slot != slot) wrong_value(script_.key(slot));
    return label.stamp;
  }

  [[noreturn]] void wrong_value(std::string_view key) const {
    throw WrongAnswer(phase_.workload.name + ": a wrong value for key " + std::string(key));
  }

  const Script& script_;
  const Phase& phase_;
  Store& store_;
  unsigned lane_;
  std::span<Operation> operations_;
  std::size_t at_;
  std::size_t end_;
  const char* tape_;
  const char* tape_end_ = script_.tape.data() + script_.tape.size();
  Values values_;
  std::size_t rows_to_skim_ = 0;
  std::array<ComputedKey, multi_get_keys> keys_{};
  std::string value_;
};

}  // namespace mckv::bench
