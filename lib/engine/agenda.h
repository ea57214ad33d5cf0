// The one list from which all compaction is taken: the latest plan, and the jobs under way.
//
// Workers, writers, `flush`, `compact` and `close` differ only in which work they accept. Whatever
// may change the plan marks it stale, and it is made again before anything more is taken from it.
#pragma once

#include <list>

#include "compaction/crew.h"
#include "engine/job.h"

namespace mckv::detail {

/// Safe from any thread.
///
/// If work that no caller waits for meets damage or a failed sync, writes are refused from then on
/// with that status. Any other failure of it is told to the next caller of `take_failure`, and the
/// work is tried again.
class Agenda {
 public:
  using Accept = bool (*)(const Work&);

  Agenda(Graph& graph, Writer& writer, const Limits& limits, Workers workers, unsigned max_workers);

  /// Call after replay.
  void start();
  /// Plans again, and wakes a worker if there is work. After a seal, what was futile is tried
  /// again.
  void look_again(bool sealed = false) noexcept;
  /// The same for the timer, which also counts time and has failures tried again.
  void beat() noexcept;
  void add(Wish wish);
  /// Whether the last plan had work for writers.
  [[nodiscard]] bool is_late() const noexcept { return is_late_; }
  [[nodiscard]] bool is_stopping() const noexcept { return stopping_; }
  Status take_failure() noexcept;

  /// Waits for the workers, and starts no more. Calls give `closed` at the end of their stint.
  void stop() noexcept;
  /// Drops the jobs that are paused. Nobody may have one in hand.
  void drop_jobs() noexcept;

  /// What one thread takes work with. A job that it leaves unfinished is paused for the next.
  class Hand : Immovable {
   public:
    Hand(Agenda& agenda, Accept accept, bool is_worker = false) noexcept
        : agenda_(agenda), accept_(accept), is_worker_(is_worker) {}
    ~Hand();

    enum class Turn {
      none,
      taken,  ///< Other threads have all the work that it would accept.
      worked,
    };
    /// Does a stint of the most urgent work that it accepts.
    Turn stint();
    /// The same, to the end of a job.
    Turn job();
    /// From now on it takes only the jobs that are already under way, whatever their work.
    void keep_to_those_begun() noexcept { begun_by_ = agenda_.turns_++; }
    /// After `taken`: returns once some job has ended or been paused, or after `limit`.
    void await(Duration limit = forever) noexcept;

    [[nodiscard]] std::size_t effort_bytes() const { return effort_bytes_; }
    [[nodiscard]] bool has_uncommitted_work() const { return outcome_ == Job::Outcome::unfinished; }

   private:
    void pause(Job* job) noexcept;

    Agenda& agenda_;
    Accept accept_;
    bool is_worker_;
    std::optional<std::uint64_t> begun_by_;
    Job* job_ = nullptr;
    Job::Outcome outcome_ = Job::Outcome::done;
    std::uint64_t seen_turns_ = 0;
    std::size_t effort_bytes_ = 0;
  };

  /// While one lives, the planner knows what its thread waits for.
  class [[nodiscard]] Call : Immovable {
   public:
    Call(Agenda& agenda, Observation::Callers wants, std::optional<Wish> wish = {});
    ~Call();

    /// Does or waits for one job that `accept` takes. False if there is none.
    bool serve(Accept accept);
    /// Lets the jobs under way end and free their space, and has what has failed tried again.
    void settle();
    [[nodiscard]] bool is_fulfilled() const;
    /// Where its wish has got to.
    [[nodiscard]] std::optional<std::string> next_key() const;
    /// Of the last job that has failed since this began.
    [[nodiscard]] Status failure() const;

   private:
    friend class Agenda;
    Agenda& agenda_;
    Observation::Callers wants_;
    WishPtr wish_;
    Status failure_;
  };

 private:
  struct Setback {
    Observation::Setback work;
    std::size_t used_bytes;  ///< It is tried again once less is used,
    bool failed;             ///< and if so at the next beat too.
  };

  void work() noexcept;
  void refresh() MCKV_REQUIRES(mutex_);
  /// Null if there is none. It then sets `taken` if that is because others have them.
  Job* choose(Accept accept, const Job* in_hand, bool& taken) MCKV_REQUIRES(mutex_);
  Job* choose_begun(std::uint64_t by_turn, const Job* in_hand, bool& taken) MCKV_REQUIRES(mutex_);
  void end(Job& job, Status status, bool exhausted) noexcept;
  void forgive(bool failures) noexcept MCKV_REQUIRES(mutex_);
  /// Returns whether the failure is final.
  bool note_failure(const Status& failure) noexcept MCKV_REQUIRES(mutex_);

  Graph& graph_;
  std::atomic<bool> stopping_ = false;
  std::atomic<bool> is_late_ = false;
  std::atomic<std::uint64_t> turns_ = 0;  // Goes up when a job ends or is paused.
  Signal turned_;

  Mutex mutex_{Rank::agenda};  // Never held for work, or for a lock that is.
  Lookout lookout_;
  Job::Site site_;
  bool is_stale_ MCKV_GUARDED_BY(mutex_) = true;
  Sight sight_ MCKV_GUARDED_BY(mutex_);
  std::vector<Work> works_ MCKV_GUARDED_BY(mutex_);
  std::list<Job> jobs_ MCKV_GUARDED_BY(mutex_);
  std::vector<Call*> calls_ MCKV_GUARDED_BY(mutex_);
  std::vector<Setback> setbacks_ MCKV_GUARDED_BY(mutex_);
  /// `turns_` at the last beat, if there was work then.
  std::optional<std::uint64_t> waiting_at_ MCKV_GUARDED_BY(mutex_);
  Status failure_ MCKV_GUARDED_BY(mutex_);
  bool failure_is_final_ MCKV_GUARDED_BY(mutex_) = false;

  Crew crew_;  // Last, because its workers use the rest.
};

}  // namespace mckv::detail
