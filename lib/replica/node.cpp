#include "replica/node.h"

#include "replica/failure.h"

namespace mckv::replica {
namespace {

/// The member that is to take over may be closing too.
constexpr auto retire_timeout = 3 * tick_period;

/// The others would go on calling the old address, where a member of another group may now be.
const Member& at_own_address(const Member& self, Storage& storage) {
  const Roster& roster = storage.log().roster();
  const Seat* seat = roster.find(self.id, storage.standing().directory);
  if (seat == nullptr || seat->address == self.address || roster.seats.size() == 1) return self;
  fail(Code::invalid_argument, "the directory is that of " + name_of(self.id) + " at " +
                                   seat->address + ", not at " + self.address +
                                   "; is it another group's?");
}

}  // namespace

Node::Node(const Member& self, Disk& disk, StateMachine& machine, Host& host)
    : host_(host),
      storage_(disk, machine, host.limits),
      peers_(at_own_address(self, storage_), storage_, applier_, host) {}

void Node::receive(std::string_view bytes) {
  std::optional<Message> message = parse_message(bytes);
  if (!message || !peers_.admit(*message)) return;
  const auto offer = [&](auto& part) {
    std::visit(
        [&](auto& body) {
          if constexpr (requires { part.receive(message->envelope, body); })
            part.receive(message->envelope, body);
        },
        message->body);
  };
  offer(consensus_);
  offer(membership_);
  offer(sender_);
  offer(receiver_);
}

void Node::submit(Change change) {
  consensus_.leads() ? membership_.submit(std::move(change))
                     : change.answer.set_value(not_leader());
}

Instant Node::turn() {
  consensus_.sync();
  if (host_.now() >= next_tick_) tick();
  const bool is_behind = applier_.step(consensus_.commit());
  receiver_.step();
  sender_.step();
  proposer_.settle();
  membership_.settle();
  const Index commit = consensus_.commit();
  consensus_.leads() ? lead() : proposer_.refuse_waiting(not_leader());
  consensus_.sync();
  if (is_behind || proposer_.has_parts() || consensus_.commit() != commit) return host_.now();
  return std::min(next_tick_, proposer_.deadline());
}

void Node::tick() {
  next_tick_ = host_.now() + tick_period;
  consensus_.tick();
  membership_.tick();
  Log& log = storage_.log();
  if (std::exchange(last_at_tick_, log.last().index) == log.last().index) log.sync_mark();
  Index wanted = sender_.least_index();
  for (const Seat& seat : log.roster().seats) {
    if (peers_.heard(seat) != nullptr && consensus_.match(seat.id) >= log.base().index)
      wanted = std::min(wanted, consensus_.match(seat.id));
  }
  if (applier_.trim(wanted)) consensus_.note_trimmed();
}

void Node::lead() {
  if (consensus_.is_transferring()) return;
  if (proposer_.has_parts()) return proposer_.submit_parts();
  const Position last = storage_.log().last();
  if (last.term != consensus_.term()) {
    // A leader knows what is committed only once an entry of its own is. A group's very first
    // names the founders that voted, so that they may do so again.
    if (last.index != first_index || !membership_.stamp()) consensus_.submit({});
  } else if (applier_.applied().index == last.index && !membership_.lead()) {
    proposer_.propose();
  }
}

std::future<Status> Node::retire(const Status& reason) {
  proposer_.refuse_waiting(reason);
  membership_.abandon(reason);
  std::promise<Status> promise;
  std::future<Status> answer = promise.get_future();
  submit(Change{Change::Kind::transfer, Member(), retire_timeout, std::move(promise)});
  return answer;
}

void Node::stop(const Status& reason) noexcept {
  // If there is no memory for an answer, the caller finds its promise broken instead.
  std::ignore = guarded([&] {
    proposer_.abandon(reason);
    proposer_.refuse_waiting(reason);
    membership_.abandon(reason);
    if (reason.code() == Code::closed) storage_.log().sync_mark();
  });
}

std::optional<Member> Node::leader() const {
  const Id id = consensus_.leader();
  if (id == 0) return std::nullopt;
  return consensus_.leads() ? peers_.self() : Member{id, peers_.address_of(id)};
}

Result<std::vector<MemberState>> Node::members() const {
  if (!consensus_.leads()) return not_leader();
  return membership_.members();
}

Status Node::not_leader() const {
  if (const std::optional<Member> known = leader())
    return {Code::busy, "the leader is " + name_of(known->id) + " at " + known->address};
  std::string text = "this member is not the leader, and knows of none";
  if (old_member_ != 0)
    text +=
        "; it has refused " + name_of(old_member_) + ", which runs mckv 1.1 and must be upgraded";
  return {Code::busy, text};
}

}  // namespace mckv::replica
