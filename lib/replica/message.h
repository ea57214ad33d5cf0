// What members say to each other. Each message is one frame: an envelope, and then a body.
#pragma once

#include <variant>

#include "replica/entry.h"

namespace mckv::replica {

/// Who a message is from and for, and how its sender is.
struct Envelope {
  Stamp founding = 0;
  Stamp group = 0;
  Id from = 0;
  Stamp from_directory = 0;
  std::string address;  ///< For the reply.
  Id to = 0;
  Stamp to_directory = 0;  ///< 0 if the sender does not know it.
  Term term = 0;
  Time clock{};
  bool is_whole = false;  ///< Its store is one that its log can go on from.

  static auto fields(auto& self) {
    return std::tie(self.founding, self.group, self.from, self.from_directory, self.address,
                    self.to, self.to_directory, self.term, self.clock, self.is_whole);
  }
};

// Raft's own messages. Their term is the envelope's.

struct Append {
  Position previous;
  Index commit = 0;
  Position base;           ///< A member that lacks this entry needs an image.
  Index acknowledged = 0;  ///< What the receiver has told this leader that it has.
  std::vector<Entry> entries{};

  static auto fields(auto& self) {
    return std::tie(self.previous, self.commit, self.base, self.acknowledged, self.entries);
  }
};

struct Appended {
  Index rejected = 0;
  Index last = 0;

  static auto fields(auto& self) { return std::tie(self.rejected, self.last); }
};

struct VoteRequest {
  Position last;
  bool is_trial = false;     ///< A pre-vote, for the next term.
  bool is_transfer = false;  ///< The leader has asked for this election.

  static auto fields(auto& self) { return std::tie(self.last, self.is_trial, self.is_transfer); }
};

struct Vote {
  Term term = 0;  ///< Of the election.
  bool is_trial = false;
  bool is_granted = false;

  static auto fields(auto& self) { return std::tie(self.term, self.is_trial, self.is_granted); }
};

struct TakeOver {
  Position last;

  static auto fields(auto& self) { return std::tie(self.last); }
};

/// The answer to a leader of an earlier term.
struct Deposed {
  static auto fields(auto& /*self*/) { return std::tie(); }
};

// Changes of members.

/// Asks who is at an address, before it is given a seat.
struct Invitation {
  static auto fields(auto& /*self*/) { return std::tie(); }
};

struct Greeting {
  bool is_of_another_group = false;

  static auto fields(auto& self) { return std::tie(self.is_of_another_group); }
};

/// From a leader that was told to remove itself, and has handed over the lead.
struct Resignation {
  Index roster_index = 0;  ///< It counts only against this roster.

  static auto fields(auto& self) { return std::tie(self.roster_index); }
};

struct Release {
  static auto fields(auto& /*self*/) { return std::tie(); }
};

// Images. The receiver asks for each piece.

struct Fetch {
  Stamp copy = 0;  ///< Chosen by the receiver, for each try.
  std::uint64_t offset = 0;
  Index base = 0;  ///< Of its log. An earlier image is of no use.

  static auto fields(auto& self) { return std::tie(self.copy, self.offset, self.base); }
};

struct Piece {
  Stamp copy = 0;
  Stamp image = 0;  ///< Chosen by the sender, which may have started again.
  std::uint64_t offset = 0;
  bool is_last = false;
  std::string bytes{};  ///< Empty while the sender is still reading them.

  static auto fields(auto& self) {
    return std::tie(self.copy, self.image, self.offset, self.is_last, self.bytes);
  }
};

using Body = std::variant<Append, Appended, VoteRequest, Vote, TakeOver, Deposed, Invitation,
                          Greeting, Resignation, Release, Fetch, Piece>;

struct Message {
  Envelope envelope;
  Body body;

  static auto fields(auto& self) { return std::tie(self.envelope, self.body); }
};

/// From the body of a frame. None if it is malformed, or says what no member would.
std::optional<Message> parse_message(std::string_view bytes);

}  // namespace mckv::replica
