#include "compaction/merge.h"

#include <deque>

#include "compaction/retention.h"
#include "compaction/stragglers.h"
#include "graph/tier_cursor.h"
#include "run/run_builder.h"

namespace mckv::detail {
namespace {

/// Sorted order is random order in an array, so its records are fetched this many ahead.
constexpr std::size_t records_ahead = 12;
/// When one tier has supplied this many keys in a row, it may have a long stretch to itself.
constexpr std::size_t telling_streak = 32;

RangeTombstones ranges_of(const std::vector<TierPtr>& tiers, const Stripes& stripes) {
  std::vector<RangeTombstone> tombstones;
  for (const TierPtr& tier : tiers) tier->ranges().collect(tombstones);
  return {tombstones, stripes};
}

/// For a merge whose copies expire between `first` and `last`. It sees them do so.
Readers readers_of(Graph& graph, WallTime first, WallTime last) {
  if (first == never) return graph.snapshots().readers({});
  const Timestamp newest = graph.now();
  const Moment present = graph.wall_clock().read();
  if (first <= present.time) graph.wall_clock().raise_floor({newest, std::min(last, present.time)});
  return graph.snapshots().readers(present);
}

Readers readers_of(Graph& graph, const std::vector<TierPtr>& tiers) {
  WallTime first = never;
  WallTime last = 0;
  for (const TierPtr& tier : tiers) {
    for (const Slice& slice : tier->slices()) {
      first = std::min(first, slice.run().facts().first_expiry);
      last = std::max(last, slice.run().facts().last_expiry);
    }
  }
  return readers_of(graph, first, last);
}

class TierMerge {
 public:
  TierMerge(Graph& graph, const Policy& policy, const MergeTask& task, MergeRoom& room)
      : space_(graph.space()),
        task_(task),
        room_(room),
        step_bytes_(policy.merge_step_bytes()),
        least_step_bytes_(4 * policy.chunk_bytes()),
        least_slice_bytes_(policy.least_slice_bytes()),
        readers_(readers_of(graph, task.tiers)),
        ranges_(ranges_of(task.tiers, readers_.stripes)),
        retention_(readers_, ranges_, task.bottom),
        builder_(graph.space(), room.pages(), policy.chunk_bytes()) {
    for (const TierPtr& tier : task.tiers) {
      queue_.add(cursors_.emplace_back(*tier, *task.keys.begin));
      for (const Slice& slice : tier->slices()) one_copy_each_ &= slice.has_one_copy_each();
    }
  }

  Merged run() {
    Range done = task_.keys;
    const TierCursor* last_source = nullptr;
    for (std::size_t streak = 0; !queue_.empty();) {
      TierCursor& source = queue_.first();
      // A few chunks are always tried, since a shorter step would free less than its commit takes.
      if (builder_.copied_bytes() >= step_bytes_ ||
          (builder_.copied_bytes() >= least_step_bytes_ &&
           !room_.covers(builder_.bytes_to_finish(*source.record())))) {
        done.end = source.key();
        break;
      }
      streak = std::exchange(last_source, &source) == &source ? streak + 1 : 0;
      const bool promising =
          streak == telling_streak || source.position() == source.slice().begin();
      if (!skip_erased(source) && !(promising && keep_stretch(source))) copy_key();
    }
    RangeTombstones ranges;
    ranges.append(ranges_, done, task_.bottom ? readers_.stripes.oldest() : 0);
    return {Tier::make(builder_.finish(), std::move(ranges)), std::move(done)};
  }

 private:
  void copy_key() {
    retention_.start_key();
    if (!one_copy_each_) key_ = queue_.first().key();
    for (bool more = true; more;) {
      TierCursor& source = queue_.first();
      retention_.offer(*source.record(), [&](const Record& kept, bool is_newest) {
        builder_.add(kept, is_newest,
                     kept.kind() == Kind::blob
                         ? blob_at(source.slice().blobs(), group_of(source.position()))
                         : nullptr);
      });
      more = queue_.is_tied();
      source.next_copy();
      queue_.reorder();
      if (!one_copy_each_) more = !queue_.empty() && key_equal(queue_.first().key(), key_);
    }
  }

