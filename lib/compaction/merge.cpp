#include "compaction/merge.h"

#include <deque>

#include "compaction/packing.h"
#include "compaction/stragglers.h"
#include "graph/change_scan.h"
#include "graph/tier_cursor.h"
#include "root/sorted_keys.h"

namespace mckv::detail {
namespace {

/// When one tier has supplied this many keys in a row, it may have a long stretch to itself.
constexpr std::size_t telling_streak = 32;

/// A merge asks whether its step must end only after this much, which is less than any chunk.
constexpr std::size_t unlooked_bytes = 2 * kib;

std::vector<RangeTombstone> ranges_of(const std::vector<TierPtr>& tiers) {
  std::vector<RangeTombstone> tombstones;
  for (const TierPtr& tier : tiers) tier->ranges().collect(tombstones);
  return tombstones;
}

std::size_t effort_of(const Record& record) {
  return record.key().size() + record.value().size() + Limits::record_effort_bytes;
}

/// For a merge whose copies expire between `first` and `last`. It sees them do so.
Readers readers_of(Graph& graph, WallTime first, WallTime last) {
  if (first == never) return graph.snapshots().readers({});
  const Timestamp newest = graph.now();
  const Moment present = graph.wall_clock().read();
  if (first <= present.time) graph.wall_clock().raise_floor({newest, std::min(last, present.time)});
  return graph.snapshots().readers(present);
}

Readers readers_of(Graph& graph, const Copying::Tiers& task) {
  WallTime first = never;
  WallTime last = 0;
  for (const TierPtr& tier : task.tiers) {
    for (const Slice& slice : tier->slices()) {
      first = std::min(first, slice.run().facts().first_expiry);
      last = std::max(last, slice.run().facts().last_expiry);
    }
  }
  Readers readers = readers_of(graph, first, last);
  if (task.bottom) readers.fed_until = fed_until(graph);
  return readers;
}

class TierMerge final : public Copying {
 public:
  TierMerge(Graph& graph, const Limits& limits, const Tiers& task, MergeRoom& room)
      : Copying(graph.space(), limits, room.pages(), limits.chunk_bytes(), readers_of(graph, task),
                ranges_of(task.tiers), task.bottom),
        space_(graph.space()),
        task_(task),
        room_(room),
        packing_(Packing::of(graph, limits, task.tiers, task.packs_loose, room, builder_)),
        least_step_bytes_(4 * limits.chunk_bytes()) {
    const Range keys = Tier::span_of(task.tiers);
    queue_.reset(true, task.tiers.size(), common_prefix_bytes(*keys.begin, *keys.end));
    for (const TierPtr& tier : task.tiers) {
      queue_.add(cursors_.emplace_back(*tier, *task.keys.begin));
      for (const Slice& slice : tier->slices()) one_copy_each_ &= slice.has_one_copy_each();
    }
  }

  std::optional<Copied> advance(std::size_t& effort_bytes) override {
    Range done = task_.keys;
    const std::size_t end_bytes = effort_bytes + stint_bytes();
    for (std::size_t look_at_bytes = 0; !queue_.empty();) {
      TierCursor& source = queue_.first();
      const std::size_t record_effort_bytes = effort_of(*source.record());
      if (effort_bytes + record_effort_bytes >= look_at_bytes) {
        if (must_end_step(*source.record())) {
          done.end = source.key();
          break;
        }
        if (effort_bytes >= end_bytes) return std::nullopt;
        look_at_bytes = std::min(effort_bytes + unlooked_bytes, end_bytes);
      }
      effort_bytes += record_effort_bytes;
      streak_ =
          (streak_ + 1) * static_cast<std::size_t>(std::exchange(last_source_, &source) == &source);
      const bool promising = streak_ == telling_streak || source.is_at_first_of_slice();
      if ((!ranges_.empty() && skip_erased(source)) || (promising && keep_stretch(source))) {
        look_at_bytes = 0;
      } else {
        copy_key(effort_bytes);
      }
    }
    RangeTombstones ranges;
    ranges.append(ranges_, done,
                  task_.bottom ? std::min(readers_.stripes.oldest(), readers_.fed_until) : 0);
    return Copied{Tier::make(builder_.finish(), std::move(ranges)), std::move(done)};
  }

 private:
  [[nodiscard]] std::size_t stint_bytes() const {
    const bool is_slow =
        packing_ && is_worth_packing(builder_.copied_raw_bytes(), builder_.copied_bytes());
    return is_slow ? limits_.stint_bytes / Limits::packing_slowdown + 1 : limits_.stint_bytes;
  }

  /// A few chunks are always tried, since a shorter step would free less than its commit takes.
  bool must_end_step(const Record& next) {
    return builder_.copied_raw_bytes() >= task_.step_bytes ||
           (packing_ && builder_.copied_bytes() != 0 && packing_->must_stop()) ||
           (builder_.copied_bytes() >= least_step_bytes_ &&
            !room_.covers(builder_.bytes_to_finish(next) + 2 * unlooked_bytes));
  }

  void copy_key(std::size_t& effort_bytes) {
    if (packing_) [[unlikely]]
      packing_->start_key(queue_.first().key());
    retention_.start_key();
    if (!one_copy_each_) key_ = queue_.first().key();
    for (bool more = true; more;) {
      TierCursor& source = queue_.first();
      retention_.offer(*source.record(), [&](const Record& kept, bool is_newest) {
        if (kept.kind() != Kind::blob) [[likely]]
          return builder_.add(kept, is_newest);
        effort_bytes += add_blob(kept, source, is_newest);
      });
      more = queue_.is_tied();
      source.next_copy();
      queue_.reorder();
      if (!one_copy_each_) more = !queue_.empty() && key_equal(queue_.first().key(), key_);
    }
  }

