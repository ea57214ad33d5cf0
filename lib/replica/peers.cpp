#include "replica/peers.h"

#include "replica/coding.h"

namespace mckv::replica {
namespace {

/// Another's clock seems behind by the time that its message took. Within this it agrees.
constexpr std::chrono::milliseconds clock_tolerance{100};
/// The time stands still, rather than go back by less.
constexpr std::chrono::seconds least_set_back{10};

/// These tell the sender nothing that it did not ask for.
bool is_reply(const Body& body) {
  return std::holds_alternative<Appended>(body) || std::holds_alternative<Vote>(body) ||
         std::holds_alternative<Deposed>(body) || std::holds_alternative<Fetch>(body);
}

}  // namespace

bool Peers::is_new_founder() const {
  return storage_.log().last().index == first_index &&
         storage_.standing().founding != founding_of_1_1;
}

bool Peers::admit(const Message& message) {
  const Envelope& envelope = message.envelope;
  const Standing& standing = storage_.standing();
  const bool is_named = envelope.to_directory == standing.directory;
  if (std::holds_alternative<Invitation>(message.body)) {
    send({envelope.from, envelope.address, envelope.from_directory},
         Greeting{standing.founding != 0 && is_of_another_group(envelope)});
    return false;
  }
  if (envelope.to != self_.id) return false;
  if (std::holds_alternative<Greeting>(message.body)) return is_named;
  if (envelope.from == self_.id) return false;
  if (!is_named && envelope.to_directory != 0) {
    require_not_replaced(message);
    return false;
  }
  if (standing.founding == 0 && is_named) storage_.set_founding(envelope.founding);
  if (is_reply(message.body)) {
    // A member that is behind may not have the group's stamp yet.
    const Seat* seat = storage_.log().roster().find(envelope.from);
    if (!is_named || envelope.founding != standing.founding ||
        (seat != nullptr && !seat->admits(envelope.from_directory)))
      return false;
  } else if (is_of_another_group(envelope)) {
    return false;
  }
  contacts_[envelope.from] = {envelope, host_.now()};
  return true;
}

bool Peers::is_of_another_group(const Envelope& envelope) const {
  // A roster that is not committed may yet give way to that of another first leader.
  const Stamp group = storage_.log().roster_at(applier_.applied().index).group;
  return envelope.founding != storage_.standing().founding ||
         (group != 0 && envelope.group != group);
}

void Peers::require_not_replaced(const Message& message) const {
  const Envelope& envelope = message.envelope;
  const Roster& roster = storage_.log().roster();
  const Seat* seat = roster.find(envelope.from);
  // A lone founder that has lost its disk founds the group anew, until the first one's leader
  // calls.
  const bool has_founded_again = std::holds_alternative<Append>(message.body) &&
                                 roster.group != 0 && envelope.group != roster.group;
  const bool has_same_founders =
      envelope.founding == storage_.standing().founding && envelope.founding != founding_of_1_1;
  const bool is_founder = seat != nullptr && seat->address == envelope.address;
  const bool is_replaced =
      is_new_founder() ? has_same_founders || is_founder : has_same_founders && has_founded_again;
  if (!is_replaced) return;
  fail(Code::invalid_argument,
       "its directory is new, but " + name_of(envelope.from) +
           " knows it by an earlier one, whose votes and writes this one lacks" +
           replace_the_member);
}

void Peers::send(const Seat& seat, const Body& body) {
  const Standing& standing = storage_.standing();
  const Envelope envelope{standing.founding,
                          storage_.log().roster().group,
                          self_.id,
                          standing.directory,
                          self_.address,
                          seat.id,
                          seat.directory,
                          standing.term,
                          host_.time_of_day(),
                          applier_.is_whole()};
  host_.send(seat.address, frame_of(envelope, body));
}

void Peers::reply(Id id, const Body& body) {
  const Contact& contact = contacts_.at(id);
  send({id, contact.address, contact.from_directory}, body);
}

Stamp Peers::directory_of(const Seat& seat) const {
  const auto found = contacts_.find(seat.id);
  return seat.directory != 0 || found == contacts_.end() ? seat.directory
                                                         : found->second.from_directory;
}

const Envelope* Peers::heard(const Seat& seat) const {
  const auto found = contacts_.find(seat.id);
  if (found == contacts_.end()) return nullptr;
  const Contact& contact = found->second;
  return seat.admits(contact.from_directory) && host_.now() - contact.arrived < silence_timeout
             ? &contact
             : nullptr;
}

Time Peers::agreed_time(Time previous) const {
  const Roster& roster = storage_.log().roster();
  const Time own = host_.time_of_day();
  std::vector<Time> clocks;
  for (const Seat& seat : roster.seats) {
    if (!seat.votes || !is_reachable(seat)) continue;
    if (seat.id == self_.id) {
      clocks.push_back(own);
      continue;
    }
    const Contact& contact = contacts_.at(seat.id);
    const Time clock =
        std::min(contact.clock, Time::max() - silence_timeout) + (host_.now() - contact.arrived);
    clocks.push_back(clock <= own && clock >= own - clock_tolerance ? own : clock);
  }
  if (clocks.size() < roster.majority()) return previous;
  std::ranges::sort(clocks);
  const Time reached = clocks[clocks.size() - roster.majority()];
  const Time not_passed = clocks[roster.majority() - 1];
  return not_passed < previous - least_set_back ? std::max(not_passed, Time())
                                                : std::max(previous, reached);
}

}  // namespace mckv::replica
