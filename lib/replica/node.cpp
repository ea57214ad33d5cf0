#include "replica/node.h"

namespace mckv::replica {
namespace {

/// How long a snapshot may take to arrive before it is sent again.
constexpr unsigned install_timeout_ms = 15'000;
/// How long a new member may take over one round of catching up.
constexpr unsigned catch_up_round_ms = 30'000;

}  // namespace

void Node::prepare() {
  guard_.emplace(raft_, health_, corrections_);
  // A member that comes back from a partition then does not depose a leader that is doing well.
  raft_set_pre_vote(&raft_, true);
  raft_set_install_snapshot_timeout(&raft_, install_timeout_ms);
  raft_set_max_catch_up_round_duration(&raft_, catch_up_round_ms);
}

void Node::step() noexcept {
  health_.attempt([&] {
    const int state = raft_state(&raft_);
    if (state == RAFT_UNAVAILABLE)
      fail(Code::corruption, std::string("libraft shut itself down. ") + raft_errmsg(&raft_));
    corrections_.observe();
    if (state == RAFT_LEADER) return lead();
    const std::optional<Member> known = leader();
    refuse({Code::busy,
            known ? "the leader is member " + std::to_string(known->id) + " at " + known->address
                  : "this member is not the leader, and knows of none"});
  });
}

void Node::lead() {
  // A leader's log has every committed entry. Otherwise its new ones would be taken for replays.
  if (corrections_.term_start() <= machine_.applied() && !proposer_.is_current()) {
    fail(Code::corruption, "the Raft log has lost entries: the store has applied entry " +
                               std::to_string(machine_.applied()) + ", but the log ends before it");
  }
  proposer_.step();
  if (proposer_.is_current()) membership_.step();
}

void Node::close(const Status& reason) noexcept {
  fsm_.cancel();
  if (guard_) guard_->close();
  // If there is no memory for an answer, the caller finds its promise broken instead.
  std::ignore = guarded([&] { refuse(reason); });
}

void Node::refuse(const Status& reason) {
  proposer_.refuse(reason);
  membership_.refuse_waiting(reason);
}

std::optional<Member> Node::leader() const {
  raft_id id = 0;
  const char* address = nullptr;
  raft_leader(&raft_, &id, &address);
  if (id == 0 || address == nullptr) return std::nullopt;
  return Member{id, address};
}

}  // namespace mckv::replica
