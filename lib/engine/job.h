#pragma once

#include <mutex>
#include <optional>

#include "compaction/guiding.h"
#include "compaction/rewrite.h"
#include "engine/lookout.h"
#include "space/evacuation.h"

namespace mckv::detail {

/// One piece of a plan, while it is carried out. It decides nothing. It goes in *stints* of a few
/// milliseconds, and between them it may be paused, and go on in another thread.
class Job {
 public:
  /// What all the jobs of a store work on.
  struct Site {
    Graph& graph;
    Writer& writer;
    const Limits& limits;
    Lookout& lookout;
    std::optional<Evacuation> evacuation{};  ///< For the one job that shrinks.
  };
  /// The nodes whose merge locks a job holds from its start to its end. Either may be null.
  struct Claim {
    Node* node = nullptr;
    Node* parent = nullptr;

    static Claim of(const Work& work, const Sight& sight, Graph& graph);
    [[nodiscard]] bool overlaps(const Claim& other) const;
  };

  /// Tries for the locks, and never waits for them.
  Job(Site& site, const Work& work, const Sight& sight);
  [[nodiscard]] bool has_its_locks() const;

  [[nodiscard]] const Work& work() const { return work_; }
  [[nodiscard]] const Claim& claim() const { return claim_; }
  /// Whether it must end before `other` can begin.
  [[nodiscard]] bool excludes(Action action, const Claim& other) const {
    return other.node == nullptr ? work_.action == action : claim_.overlaps(other);
  }
  [[nodiscard]] std::size_t buffer() const { return buffer_; }

  enum class Outcome {
    unfinished,
    committed,  ///< Unfinished too, but to drop it now would waste nothing.
    done,
    exhausted,  ///< Done, and until the store has changed there is no use in doing it again.
  };
  /// Does one stint, and adds what that took to `effort_bytes`.
  Outcome advance(std::size_t& effort_bytes);
  void pause();
  /// Frees all that it holds but its locks. That may be slow.
  void clean_up() noexcept;
  /// Once it has ended, and with the lookout to itself: tells that what it has done.
  void report(bool failed);

  /// Under the compactor's lock.
  bool is_in_hand = false;
  std::uint64_t begun_at_turn = 0;

 private:
  /// Backing the pages that a job will reserve is slow, so that comes first, a stint at a time.
  /// Returns whether it has spent this one on that.
  bool back_pages(std::size_t beyond_reserve_bytes, std::size_t& effort_bytes);
  Outcome flush(std::size_t& effort_bytes);
  Outcome merge(std::size_t& effort_bytes);
  Outcome trim();
  void begin_evacuation();
  void end_evacuation();

  Site& site_;
  Graph& graph_;
  Work work_;
  Claim claim_;
  NodePtr node_;
  NodePtr parent_;
  std::unique_lock<Mutex> parent_lock_;
  std::unique_lock<Mutex> lock_;
  std::size_t buffer_ = 0;
  WishPtr wish_;
  bool is_idle_;
  std::size_t samples_;  // Those that the last survey has.
  std::size_t more_samples_;

  MemtablePtr memtable_;
  std::unique_ptr<Copying> sort_;
  std::optional<Rewrite> rewrite_;
  std::optional<Guiding> guiding_;

  // For the report.
  std::size_t flushed_bytes_ = 0;
  std::optional<Range> compacted_;
  Lookout::Circumstances surveyed_at_;
  Garbage garbage_;
  WishPtr new_wish_;
};

}  // namespace mckv::detail
