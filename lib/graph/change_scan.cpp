#include "graph/change_scan.h"

#include <algorithm>
#include <deque>

#include "graph/search.h"
#include "record/keyspace_layout.h"
#include "run/slice_reader.h"

namespace mckv::detail {
namespace {

bool comes_before(const Record& a, const Record& b) {
  const int order = a.key().compare(b.key());
  return order != 0 ? order < 0 : a.timestamp() > b.timestamp();
}

/// Walks the copies of one source that lie in some keys, and are after `since` and up to `until`.
class NewCopies {
 public:
  NewCopies(std::span<const Record> sorted, const Range& keys) : keys_(keys) {
    sorted_ = {std::ranges::lower_bound(sorted, std::string_view(*keys.begin), {}, &Record::key),
               sorted.end()};
    settle();
  }
  NewCopies(const Tier& tier, const Range& keys, Timestamp since, Timestamp until)
      : keys_(keys), since_(since), until_(until) {
    slices_ = {
        std::ranges::partition_point(
            tier.slices(), [&](const Slice& slice) { return slice.keys().end <= keys.begin; }),
        tier.slices().end()};
    settle();
  }

  /// Null at the end.
  [[nodiscard]] const Record* record() const { return record_; }
  void next() {
    if (sorted_.empty()) reader_.next();
    if (!sorted_.empty()) sorted_ = sorted_.subspan(1);
    settle();
  }

 private:
  void settle() {
    record_ = sorted_.empty() ? nullptr : sorted_.data();
    for (; !slices_.empty(); slices_ = slices_.subspan(1), is_open_ = false) {
      const Slice& slice = slices_.front();
      if (keys_.end && slice.keys().begin >= keys_.end) break;
      if (slice.run().facts().newest <= since_ || slice.run().facts().oldest > until_) continue;
      if (!std::exchange(is_open_, true)) {
        reader_.open(slice);
        reader_.seek(*keys_.begin);
      }
      while ((record_ = reader_.find_newer(keys_, since_)) && record_->timestamp() > until_)
        reader_.next();
      if (record_ != nullptr) return;
    }
    if (record_ != nullptr && !keys_.contains(record_->key())) record_ = nullptr;
  }

  const Range& keys_;
  Timestamp since_ = 0;
  Timestamp until_ = 0;
  std::span<const Record> sorted_;
  std::span<const Slice> slices_;
  bool is_open_ = false;
  SliceReader reader_;
  const Record* record_ = nullptr;
};

}  // namespace

Timestamp fed_until(Graph& graph) {
  const Epochs::Guard guard(graph.epochs());
  Timestamp least = 0;  // If the record is damaged, all is kept.
  is_sound([&] {
    std::string scratch;
    const Record live =
        search(HashedKey(feeds_key), AsOf::parts(graph, 0, end_of_time), scratch).live();
    least = live ? Decoder(live.value(), "the feeds' record").number() : end_of_time;
  });
  return least;
}

ChangeScan::ChangeScan(Graph& graph, const Instant& instant, Timestamp since)
    : graph_(graph), instant_(instant), since_(since), is_in_dram_(since >= instant.timestamp()) {
  {
    const Epochs::Guard guard(graph.epochs());
    walk_path(instant.root(), Start::at({}), [&](const NodeState& state, const Buffer& buffer) {
      memtables_.insert(memtables_.end(), state.memtables.begin(), state.memtables.end());
      return buffer.next && buffer.next->id() <= sealed_id;
    });
  }
  std::vector<RangeTombstone> erased;
  for (const MemtablePtr& memtable : memtables_) {
    const AppendArray& array = memtable->array;
    const std::size_t count = array.published();
    for (std::size_t i = count; i-- != 0 && array[i].timestamp() > since;) {
      const Record record = array[i].decoded();
      if (record.timestamp() > instant.timestamp()) continue;
      if (is_range(record.kind())) {
        erased.push_back(
            {range_of(record.kind(), record.key(), record.value()), record.timestamp()});
      } else {
        recent_.push_back(record);
      }
    }
    is_in_dram_ |= count != 0 && array[0].timestamp() <= since + 1;
  }
  std::ranges::sort(recent_, comes_before);
  recently_erased_ = RangeTombstones(erased, Stripes({}));
}

History ChangeScan::history() const {
  History history = graph_.history();
  for (auto memtable = memtables_.rbegin(); memtable != memtables_.rend(); ++memtable) {
    const AppendArray& array = (*memtable)->array;
    if (const std::size_t count = array.published())
      history.add((*memtable)->log.id(), array[count - 1].timestamp());
  }
  return history;
}

// Parents first, as a search goes, so that a copy which is moving down is not missed.
ChangeScan::Window ChangeScan::window_at(const std::string& key) const {
  Window window{{key, std::nullopt}};
  if (!is_in_dram_) {
    const Epochs::Guard guard(graph_.epochs());
    walk_path(instant_.root(), Start::at(key), [&](const NodeState&, const Buffer& buffer) {
      window.keys = window.keys.intersect(buffer.keys);
      window.tiers.insert(window.tiers.end(), buffer.tiers.begin(), buffer.tiers.end());
      return true;
    });
  }
  RangeTombstones part;
  std::vector<RangeTombstone> erased;
  const auto collect = [&](const RangeTombstones& tombstones) {
    (part = {}).append(tombstones, window.keys, since_);
    part.collect(erased);
  };
  collect(recently_erased_);
  for (const TierPtr& tier : window.tiers) collect(tier->ranges());
  std::erase_if(erased,
                [&](const RangeTombstone& one) { return one.timestamp > instant_.timestamp(); });
  window.erased = RangeTombstones(erased, Stripes({}));
  return window;
}

bool ChangeScan::for_each_window(const std::function<bool(const Window&)>& visit) const {
  for (std::optional<std::string> key = ""; key;) {
    const Window window = window_at(*key);
    if (!visit(window)) return false;
    key = window.keys.end;
  }
  return true;
}

bool ChangeScan::for_each_copy(const Window& window, const Range& keys,
                               const std::function<bool(const Record&)>& visit) const {
  std::deque<NewCopies> sources;
  sources.emplace_back(recent_, keys);
  for (const TierPtr& tier : window.tiers)
    sources.emplace_back(*tier, keys, since_, instant_.timestamp());
  std::vector<NewCopies*> heap;
  for (NewCopies& source : sources) {
    if (source.record() != nullptr) heap.push_back(&source);
  }
  const auto is_later = [](const NewCopies* a, const NewCopies* b) {
    return comes_before(*b->record(), *a->record());
  };
  std::ranges::make_heap(heap, is_later);
  for (std::string key; !heap.empty();) {  // No stored key is empty.
    std::ranges::pop_heap(heap, is_later);
    if (const Record& record = *heap.back()->record(); record.key() != key) {
      key = record.key();
      if (window.erased.erased_at(key, end_of_time) < record.timestamp() && !visit(record))
        return false;
    }
    heap.back()->next();
    heap.back()->record() != nullptr ? void(std::ranges::push_heap(heap, is_later))
                                     : heap.pop_back();
  }
  return true;
}

}  // namespace mckv::detail
