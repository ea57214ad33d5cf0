// Turns the leader's requests into log entries. One entry is under way at a time, and all that
// arrives meanwhile shares the next, and so its syncs.
//
// Because of that, the leader's store is exactly the state that the next entry will be applied to.
// So the leader decides each comparison itself, and logs only the writes that won. No answer is
// given until that entry commits, which it cannot if the member has been deposed.
#pragma once

#include <deque>
#include <vector>

#include "replica/fsm.h"
#include "replica/request.h"

namespace mckv::replica {

/// Only for the event loop's thread.
class Proposer {
 public:
  Proposer(struct raft& raft, Db& db, Fsm& fsm) : raft_(raft), db_(db), fsm_(fsm) {}
  Proposer(const Proposer&) = delete;
  Proposer& operator=(const Proposer&) = delete;

  void submit(Request request) { waiting_.push_back(std::move(request)); }
  /// Proposes the next entry, if it can. Call it only on a leader, and never from within libraft.
  void step();
  /// Answers every request with `reason`, or with `io_error` if it may yet be written. Call it only
  /// on a member that does not lead, or is about to close.
  void refuse(const Status& reason);

  /// Whether an entry of the present term has been applied, and so all earlier ones.
  [[nodiscard]] bool is_current() const { return applied_term_ == raft_.current_term; }
  [[nodiscard]] bool is_idle() const { return !under_way_; }
  [[nodiscard]] std::size_t waiting() const { return waiting_.size(); }
  /// How many requests the last entry served, and how many were waiting when it had.
  [[nodiscard]] std::size_t last_demand() const { return last_demand_; }

 private:
  struct Proposed {
    std::promise<Status> answer;
    Status outcome;  ///< If the entry commits.
    bool writes;
  };

  [[nodiscard]] bool can_take_next() const;
  /// Moves requests to `proposed_`, and returns the records of those that may write.
  std::string gather();
  void propose(std::string_view records);
  void abandon_proposed(const Status& reason);
  void finish(int error) noexcept;

  struct raft& raft_;
  Db& db_;
  Fsm& fsm_;
  std::deque<Request> waiting_;
  std::vector<Proposed> proposed_;
  struct raft_apply apply_ {};
  bool under_way_ = false;
  raft_term applied_term_ = 0;
  std::size_t last_demand_ = 0;
};

}  // namespace mckv::replica
