// What libraft keeps in public fields, but has no function to ask for.
#pragma once

#include <span>

#include "replica/libraft.h"

namespace mckv::replica {

/// The members, by the latest configuration in the log, whether or not that is committed.
inline std::span<const raft_server> servers_of(const struct raft& raft) {
  return {raft.configuration.servers, raft.configuration.n};
}

/// The term of an entry in libraft's log, which is a ring in memory; or 0 if the log lacks it.
inline raft_term term_at(struct raft& raft, raft_index index) {
  const raft_log& log = raft.log;
  if (index == log.snapshot.last_index) return log.snapshot.last_term;
  if (index <= log.offset || index > raft_last_index(&raft) || log.size == 0) return 0;
  return log.entries[(log.front + (index - log.offset - 1)) % log.size].term;
}

}  // namespace mckv::replica
