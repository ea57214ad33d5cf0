// Changes who the members are, and who leads. What a leader does follows from the roster, so the
// next one finishes what a kill cut short: it ties each founder's seat to its directory, and gives
// a vote to each member that has caught up.
//
// A leader never removes itself, since it might then hold the only copy of a roster in which it may
// not stand. It hands over the lead, and resigns to the next.
#pragma once

#include "replica/consensus.h"
#include "replica/request.h"

namespace mckv::replica {

/// Only for the member's thread.
class Membership {
 public:
  Membership(Storage& storage, Consensus& consensus, Peers& peers, Host& host)
      : storage_(storage), consensus_(consensus), peers_(peers), host_(host) {}

  /// For a leader.
  void submit(Change change);
  [[nodiscard]] std::vector<MemberState> members() const;
  /// Takes a step, and returns whether writes must wait for it. A leader calls it when all of its
  /// log has been applied.
  bool lead();
  /// Submits a roster with the stamps that the last one lacks, if it lacks any.
  bool stamp();

  void receive(const Envelope& envelope, const Greeting& greeting);
  void receive(const Envelope& envelope, const Resignation& resignation);
  void receive(const Envelope& envelope, const Release& release);
  void tick();
  /// Answers the call under way, if its outcome is known.
  void settle();
  void abandon(const Status& reason);

 private:
  struct Call : Change {
    Instant began;
    bool has_acted = false;  ///< It may have changed something.
    Stamp directory = 0;     ///< Of the member to add, once that has answered.
  };

  [[nodiscard]] Id self() const { return peers_.self().id; }
  [[nodiscard]] bool is_resigning() const {
    return call_ && call_->kind == Change::Kind::remove && call_->member.id == self();
  }
  [[nodiscard]] bool is_keeping_up(const Seat& seat) const;
  bool promote();
  bool step_adding();
  bool step_removing();
  bool step_transferring();
  bool remove(Id id);
  bool hand_over(Id id);
  bool propose(const Roster& roster);
  /// Returns false, as a step that has done nothing else does.
  bool answer(const Status& status);

  Storage& storage_;
  const Log& log_ = storage_.log();

  Consensus& consensus_;
  Peers& peers_;
  Host& host_;

  std::optional<Call> call_;
  Index commit_at_tick_ = 0;
  Id resigner_ = 0;
  Index resigned_from_ = 0;  // The roster's index.
};

}  // namespace mckv::replica
