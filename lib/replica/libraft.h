// libraft's core, which has no I/O, with our values in and out. It uses only libraft's public
// calls.
#pragma once

#include <memory>

#include "replica/host.h"
#include "replica/log.h"
#include "replica/message.h"

struct raft;
struct raft_event;

namespace mckv::replica {

/// One run of a Raft server, from a start. For one thread.
class Raft {
 public:
  /// A message to send. An append has no entries yet, and wants `entries` of them.
  struct Outgoing {
    Id to;
    Body body;
    unsigned entries = 0;
  };
  /// What must be done after an event, once the term and the vote are durable.
  struct Update {
    /// So many of the event's entries, its last ones, go into the log from that index on. If the
    /// event had none, it is a blank.
    unsigned entries = 0;
    Index first_entry = 0;
    std::vector<Outgoing> messages;
  };

  Raft(Id id, Stamp directory, Host& host);
  Raft(const Raft&) = delete;
  Raft& operator=(const Raft&) = delete;
  ~Raft();

  /// With no `log`, there are no entries after the base.
  Update start(Term term, Id vote, const Base& base, const Log* log);
  /// Takes one of Raft's own messages.
  Update receive(Id from, Term term, const Body& body);
  /// With `to_all`, even a member that is being probed is sent them at once.
  Update submit(const std::vector<Entry>& entries, bool to_all);
  Update note_synced(Index index);
  Update note_committed(Index index, const Roster& roster);
  Update note_trimmed(const Base& base);
  /// A leader sends a heartbeat to every member.
  Update tick();
  Update transfer(Id id);

  [[nodiscard]] Term term() const;
  [[nodiscard]] Id vote() const;
  /// It may go back.
  [[nodiscard]] Index commit() const;
  [[nodiscard]] bool leads() const;
  [[nodiscard]] bool is_candidate() const;
  [[nodiscard]] bool is_transferring() const;
  /// How much of this leader's log a member is known to have; 0 if this is not a leader.
  [[nodiscard]] Index match(Id id) const;

 private:
  Update step(raft_event& event, bool to_all = false);
  /// libraft goes by ids alone, and would lead at once if it took itself for the only voter.
  [[nodiscard]] Roster without_namesake(Roster roster) const;

  Id id_;
  Stamp directory_;
  Host& host_;
  std::unique_ptr<raft> raft_;
};

}  // namespace mckv::replica
