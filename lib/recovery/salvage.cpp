#include "recovery/salvage.h"

#include <algorithm>
#include <queue>

#include "base/range_tombstones.h"
#include "pool/blob.h"

namespace mckv::detail {
namespace {

bool sorts_before(Record a, Record b) {
  const int order = compare_keys(a.key(), b.key());
  return order != 0 ? order < 0 : a.timestamp() > b.timestamp();
}

/// All intact records in key order, the copies of a key newest first.
class Remains {
 public:
  Remains(Findings& findings, Meter& meter) : logged_(findings.logged), meter_(meter) {
    std::sort(logged_.begin(), logged_.end(), sorts_before);
    queue_next(nullptr);
    for (Stretch& stretch : findings.stretches) queue_next(&stretch);
  }

  /// None at the end.
  Record next() {
    if (heads_.empty()) return {};
    const Head head = heads_.top();
    heads_.pop();
    queue_next(head.source);
    if ((unmetered_bytes_ += head.record.size_bytes()) >= mib) {
      meter_.advance(std::exchange(unmetered_bytes_, 0));
    }
    return head.record;
  }

 private:
  struct Head {
    Record record;
    Stretch* source;  ///< Null for the logs.

    bool operator<(const Head& other) const { return sorts_before(other.record, record); }
  };

  void queue_next(Stretch* source) {
    if (source == nullptr) {
      if (logged_taken_ < logged_.size()) heads_.push({logged_[logged_taken_++], nullptr});
    } else if (const Record record = source->next()) {
      heads_.push({record, source});
    }
  }

  std::vector<Record>& logged_;
  std::size_t logged_taken_ = 0;
  std::priority_queue<Head> heads_;
  Meter& meter_;
  std::size_t unmetered_bytes_ = 0;
};

/// The same keys as the fewest ranges, in order, and with no bound where none is needed.
std::vector<Range> coalesced(std::vector<Range> ranges) {
  std::ranges::sort(ranges, {}, &Range::begin);
  std::vector<Range> joined;
  for (Range& range : ranges) {
    if (range.empty()) continue;
    if (joined.empty() || (joined.back().end && joined.back().end < range.begin)) {
      joined.push_back(std::move(range));
    } else if (joined.back().end && (!range.end || joined.back().end < range.end)) {
      joined.back().end = std::move(range.end);
    }
  }
  if (!joined.empty() && joined.front().begin == "") joined.front().begin.reset();
  return joined;
}

}  // namespace

RecoveryReport salvage(const Storage& storage, Findings& findings, Meter& meter,
                       const PutKey& put) {
  const Stripes no_snapshots({});
  const RangeTombstones erased(findings.erased, no_snapshots);
  const RangeTombstones losses(findings.losses, no_snapshots);
  RecoveryReport report{findings.report, 0, {}, {}};
  for (const auto& fragment : losses.fragments()) report.lost.push_back(fragment.keys);

  Remains remains(findings, meter);
  std::string scratch;
  Record settled;  // The copy that decided the last key.
  Record spoilt;   // The last copy whose large value was damaged.
  while (const Record record = remains.next()) {
    const std::string_view key = record.key();
    if (settled && !key_less(settled.key(), key)) continue;
    const bool live = static_cast<bool>(Copy(record, erased.erased_at(key, end_of_time)).live());
    std::string_view value;
    if (live && !is_sound([&] { value = value_of(record, storage, scratch); })) {
      report.lost.push_back(only_key(key));
      spoilt = record;
      continue;
    }
    settled = record;
    if (!live) continue;
    put(key, value);
    ++report.keys;

    if (spoilt && spoilt.key() == key) report.stale.push_back(only_key(key));
    if (losses.erased_at(key, end_of_time) > record.timestamp()) {
      const Range& doubtful = losses.from(Start::at(key))->keys;
      if (report.stale.empty() || report.stale.back() != doubtful) report.stale.push_back(doubtful);
    }
  }
  report.lost = coalesced(std::move(report.lost));
  report.stale = coalesced(std::move(report.stale));
  return report;
}

}  // namespace mckv::detail
