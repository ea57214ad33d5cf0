// All of a member but its thread, its network and its log's files. `Server` runs one on libuv, and
// the tests run several on libraft's simulated cluster.
#pragma once

#include <optional>

#include "replica/fsm.h"
#include "replica/io_guard.h"
#include "replica/membership.h"
#include "replica/proposer.h"

namespace mckv::replica {

/// Only for the event loop's thread. Each request gets one answer, by the time `raft` has closed.
class Node {
 public:
  /// Give `fsm()` to `raft_init`, then call `prepare`, and then `raft_start`.
  Node(struct raft& raft, StateMachine& machine, const Limits& limits = {})
      : raft_(raft),
        machine_(machine),
        fsm_(raft, machine, health_, limits),
        proposer_(raft, machine.db(), fsm_),
        membership_(raft),
        corrections_(raft) {}

  raft_fsm* fsm() { return fsm_.callbacks(); }
  void prepare();

  void submit(Request request) { proposer_.submit(std::move(request)); }
  void submit(MemberChange change) { membership_.submit(std::move(change)); }
  /// Acts on what has been submitted and on what libraft has done. Call it after either.
  void step() noexcept;
  /// Answers what is waiting with `reason`, and starts nothing more. `raft_close` must follow.
  void close(const Status& reason) noexcept;

  /// If this is not ok, the member must be closed.
  Health& health() { return health_; }
  [[nodiscard]] const Proposer& proposer() const { return proposer_; }
  [[nodiscard]] std::optional<Member> leader() const;

 private:
  void lead();
  void refuse(const Status& reason);

  struct raft& raft_;
  StateMachine& machine_;
  Health health_;
  Fsm fsm_;
  Proposer proposer_;
  Membership membership_;
  Corrections corrections_;
  std::optional<IoGuard> guard_;
};

}  // namespace mckv::replica
