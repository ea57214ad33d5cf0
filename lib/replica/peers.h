// The other members, as this one hears them: which messages are its group's, where replies go, who
// is there, and what their clocks say.
//
// Three stamps keep strangers out. The *founding* tells groups with different founders apart, and
// the roster's *group* those with the same. A seat's *directory* tells a member from one that has
// its id and has lost its disk, and with it its votes and its entries.
#pragma once

#include <map>

#include "replica/applier.h"
#include "replica/message.h"

namespace mckv::replica {

/// Only for the member's thread.
class Peers {
 public:
  Peers(Member self, Storage& storage, const Applier& applier, Host& host)
      : self_(std::move(self)), storage_(storage), applier_(applier), host_(host) {}

  [[nodiscard]] const Member& self() const { return self_; }
  /// Whether this member has founded a group, and has yet to hear from a leader. So it would seem
  /// to a member that has lost its disk.
  [[nodiscard]] bool is_new_founder() const;

  /// Whether the message is for this member, from its group. It answers an invitation. It fails if
  /// the group knows this member by another directory.
  bool admit(const Message& message);

  /// To the holder of a seat.
  void send(const Seat& seat, const Body& body);
  /// To whoever was last admitted under that id.
  void reply(Id id, const Body& body);
  /// Of a member that has been admitted.
  [[nodiscard]] const std::string& address_of(Id id) const { return contacts_.at(id).address; }

  /// The stamp of the directory that holds a seat, as far as is known; or 0.
  [[nodiscard]] Stamp directory_of(const Seat& seat) const;
  /// The last envelope from the holder of a seat, if it has been heard lately.
  [[nodiscard]] const Envelope* heard(const Seat& seat) const;
  [[nodiscard]] bool is_reachable(const Seat& seat) const {
    return seat.id == self_.id || heard(seat) != nullptr;
  }

  /// The time that follows `previous`. It is one that the clocks of a majority have reached, and
  /// goes back only if those of a majority are well behind it.
  [[nodiscard]] Time agreed_time(Time previous) const;

 private:
  struct Contact : Envelope {
    Instant arrived;
  };

  [[nodiscard]] bool is_of_another_group(const Envelope& envelope) const;
  void require_not_replaced(const Message& message) const;

  Member self_;
  Storage& storage_;
  const Applier& applier_;
  Host& host_;
  std::map<Id, Contact> contacts_;
};

}  // namespace mckv::replica
