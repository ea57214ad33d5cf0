// libraft's headers, which do not declare their linkage, and what its C interface needs around it.
#pragma once

#include <mckv/status.h>
#include <uv.h>

extern "C" {
#include <raft.h>
#include <raft/uv.h>
}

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

}  // namespace mckv::replica