  /// Passes over what a range tombstone hides from everyone, without reading it.
  bool skip_erased(TierCursor& source) {
    if (ranges_.empty()) return false;
    const auto* fragment = ranges_.from(Start::at(source.key()));
    const RunFacts& facts = source.slice().run().facts();
    if (fragment == nullptr || !fragment->keys.contains(source.key()) ||
        fragment->erased_at(readers_.stripes.top(facts.oldest)) <= facts.newest) {
      return false;
    }
    move_to(source, *source.slice().keys().intersect(fragment->keys).end);
    return true;
  }

  /// Takes a stretch as it is, if it is long and a merge would change nothing in it.
  bool keep_stretch(TierCursor& source) {
    const Slice& slice = source.slice();
    const RunFacts& facts = slice.run().facts();
    if (facts.shadowed_bytes != 0 || (task_.bottom && facts.tombstone_bytes != 0) ||
        readers_.has_expired(facts.oldest, facts.first_expiry) ||
        readers_.has_expired(facts.newest, facts.first_expiry) || facts.version != format_version) {
      return false;
    }
    Range stretch{std::string(source.key()), std::nullopt};
    if (const TierCursor* other = queue_.second()) stretch.end = other->key();
    if (const auto* fragment = ranges_.from(Start::at(source.key()))) {
      const bool older = fragment->timestamps.front() < facts.oldest;
      stretch =
          stretch.intersect({std::nullopt, older ? fragment->keys.end : fragment->keys.begin});
    }
    std::optional<Slice> part = slice.clip(stretch);
    if (part && is_straggler(space_, *part)) return false;
    // A slice keeps the whole of its run's index alive.
    if (!part || part->record_bytes() < std::max(least_slice_bytes_, 2 * facts.index_bytes()))
      return false;
    // Part of a run also holds the end chunks of what is copied from around it, and short runs
    // that are never joined multiply.
    const bool wasteful = part->record_bytes() < std::max(facts.record_bytes, step_bytes_ / 2);
    if (wasteful && !room_.is_plentiful()) return false;
    move_to(source, *part->keys().end);
    builder_.add(std::move(*part));
    return true;
  }

  void move_to(TierCursor& source, std::string_view key) {
    source.seek(key);
    queue_.reorder();
  }

  const Space& space_;
  const MergeTask& task_;
  MergeRoom& room_;
  std::size_t step_bytes_;
  std::size_t least_step_bytes_;
  std::size_t least_slice_bytes_;
  Readers readers_;
  RangeTombstones ranges_;
  Retention retention_;
  RunBuilder builder_;
  bool one_copy_each_ = true;  // In each tier.
  std::string key_;
  std::deque<TierCursor> cursors_;
  MergeQueue<TierCursor> queue_;
};

}  // namespace

TierPtr sort_memtable(Graph& graph, const Policy& policy, Memtable& memtable) {
  const AppendArray& array = memtable.array;
  const Readers readers = readers_of(graph, array.first_expiry(), array.last_expiry());
  const Stripes& stripes = readers.stripes;
  RangeTombstones ranges(tombstones_of(array.ranges().all()), stripes);
  Retention retention(readers, ranges, false);
  RunBuilder builder(graph.space(), memtable.flush_room, policy.chunk_bytes());

  const SortedKeys keys(array, 0, array.published());
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (i + records_ahead < keys.size()) prefetch_record(keys[i + records_ahead].data());
    retention.start_key();
    // Only the newest copy in each stripe can be seen.
    for (LogRecord record = keys[i]; record;
         record = array.as_of(record, stripes.below(record.timestamp()))) {
      retention.offer(record.decoded(), [&](const Record& kept, bool is_newest) {
        builder.add(
            kept, is_newest,
            kept.kind() == Kind::blob ? blob_at(memtable.blobs, array.offset_of(record)) : nullptr);
      });
    }
  }
  std::vector<Slice> slices = builder.finish();
  memtable.flush_room.release();

  // Blobs must be durable before the catalog names them, and no sync may have covered them yet.
  std::vector<std::string_view> blobs;
  for (const Slice& slice : slices) {
    for (const HeldBlob& blob : slice.blobs()) blob.pages->collect(blobs);
  }
  if (!graph.space().persistence().fenced()) graph.space().persist(std::move(blobs));
  return Tier::make(std::move(slices), std::move(ranges));
}

Merged merge_tiers(Graph& graph, const Policy& policy, const MergeTask& task, MergeRoom& room) {
  return TierMerge(graph, policy, task, room).run();
}

}  // namespace mckv::detail
