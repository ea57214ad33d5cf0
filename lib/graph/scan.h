#pragma once

#include <mckv/range.h>

#include <string>

#include "base/arena.h"
#include "base/inline_memory.h"
#include "graph/guide_cursor.h"
#include "graph/read_cost.h"
#include "graph/tier_cursor.h"
#include "record/first_record.h"
#include "record/window.h"
#include "root/sorted_view.h"

namespace mckv::detail {

/// Walks the live keys of a range as of one instant, which the caller keeps.
///
/// It works through one window at a time: it searches for the window's start, pins the states on
/// that path and merges their sources. So it holds no epoch between calls, and never sees much of
/// the graph. For one thread, which must be within an epoch during each call.
class Scan : Immovable {
 public:
  /// `range` must outlive it.
  Scan(Graph& graph, const Range& range, const Instant& instant)
      : graph_(graph),
        begin_(KeyOrNone(range.begin).value_or("")),
        end_(range.end),
        instant_(instant),
        at_(instant.timestamp()) {}
  Scan(Graph& graph, Range&& range, const Instant& instant) = delete;

  /// None past either end, and after a failure. It lasts until the next move.
  [[nodiscard]] const Record& record() const { return *record_; }

  void seek(Start start);
  /// To the key after or before the current one.
  void step(bool forward);
  /// Does a step forwards if that needs no epoch, because the next key has been read already and
  /// has a small value that never expires. If it returns false, `step(true)` must come next.
  [[gnu::always_inline]] bool step_in_memory() noexcept {
    if (!window_.start().forward || queue_.empty() || queue_.is_tied() ||
        !queue_.first().step_in_memory())
      return false;
    queue_.reorder();
    record_ = queue_.first().record();
    key_passed_ = record_->kind() != Kind::value || record_->expires() != never ||
                  record_->timestamp() < erased_at_;
    return !key_passed_;
  }
  /// Lets go of everything.
  void clear() noexcept;
  /// A path that the moves since the last call have found worth merging.
  std::optional<CostlyPath> take_costly_path() { return std::exchange(costly_path_, {}); }

 private:
  /// Stands in the queue at the window's far bound, so that no other key is compared with that.
  class Bound final : public RecordCursor {
   public:
    void set(std::string_view key, bool forward) {
      // Forwards the bound itself is outside, so this comes before its copies.
      mark_ = {{Kind{}, key}, forward ? end_of_time : 0};
      settle_on(&mark_);
    }
    const void* locate() override { return nullptr; }
    Distance aim(const Start& /*start*/) override { return out_of_reach; }
    std::string_view landing(const Start& /*start*/) override { return {}; }
    void land(const Start& /*start*/) override {}
    void step() override {}

   private:
    Record mark_;
  };

  static constexpr Record none{};
  /// Enough for the sources of a short path, so that a seek allocates nothing.
  static constexpr std::size_t room_bytes = 24 * kib;
  static constexpr std::size_t usual_sources = 16;

  [[nodiscard]] bool is_in_range(Start start) const {
    return !start.below(begin_) && (!end_ || start.below(*end_));
  }
  [[nodiscard]] KeyOrNone far_bound(bool forward) const { return forward ? end_ : begin_; }
  /// Its key must last as long as the window. The second makes a copy.
  void open_window(Start start);
  void open_next_window(Start start);

  /// Each adds sources, and returns false if a range tombstone hides all that is older.
  bool add_memtable(const Memtable& memtable);
  bool add_buffer(const Buffer& buffer);
  bool add_tier(const Tier& tier);
  /// Whether the guide can stand for its tiers in this window.
  bool can_follow(const Guide& guide);
  /// Until this, only the source of the window's first record need have landed.
  void start_merging();
  /// Makes `newest` the current record, if it is live.
  bool accept(const Record& newest);
  /// Moves each source that is at the first key past it.
  void pass_key();
  /// Passes keys until the first is live.
  void find_live();
  /// Of work that is due to the copy with the timestamp `cause`.
  void add_cost(Timestamp cause, std::size_t cost);
  void count_cost();

  Graph& graph_;
  std::string_view begin_;
  KeyOrNone end_;
  const Instant& instant_;
  Timestamp at_;
  const Record* record_ = &none;
  bool key_passed_ = false;  // By half of a step.

  Gap gap_;  // Between there and the first live key.

  Window window_;
  Timestamp erased_at_ = 0;
  Bound bound_;
  InlineMemory<2 * kib> memory_;
  FirstRecord sources_{&memory_, usual_sources};
  MergeQueue<RecordCursor> queue_{&memory_};  // Empty until they are merged.
  std::size_t unguided_ = 0;                  // How many of the sources are tiers.
  bool is_merging_ = false;

  Node* last_node_ = nullptr;
  std::size_t path_bytes_ = 0;
  std::size_t path_tiers_ = 0;
  std::size_t erased_windows_ = 0;
  std::size_t dram_cost_ = 0;
  std::size_t run_cost_ = 0;
  std::optional<CostlyPath> costly_path_;
  KeyBuffer seek_key_;
  std::string window_key_;
  Arena<room_bytes> window_parts_;  // Its sources, and pins on what they read.
};

}  // namespace mckv::detail
