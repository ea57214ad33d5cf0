// A whole member, with no thread, socket or clock of its own. Its host gives it frames and
// requests, and then a turn.
#pragma once

#include "replica/image_receiver.h"
#include "replica/image_sender.h"
#include "replica/membership.h"
#include "replica/proposer.h"

namespace mckv::replica {

/// For one thread at a time. Once a call has failed, only `stop` may follow.
class Node {
 public:
  /// The disk must hold a member already.
  Node(const Member& self, Disk& disk, StateMachine& machine, Host& host);

  /// The body of a frame.
  void receive(std::string_view bytes);
  void submit(Request request) { proposer_.submit(std::move(request)); }
  void submit(Change change);
  /// Someone has connected who speaks as release 1.1 did.
  void note_old_member(Id id) { old_member_ = id; }
  /// Does all that is due, and returns when it next wants a turn.
  Instant turn();
  /// So many requests are worth a turn before then.
  [[nodiscard]] std::size_t requests_wanted() const { return proposer_.requests_wanted(); }

  /// Takes no more calls, and hands over the lead if it can. The result says when that is over.
  std::future<Status> retire(const Status& reason);
  /// Answers every call.
  void stop(const Status& reason) noexcept;

  [[nodiscard]] std::optional<Member> leader() const;
  [[nodiscard]] Result<std::vector<MemberState>> members() const;

  // For the tests to look at.
  [[nodiscard]] const Consensus& consensus() const { return consensus_; }
  [[nodiscard]] const Applier& applier() const { return applier_; }
  Storage& storage() { return storage_; }

 private:
  void tick();
  void lead();
  [[nodiscard]] Status not_leader() const;

  Host& host_;
  Storage storage_;
  Applier applier_{storage_, host_};
  Peers peers_;
  Consensus consensus_{storage_, applier_, peers_, host_};
  ImageSender sender_{storage_, applier_, peers_, host_};
  ImageReceiver receiver_{storage_, applier_, consensus_, peers_, host_};
  Proposer proposer_{storage_, applier_, consensus_, peers_, host_};
  Membership membership_{storage_, consensus_, peers_, host_};

  Instant next_tick_ = host_.now() + tick_period;
  Index last_at_tick_ = 0;
  Id old_member_ = 0;
};

}  // namespace mckv::replica
