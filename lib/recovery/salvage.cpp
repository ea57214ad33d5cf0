#include "recovery/salvage.h"

#include <algorithm>
#include <map>
#include <memory>
#include <queue>

#include "graph/wall_clock.h"
#include "record/range_tombstones.h"
#include "recovery/salvage_names.h"
#include "space/blob.h"

namespace mckv::detail {
namespace {

bool sorts_before(const Record& a, const Record& b) {
  const int order = compare_keys(a.key(), b.key());
  return order != 0 ? order < 0 : a.timestamp() > b.timestamp();
}

/// All intact records in key order, the copies of a key newest first. A stretch is opened only
/// when the order reaches it, so few are open at once.
class Remains {
 public:
  Remains(Findings& findings, Meter& meter) : logged_(findings.logged), meter_(meter) {
    std::sort(logged_.begin(), logged_.end(), sorts_before);
    for (const Stretch& stretch : findings.stretches) {
      StretchReader reader(stretch);
      if (const Record* first = reader.next()) waiting_.emplace(first->key(), &stretch);
    }
    queue_next(nullptr);
  }

  /// None at the end. It lasts until the next call.
  Record next() {
    if (given_) queue_next(*std::exchange(given_, std::nullopt));
    for (auto first = waiting_.begin();
         first != waiting_.end() && (heads_.empty() || first->first <= heads_.top().record.key());
         first = waiting_.erase(first)) {
      queue_next(std::make_shared<StretchReader>(*first->second));
    }
    if (heads_.empty()) return {};
    const Record record = heads_.top().record;
    given_ = heads_.top().source;
    heads_.pop();
    if ((unmetered_bytes_ += record.key().size() + record.value().size()) >= mib) {
      meter_.advance(std::exchange(unmetered_bytes_, 0));
    }
    return record;
  }

 private:
  using Source = std::shared_ptr<StretchReader>;  // Null for the logs.

  struct Head {
    Record record;
    Source source;

    bool operator<(const Head& other) const { return sorts_before(other.record, record); }
  };

  void queue_next(Source source) {
    if (!source) {
      if (logged_taken_ < logged_.size()) heads_.push({logged_[logged_taken_++], nullptr});
    } else if (const Record* record = source->next()) {
      heads_.push({*record, std::move(source)});
    }
  }

  std::vector<Record>& logged_;
  std::size_t logged_taken_ = 0;
  std::multimap<std::string, const Stretch*> waiting_;  // By their first keys.
  std::priority_queue<Head> heads_;
  std::optional<Source> given_;  // That of the last record, which has yet to move on.
  Meter& meter_;
  std::size_t unmetered_bytes_ = 0;
};

}  // namespace

Salvaged salvage(const Storage& storage, Findings& findings, Meter& meter, const PutEntry& put) {
  const Stripes no_snapshots({});
  const RangeTombstones erased(findings.erased, no_snapshots);
  const RangeTombstones losses(findings.losses, no_snapshots);
  const StoredFloor stored = StoredFloor::load(storage);
  const Moment present{.time = WallClock::time_for(stored.given_time), .floor = stored.floor};
  Salvaged report;
  for (const auto& fragment : losses.fragments()) report.lost.add(fragment.keys);

  Remains remains(findings, meter);
  std::string scratch;
  NameSalvage names;
  std::string settled;  // The last key that was decided. No stored key is empty.
  std::string spoilt;   // The last key whose large value was damaged.
  const Range* last_doubtful = nullptr;
  while (const Record record = remains.next()) {
    const std::string_view key = record.key();
    if (!key_less(settled, key)) continue;
    const bool live = Copy(record, erased.erased_at(key, end_of_time)).live() &&
                      !present.hides(record.timestamp(), record.expires());
    std::string_view value;
    if (live && !is_sound([&] { value = value_of(record, storage, scratch); })) {
      report.lost.add(only_key(key));
      spoilt = key;
      continue;
    }
    settled = key;
    if (!live || !names.notice(key, value)) continue;
    put({Kind::value, key, value, record.expires()});
    ++report.keys;

    if (spoilt == key) report.stale.add(only_key(key));
    if (losses.erased_at(key, end_of_time) > record.timestamp()) {
      const Range& doubtful = losses.from(Start::at(key))->keys;
      if (std::exchange(last_doubtful, &doubtful) != &doubtful) report.stale.add(doubtful);
    }
  }
  names.finish(report, put);
  return report;
}

}  // namespace mckv::detail
