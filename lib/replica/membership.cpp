#include "replica/membership.h"

#include "replica/coding.h"

namespace mckv::replica {
namespace {

/// For a new member to answer at all.
constexpr std::chrono::seconds invitation_timeout{30};

}  // namespace

void Membership::submit(Change change) {
  if (call_) return change.answer.set_value({Code::busy, "the members are being changed"});
  call_.emplace(Call{std::move(change), host_.now()});
}

std::vector<MemberState> Membership::members() const {
  std::vector<MemberState> members;
  for (const Seat& seat : log_.roster().seats) {
    const Envelope* heard = peers_.heard(seat);
    const Index held = heard != nullptr && !heard->is_whole ? 0 : consensus_.match(seat.id);
    members.push_back({{seat.id, seat.address},
                       seat.votes,
                       peers_.is_reachable(seat),
                       consensus_.commit() - std::min(held, consensus_.commit())});
  }
  return members;
}

bool Membership::lead() {
  if (stamp() || promote()) return true;
  if (resigned_from_ == log_.roster_index() && remove(resigner_)) return true;
  if (!call_) return false;
  if (call_->kind == Change::Kind::add) return step_adding();
  return call_->kind == Change::Kind::remove ? step_removing() : step_transferring();
}

bool Membership::stamp() {
  const Roster& roster = log_.roster();
  const auto stamped = [&](Seat seat) {
    if (seat.id == self())
      return Seat{seat.id, peers_.self().address, storage_.standing().directory, seat.votes};
    seat.directory = peers_.directory_of(seat);
    return seat;
  };
  if (roster.group != 0 && std::ranges::equal(roster.seats, roster.seats, {}, stamped))
    return false;
  Roster next{roster.group != 0 ? roster.group : host_.random(), {}};
  std::ranges::transform(roster.seats, std::back_inserter(next.seats), stamped);
  return propose(next);
}

bool Membership::is_keeping_up(const Seat& seat) const {
  const Envelope* heard = peers_.heard(seat);
  return heard != nullptr && heard->is_whole &&
         consensus_.match(seat.id) >= std::max(commit_at_tick_, log_.roster_index());
}

bool Membership::promote() {
  const std::vector<Seat>& seats = log_.roster().seats;
  const auto ready = std::ranges::find_if(
      seats, [&](const Seat& seat) { return !seat.votes && is_keeping_up(seat); });
  if (ready == seats.end()) return false;
  Roster next = log_.roster();
  next.seats[static_cast<std::size_t>(ready - seats.begin())].votes = true;
  return propose(next);
}

bool Membership::step_adding() {
  const Member& member = call_->member;
  for (const Seat& seat : log_.roster().seats) {
    if ((seat.id == member.id) != (seat.address == member.address))
      return answer({Code::invalid_argument,
                     "the group already has " + name_of(seat.id) + " at " + seat.address});
  }
  const auto waited = host_.now() - call_->began;
  if (const Seat* seat = log_.roster().find(member.id)) {
    if (call_->directory != 0 && !seat->admits(call_->directory))
      return answer(
          {Code::invalid_argument, "the group knows " + name_of(member.id) +
                                       " by another directory; remove it, and then add this one"});
    call_->has_acted = true;
    // One that is down keeps its vote. The wait is for an answer from another in its place.
    return seat->votes && (call_->directory != 0 || waited >= silence_timeout) && answer({});
  }
  if (call_->directory == 0) {
    return waited >= invitation_timeout &&
           answer({Code::io_error,
                   name_of(member.id) + " at " + member.address +
                       " does not answer: it is down, cannot be reached, or runs mckv 1.1"});
  }
  call_->has_acted = true;
  Roster next = log_.roster();
  next.seats.push_back({member.id, member.address, call_->directory, false});
  return propose(next);
}

bool Membership::step_removing() {
  const Id id = call_->member.id;
  if (log_.roster().find(id) == nullptr)
    return answer(call_->has_acted ? Status()
                                   : Status(Code::not_found, "there is no " + name_of(id)));
  if (log_.roster().gives_vote_to(id) && log_.roster().voters() == 1)
    return answer({Code::invalid_argument, "the last member cannot be removed"});
  const bool acts = remove(id);
  call_->has_acted |= acts;
  return acts;
}

bool Membership::remove(Id id) {
  Roster next = log_.roster();
  std::erase_if(next.seats, [&](const Seat& seat) { return seat.id == id; });
  // Otherwise the change could not be committed, and nor could anything after it.
  const auto present = std::ranges::count_if(
      next.seats, [&](const Seat& seat) { return seat.votes && peers_.is_reachable(seat); });
  if (static_cast<std::size_t>(present) < next.majority()) return false;
  return id == self() ? hand_over(0) : propose(next);
}

bool Membership::step_transferring() {
  const Id id = call_->member.id;
  const Roster& roster = log_.roster();
  if (id == self()) return answer({});
  if (id != 0 && roster.find(id) == nullptr)
    return answer({Code::not_found, "there is no " + name_of(id)});
  if (id != 0 && !roster.gives_vote_to(id))
    return answer({Code::invalid_argument, name_of(id) + " has no vote yet"});
  if (call_->has_acted) return answer({Code::io_error, name_of(id) + " did not take the lead"});
  if (id == 0 && std::ranges::none_of(roster.seats, [&](const Seat& seat) {
        return seat.votes && peers_.heard(seat);
      }))
    return answer({Code::busy, "no other member can take the lead"});
  return hand_over(id);
}

bool Membership::hand_over(Id id) {
  const Seat* best = nullptr;
  for (const Seat& seat : log_.roster().seats) {
    if ((id != 0 && seat.id != id) || !seat.votes || !is_keeping_up(seat)) continue;
    if (best == nullptr || consensus_.match(seat.id) > consensus_.match(best->id)) best = &seat;
  }
  if (best == nullptr) return false;
  // Writes wait while it gets the last few entries.
  if (consensus_.match(best->id) != log_.last().index) return true;
  call_->has_acted = true;
  consensus_.transfer(best->id);
  return true;
}

bool Membership::propose(const Roster& roster) {
  consensus_.submit({0, Entry::Kind::roster, {}, encode(roster)});
  return true;
}

void Membership::receive(const Envelope& envelope, const Greeting& greeting) {
  if (!call_ || call_->kind != Change::Kind::add || envelope.address != call_->member.address)
    return;
  if (greeting.is_of_another_group) {
    answer({Code::invalid_argument,
            name_of(envelope.from) + " at " + envelope.address +
                " belongs to another group; a new member is started with Replica::join"});
  } else if (envelope.from != call_->member.id) {
    answer({Code::invalid_argument, "the one at " + envelope.address + " is " +
                                        name_of(envelope.from) + ", not " +
                                        name_of(call_->member.id)});
  } else {
    call_->directory = envelope.from_directory;
  }
}

void Membership::receive(const Envelope& envelope, const Resignation& resignation) {
  if (!consensus_.leads()) return;
  const Index index = log_.roster_index();
  if (index == resignation.roster_index) {
    resigner_ = envelope.from;
    resigned_from_ = index;
  } else if (index > resignation.roster_index && index <= consensus_.commit() &&
             log_.roster().find(envelope.from) == nullptr) {
    peers_.reply(envelope.from, Release{});
  }
}

void Membership::receive(const Envelope& /*envelope*/, const Release& /*release*/) {
  if (is_resigning()) answer({});
}

void Membership::tick() {
  commit_at_tick_ = consensus_.commit();
  if (!consensus_.leads()) resigned_from_ = 0;
  if (!call_) return;
  if (call_->kind == Change::Kind::add && call_->directory == 0)
    peers_.send({call_->member.id, call_->member.address}, Invitation{});
  if (!is_resigning() || !call_->has_acted || consensus_.leads()) return;
  for (const Seat& seat : log_.roster().seats) {
    if (seat.id != self()) peers_.send(seat, Resignation{log_.roster_index()});
  }
}

void Membership::settle() {
  if (!call_) return;
  const Id leader = consensus_.leader();
  const bool has_handed_over =
      call_->has_acted && (is_resigning() || call_->kind == Change::Kind::transfer);
  if (!consensus_.leads() && !has_handed_over)
    return abandon({Code::busy, "the member has lost the lead"});
  if (call_->kind == Change::Kind::transfer && leader != 0 && leader != self()) {
    const bool is_wanted = call_->member.id == 0 || call_->member.id == leader;
    answer(is_wanted ? Status()
                     : Status(Code::io_error, name_of(leader) + " took the lead instead"));
  } else if (host_.now() - call_->began >= call_->timeout) {
    abandon({Code::busy, call_->kind == Change::Kind::remove
                             ? "too few of the other members can be reached"
                             : name_of(call_->member.id) + " has not caught up in time"});
  }
}

void Membership::abandon(const Status& reason) {
  if (!call_) return;
  answer(call_->has_acted
             ? Status(Code::io_error, "the change may be incomplete: " + reason.message())
             : reason);
}

bool Membership::answer(const Status& status) {
  call_->answer.set_value(status);
  call_.reset();
  return false;
}

}  // namespace mckv::replica
