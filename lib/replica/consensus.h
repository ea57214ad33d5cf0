// Runs libraft on this member's log and network. libraft decides who leads, what each log holds and
// what is committed.
//
// Some of libraft 0.22's paths are not sound, and it is kept off them in two ways that Raft always
// allows: a message may be dropped, and a server may start again from what it has stored. So a
// follower restarts libraft when its rosters change, and when it has taken an image.
#pragma once

#include <optional>

#include "replica/libraft.h"
#include "replica/peers.h"

namespace mckv::replica {

/// Only for the member's thread.
class Consensus {
 public:
  Consensus(Storage& storage, const Applier& applier, Peers& peers, Host& host);

  [[nodiscard]] Term term() const { return storage_.standing().term; }
  [[nodiscard]] Index commit() const { return commit_; }
  [[nodiscard]] bool leads() const { return raft_->leads(); }
  /// The one that has been heard lately, or this member; or 0.
  [[nodiscard]] Id leader() const;
  /// Whether the leader has forgotten entries that this member lacks.
  [[nodiscard]] bool is_left_behind() const { return !log_.reaches(leader_base_); }
  /// These are for a leader.
  [[nodiscard]] Index match(Id id) const { return raft_->match(id); }
  [[nodiscard]] bool is_transferring() const { return raft_->is_transferring(); }
  void submit(Entry entry);
  /// The member must have the whole log.
  void transfer(Id id) { carry_out(raft_->transfer(id)); }

  void receive(const Envelope& envelope, Append& append);
  void receive(const Envelope& envelope, Appended appended);
  void receive(const Envelope& envelope, const VoteRequest& request);
  void receive(const Envelope& envelope, const Vote& vote);
  void receive(const Envelope& envelope, const TakeOver& take_over);
  void receive(const Envelope& envelope, const Deposed& /*deposed*/) { learn_term(envelope.term); }

  void tick();
  /// Makes the new entries durable, and only then lets them count.
  void sync();
  void note_trimmed() { carry_out(raft_->note_trimmed(log_.base_at(log_.base().index))); }
  /// Call it if the log or the term has changed behind libraft's back.
  void restart();

 private:
  [[nodiscard]] bool has_vote() const {
    const Seat* seat = log_.roster().find(id_, storage_.standing().directory);
    return seat != nullptr && seat->votes;
  }
  [[nodiscard]] bool may_lead() const { return has_vote() && applier_.is_whole(); }
  [[nodiscard]] bool is_only_voter() const { return has_vote() && log_.roster().voters() == 1; }
  void learn_term(Term term);
  void skip_forgotten(Append& append) const;
  void vote_by_proxy(const Envelope& envelope, const VoteRequest& request);
  /// `entries` are those of the event.
  void carry_out(const Raft::Update& update, const std::vector<Entry>& entries = {});
  void store(const Raft::Update& update, const std::vector<Entry>& entries);
  void send(const Raft::Outgoing& message);
  void send_entries(const Seat& seat, Append append, unsigned count);

  Storage& storage_;
  Log& log_ = storage_.log();
  const Applier& applier_;
  Peers& peers_;
  Host& host_;
  Id id_ = peers_.self().id;

  std::optional<Raft> raft_;
  Index noted_synced_ = 0;  // What libraft has been told.
  Index noted_roster_ = 0;
  Index commit_ = 0;
  Instant submitted_;

  Id leader_ = 0;
  Term leader_term_ = 0;
  Instant leader_heard_;
  Position leader_base_;
};

}  // namespace mckv::replica
