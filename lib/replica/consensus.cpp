#include "replica/consensus.h"

#include <span>

#include "replica/failure.h"

namespace mckv::replica {

Consensus::Consensus(Storage& storage, const Applier& applier, Peers& peers, Host& host)
    : storage_(storage), applier_(applier), peers_(peers), host_(host) {
  restart();
}

Id Consensus::leader() const {
  if (leads()) return id_;
  return leader_term_ == term() && host_.now() - leader_heard_ < silence_timeout ? leader_ : 0;
}

void Consensus::restart() {
  log_.sync();
  if (is_only_voter()) {
    if (!applier_.is_whole()) {
      fail(Code::corruption,
           "the store lacks the writes up to entry " + std::to_string(log_.base().index) +
               ", which the Raft log no longer has, and there is no other member to ask");
    }
    // libraft would lead again in the same term, though entries that it sent then may be lost.
    storage_.set_term(term() + 1, id_);
  }
  noted_synced_ = log_.last().index;
  noted_roster_ = 0;
  commit_ = std::max(commit_, std::min(applier_.applied().index, log_.last().index));
  raft_.emplace(id_, storage_.standing().directory, host_);
  carry_out(raft_->start(term(), storage_.standing().vote, log_.base_at(log_.base().index), &log_));
}

void Consensus::learn_term(Term term) {
  if (term <= this->term()) return;
  storage_.set_term(term, 0);
  restart();
}

void Consensus::tick() {
  if (!leads() && is_only_voter()) return restart();
  if (leads() || may_lead()) carry_out(raft_->tick());
}

void Consensus::sync() {
  log_.sync();
  if (noted_synced_ == log_.last().index) return;
  noted_synced_ = log_.last().index;
  carry_out(raft_->note_synced(noted_synced_));
}

void Consensus::submit(Entry entry) {
  entry.term = term();
  std::vector<Entry> entries;
  entries.push_back(std::move(entry));
  const bool was_idle = host_.now() - std::exchange(submitted_, host_.now()) >= tick_period;
  carry_out(raft_->submit(entries, was_idle), entries);
}

void Consensus::receive(const Envelope& envelope, Append& append) {
  // libraft's own answer would leave fields unset, which the sender might read in a later term.
  if (envelope.term < term()) return peers_.reply(envelope.from, Deposed{});
  if (envelope.term == term() && leads()) return;
  if (append.acknowledged > log_.last().index) {
    fail(Code::corruption, "the Raft log has lost entries: it had " +
                               std::to_string(append.acknowledged) +
                               ", and may have been put back from a copy" + replace_the_member);
  }
  leader_ = envelope.from;
  leader_term_ = envelope.term;
  leader_heard_ = host_.now();
  leader_base_ = append.base;
  skip_forgotten(append);
  if (log_.last().index == 0) append.entries.clear();
  const auto latest_roster = [&] {
    return Position{log_.roster_index(), log_.term_at(log_.roster_index())};
  };
  const Position roster = latest_roster();
  carry_out(raft_->receive(envelope.from, envelope.term, append), append.entries);
  if (latest_roster() == roster) return;
  // libraft misplaces a change that comes amid other entries, and can undo only one.
  restart();
  if (!leads()) carry_out(raft_->receive(envelope.from, envelope.term, append), append.entries);
}

// libraft would reject these for ever, though all up to the base is committed and so must match.
void Consensus::skip_forgotten(Append& append) const {
  const Position base = log_.base();
  if (append.previous.index >= base.index) return;
  const auto forgotten = std::min<Index>(base.index - append.previous.index, append.entries.size());
  append.entries.erase(append.entries.begin(),
                       append.entries.begin() + static_cast<std::ptrdiff_t>(forgotten));
  append.previous = base;
}

void Consensus::receive(const Envelope& envelope, Appended appended) {
  if (envelope.term != term() || !leads()) return learn_term(envelope.term);
  // A rejection may have been overtaken by news that the member has more.
  if (appended.rejected != 0) {
    if (appended.rejected <= match(envelope.from)) return;
    appended.last = std::max(appended.last, match(envelope.from));
  }
  carry_out(raft_->receive(envelope.from, envelope.term, appended));
}

void Consensus::receive(const Envelope& envelope, const VoteRequest& request) {
  // This member may be one that has lost its disk, unless the candidate knows its directory.
  if (peers_.is_new_founder() && request.last.index != first_index && envelope.to_directory == 0)
    return;
  if (log_.last().index == 0) return;
  if (!leads() && !may_lead()) return vote_by_proxy(envelope, request);
  carry_out(raft_->receive(envelope.from, envelope.term, request));
}

// A member must vote even if it has not heard that it may, or cannot lead. But libraft's refuses,
// and goes on trusting its last leader. So the request is put to one that has only the same term,
// vote and last entry.
void Consensus::vote_by_proxy(const Envelope& envelope, const VoteRequest& request) {
  if (leader() != 0 && !request.is_transfer) return;
  log_.sync();
  Raft proxy(id_, storage_.standing().directory, host_);
  const Roster both{0, {{id_, "", 0, true}, {envelope.from, "", 0, true}}};
  proxy.start(term(), storage_.standing().vote, {log_.last(), first_index, both}, nullptr);
  const Raft::Update update = proxy.receive(envelope.from, envelope.term, request);
  if (proxy.term() != term() || proxy.vote() != storage_.standing().vote) {
    storage_.set_term(proxy.term(), proxy.vote());
    restart();
  }
  for (const Raft::Outgoing& message : update.messages) send(message);
}

void Consensus::receive(const Envelope& envelope, const Vote& vote) {
  if (!raft_->is_candidate()) return;
  // libraft's refusal of a pre-vote does not tell the candidate how far behind its term is.
  if (!vote.is_granted) return learn_term(envelope.term);
  if (vote.term == (vote.is_trial ? term() + 1 : term()))
    carry_out(raft_->receive(envelope.from, envelope.term, vote));
}

void Consensus::receive(const Envelope& envelope, const TakeOver& take_over) {
  if (envelope.term != term() || !may_lead() || is_only_voter()) return;
  sync();
  carry_out(raft_->receive(envelope.from, envelope.term, take_over));
}

void Consensus::carry_out(const Raft::Update& update, const std::vector<Entry>& entries) {
  storage_.set_term(raft_->term(), raft_->vote());
  if (update.entries != 0) store(update, entries);
  commit_ = std::max(commit_, raft_->commit());
  // A leader's entries leave before it syncs them, so that all the disks work at once.
  for (const Raft::Outgoing& message : update.messages) send(message);
  if (noted_roster_ != log_.roster_index() && log_.roster_index() <= commit_) {
    noted_roster_ = log_.roster_index();
    carry_out(raft_->note_committed(noted_roster_, log_.roster()));
  }
}

void Consensus::store(const Raft::Update& update, const std::vector<Entry>& entries) {
  if (update.first_entry <= commit_) {
    fail(Code::corruption, "the leader's log differs from this one's at entry " +
                               std::to_string(update.first_entry) + ", which is committed");
  }
  if (update.first_entry <= log_.last().index) {
    log_.truncate(update.first_entry);
    noted_synced_ = std::min(noted_synced_, log_.last().index);
  }
  assert(update.first_entry == log_.last().index + 1);
  if (entries.empty()) return log_.append({term()});
  for (const Entry& entry : std::span(entries).last(update.entries)) log_.append(entry);
}

void Consensus::send(const Raft::Outgoing& message) {
  if (std::holds_alternative<Appended>(message.body) || std::holds_alternative<Vote>(message.body))
    return peers_.reply(message.to, message.body);
  const Seat& seat = *log_.roster().find(message.to);
  const auto* append = std::get_if<Append>(&message.body);
  append != nullptr ? send_entries(seat, *append, message.entries)
                    : peers_.send(seat, message.body);
}

void Consensus::send_entries(const Seat& seat, Append append, unsigned count) {
  append.base = log_.base();
  append.acknowledged = match(seat.id);
  // What is left out is as good as lost, and libraft sends it again when the member says so.
  const Index last = append.previous.index + (peers_.is_reachable(seat) ? count : 0);
  do {
    Body body = append;
    std::vector<Entry>& entries = std::get<Append>(body).entries;
    const bool is_congested = host_.is_congested(seat.address);
    for (std::size_t size_bytes = 0;
         !is_congested && append.previous.index < last && size_bytes < host_.limits.entry_bytes;) {
      const Entry& entry = entries.emplace_back(log_.read(++append.previous.index));
      append.previous.term = entry.term;
      size_bytes += entry.bytes.size();
    }
    peers_.send(seat, body);
    if (is_congested) return;
  } while (append.previous.index < last);
}

}  // namespace mckv::replica