  /// Returns how much of it had to be read.
  [[gnu::noinline]] std::size_t add_blob(const Record& record, const TierCursor& source,
                                         bool is_newest) {
    AllocationPtr pages = blob_at(source.slice().blobs(), group_of(source.position()));
    if (packing_) return packing_->add_blob(record, std::move(pages), is_newest);
    builder_.add(record, is_newest);
    builder_.add_blob(std::move(pages), is_newest);
    return 0;
  }

  /// Passes over what a range tombstone hides from everyone, without reading it.
  [[gnu::noinline]] bool skip_erased(TierCursor& source) {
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
  [[gnu::noinline]] bool keep_stretch(TierCursor& source) {
    const Slice& slice = source.slice();
    const RunFacts& facts = slice.run().facts();
    if (facts.shadowed_bytes != 0 || (task_.bottom && facts.tombstone_bytes != 0) ||
        readers_.has_expired(facts.oldest, facts.first_expiry) ||
        readers_.has_expired(facts.newest, facts.first_expiry) ||
        facts.version == first_format_version) {
      return false;
    }
    Range stretch{std::string(source.key()), std::nullopt};
    if (packing_ && !(stretch.end = packing_->end_of_keepable(slice, source.key()))) return false;
    if (const TierCursor* other = queue_.second())
      stretch = stretch.intersect({std::nullopt, std::string(other->key())});
    if (const auto* fragment = ranges_.from(Start::at(source.key()))) {
      const bool older = fragment->timestamps.front() < facts.oldest;
      stretch =
          stretch.intersect({std::nullopt, older ? fragment->keys.end : fragment->keys.begin});
    }
    std::optional<Slice> part = slice.clip(stretch);
    if (part && is_straggler(space_, *part)) return false;
    // A slice keeps the whole of its run's index alive.
    if (!part || part->raw_bytes() < std::max(limits_.least_slice_bytes(), 2 * facts.index_bytes()))
      return false;
    // Part of a run also holds the end chunks of what is copied from around it, and short runs
    // that are never joined multiply.
    const bool wasteful =
        part->raw_bytes() < std::max(facts.raw_bytes, limits_.merge_step_bytes() / 2);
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
  const Tiers& task_;
  MergeRoom& room_;
  std::unique_ptr<Packing> packing_;
  std::size_t least_step_bytes_;
  const TierCursor* last_source_ = nullptr;
  std::size_t streak_ = 0;
  bool one_copy_each_ = true;  // In each tier.
  std::string key_;
  std::deque<TierCursor> cursors_;
  MergeQueue<TierCursor> queue_;
};

class MemtableSort final : public Copying {
 public:
  MemtableSort(Graph& graph, const Limits& limits, Memtable& memtable)
      : Copying(graph.space(), limits, memtable.flush_room,
                limits.flush_chunk_bytes(memtable.array.capacity_bytes()),
                readers_of(graph, memtable.array.first_expiry(), memtable.array.last_expiry()),
                tombstones_of(memtable.array.ranges().all()), false),
        space_(graph.space()),
        memtable_(memtable) {}

  std::optional<Copied> advance(std::size_t& effort_bytes) override {
    const AppendArray& array = memtable_.array;
    const std::size_t end_bytes = effort_bytes + limits_.stint_bytes;
    if (!keys_) {
      keys_.emplace(array, 0, array.published());
      effort_bytes += array.published() * Limits::record_effort_bytes;
    }
    for (const SortedKeys& keys = *keys_; next_ < keys.size(); ++next_) {
      if (effort_bytes >= end_bytes) return std::nullopt;
      retention_.start_key();
      // Only the newest copy in each stripe can be seen.
      for (LogRecord stored = keys.in_turn(next_); stored;
           stored = array.as_of(stored, readers_.stripes.below(stored.timestamp()))) {
        const Record record = stored.decoded();
        effort_bytes += effort_of(record);
        retention_.offer(record, [&](const Record& kept, bool is_newest) {
          builder_.add(kept, is_newest);
          if (kept.kind() == Kind::blob) [[unlikely]]
            builder_.add_blob(blob_at(memtable_.blobs, array.offset_of(stored)), is_newest);
        });
      }
    }
    std::vector<Slice> slices = builder_.finish();
    memtable_.flush_room.release();

    // Blobs must be durable before the catalog names them, and no sync may have covered them yet.
    std::vector<std::string_view> blobs;
    for (const Slice& slice : slices) {
      for (const HeldBlob& blob : slice.blobs()) blob.pages->collect(blobs);
    }
    if (!space_.persistence().fenced()) space_.persist(std::move(blobs));
    return Copied{Tier::make(std::move(slices), std::move(ranges_)), all_keys()};
  }

 private:
  Space& space_;
  Memtable& memtable_;
  std::optional<SortedKeys> keys_;
  std::size_t next_ = 0;
};

}  // namespace

std::unique_ptr<Copying> Copying::of_memtable(Graph& graph, const Limits& limits,
                                              Memtable& memtable) {
  assert(memtable.array.last_timestamp() <= graph.clock().peek());
  return std::make_unique<MemtableSort>(graph, limits, memtable);
}

std::unique_ptr<Copying> Copying::of_tiers(Graph& graph, const Limits& limits, const Tiers& tiers,
                                           MergeRoom& room) {
  return std::make_unique<TierMerge>(graph, limits, tiers, room);
}

}  // namespace mckv::detail
