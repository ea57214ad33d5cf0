// Stands between libraft and its disk and network, to make up for two things in libraft 0.15.
//
// It carries on after a write to its disk has failed, and tells nobody. Here the failure stops the
// member, which sends nothing more.
//
// Its leader commits any entry that a majority holds, even one of an earlier term, which a later
// leader may still overwrite (figure 8 of the Raft paper). Here an acknowledgement that could
// commit such an entry alone is dropped, as the network might have dropped it. The leader's first
// entry of its own term then commits all that come before it.
#pragma once

#include "replica/failure.h"
#include "replica/libraft.h"

namespace mckv::replica {

/// Only for the event loop's thread.
class IoGuard {
 public:
  /// Make it after `raft_init` and before `raft_start`, and keep it until `raft` has closed. It
  /// takes `raft.data` for itself.
  IoGuard(struct raft& raft, Health& health);
  IoGuard(const IoGuard&) = delete;
  IoGuard& operator=(const IoGuard&) = delete;

  /// The index of the leader's first entry in its term. Call it before appending that entry.
  raft_index term_start();
  /// Call it before `raft_close`. A snapshot that is still being made is then not stored.
  void close() { closing_ = true; }

 private:
  template <class Request>
  struct Relay;

  static IoGuard& of(raft_io* io);
  void guard_disk(raft_io& io);
  void guard_network(raft_io& io);
  /// Returns `error`.
  int note(int error, const char* doing) noexcept;
  bool could_commit_too_soon(const raft_message& message);

  struct raft& raft_;
  Health& health_;
  raft_io inner_;  // The functions that were replaced.
  raft_io_recv_cb receive_ = nullptr;
  raft_term led_term_ = 0;
  raft_index term_start_ = 0;
  bool closing_ = false;
};

}  // namespace mckv::replica
