// What examining a store yields: a report for people, and the remains that a salvage merges.
#pragma once

#include <mckv/recovery.h>

#include <algorithm>
#include <deque>
#include <map>
#include <string>

#include <vector>

#include "pool/storage.h"
#include "record/record.h"
#include "recovery/stretch.h"

namespace mckv::detail {

/// The keys of a fault that costs none.
inline Range no_keys() { return {std::string(), std::string()}; }
inline std::string key_after(std::string_view key) { return std::string(key) + '\0'; }
inline Range only_key(std::string_view key) { return {std::string(key), key_after(key)}; }

/// It views the storage that was examined.
struct Findings {
  void add_fault(const Location& place, Range keys, std::string what) {
    if (keys.begin == "" && !keys.empty()) keys.begin.reset();
    report.faults.push_back({place.file, place.offset, std::move(keys), std::move(what)});
  }
  /// A fault that may have cost copies of `keys` that are older than `before`.
  void add_loss(const Location& place, const Range& keys, Timestamp before, std::string what) {
    add_fault(place, keys, std::move(what));
    losses.push_back({keys, before});
  }

  CheckReport report;
  /// If false, nothing below has been filled in but `losses`.
  bool has_catalog = false;

  std::vector<Stretch> stretches;
  std::map<std::uint64_t, Unpacker> unpackers;  ///< For those, by the id of the dictionary.
  std::vector<Record> logged;                   ///< The logs' records, other than range tombstones.
  std::deque<std::string> copies;               ///< What those view, if it is not on the medium.
  std::vector<RangeTombstone> erased;
  /// Each casts doubt on just the copies that a range tombstone would erase.
  std::vector<RangeTombstone> losses;
};

/// Tells a `Progress` how far some passes over a store's bytes have come.
class Meter {
 public:
  Meter(Progress progress, std::size_t passes) : progress_(std::move(progress)), passes_(passes) {}

  void expect(std::size_t size_bytes) { total_bytes_ += passes_ * size_bytes; }
  void advance(std::size_t size_bytes) {
    done_bytes_ += size_bytes;
    if (progress_) progress_(std::min(done_bytes_, total_bytes_), total_bytes_);
  }
  void finish() { advance(total_bytes_); }

 private:
  Progress progress_;
  std::size_t passes_;
  std::size_t done_bytes_ = 0;
  std::size_t total_bytes_ = 0;
};

}  // namespace mckv::detail
