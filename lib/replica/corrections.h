// Three faults of libraft 0.15 that could lose a write or crash a member, corrected from outside.
// Each has a test that fails without its correction.
//
// 1. A leader commits any entry that a majority holds, even one of an earlier term, which a later
//    leader may still overwrite (figure 8 of the Raft paper). So an acknowledgement that could do
//    that is dropped, as the network might have dropped it. The leader's first entry of its own
//    term then commits all that come before it.
// 2. A follower acknowledges its whole log, even a tail that an earlier leader left. So each
//    acknowledgement is cut down to what the present leader has shown to match.
// 3. To undo a change of members that is overwritten, libraft reads the former configuration from
//    the log, though a snapshot may have replaced it. So a copy is kept, and put back first.
#pragma once

#include <mckv/replica.h>

#include <vector>

#include "replica/libraft.h"

namespace mckv::replica {

/// Only for the event loop's thread.
class Corrections {
 public:
  explicit Corrections(struct raft& raft) : raft_(raft) {}

  /// Call it before anything that may append to the log.
  void observe();
  /// The index of a leader's first entry in its term, once it has been observed to lead.
  [[nodiscard]] raft_index term_start() const { return term_start_; }

  /// Call it as a message arrives. Returns false if libraft must not see it, and then the message
  /// owns no memory.
  bool admit(const raft_message& message);
  /// Call it as a message leaves.
  void amend(raft_message& message) const;

 private:
  struct Server {
    Member member;
    int role;
  };

  void note_match(raft_term term, raft_index index);
  [[nodiscard]] bool overwrites_change(const raft_append_entries& append) const;
  void undo_change();

  struct raft& raft_;
  raft_term led_term_ = 0;
  raft_index term_start_ = 0;
  raft_term matched_term_ = 0;
  raft_index matched_ = 0;  // Up to here the log is that of the leader of `matched_term_`.
  std::vector<Server> committed_;
  raft_index committed_index_ = 0;
};

}  // namespace mckv::replica
