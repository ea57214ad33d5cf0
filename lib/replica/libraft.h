// libraft's headers, which do not declare their linkage, and what its C interface needs around it.
#pragma once

#include <mckv/status.h>
#include <uv.h>

extern "C" {
#include <raft.h>
#include <raft/uv.h>
}

#include <span>
#include <string>
#include <string_view>

namespace mckv::replica {

/// A failure of libraft while `doing` something. `detail` is its own message, which may be empty.
inline Status raft_failure(int error, std::string_view doing, std::string_view detail = {}) {
  Code code = Code::io_error;
  if (error == RAFT_NOSPACE || error == RAFT_NOMEM) code = Code::no_space;
  if (error == RAFT_CORRUPT || error == RAFT_MALFORMED) code = Code::corruption;
  if (error == RAFT_NAMETOOLONG) code = Code::invalid_argument;
  return {code,
          std::string(doing).append(": ").append(detail.empty() ? raft_strerror(error) : detail)};
}

// What libraft keeps in public fields, but has no function to ask for.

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
