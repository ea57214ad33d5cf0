// Adds and removes members, one at a time. A member is added in two steps: first with no vote, so
// that one which is slow or absent cannot cost the group its majority, and then, once libraft has
// brought it up to date, as a voter.
#pragma once

#include <optional>

#include "replica/libraft.h"
#include "replica/request.h"

namespace mckv::replica {

/// Gives `invalid_argument` unless the member has an id, and an address that others can reach.
void require_valid(const Member& member);

/// Only for the event loop's thread.
class Membership {
 public:
  explicit Membership(struct raft& raft) : raft_(raft) {}
  Membership(const Membership&) = delete;
  Membership& operator=(const Membership&) = delete;

  void submit(MemberChange change);
  /// Starts the change's next step, if it can. Call it only on a leader that has applied an entry
  /// of its term, and never from within libraft.
  void step();
  /// Ends a change that libraft is not working on. `reason` is the answer if it has not begun.
  void refuse_waiting(const Status& reason);

 private:
  void step_adding(const raft_server* known);
  void step_removing(const raft_server* known);
  void started(int error);
  static void on_step_ended(raft_change* request, int error) noexcept;
  void abandon(int error);
  void answer(const Status& status);

  struct raft& raft_;
  std::optional<MemberChange> change_;
  raft_change request_{this, nullptr};
  bool begun_ = false;
  bool under_way_ = false;
};

}  // namespace mckv::replica
