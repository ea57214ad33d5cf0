// Stands between libraft and its disk and network. libraft carries on after a write to its disk has
// failed, and tells nobody; here the failure stops the member, which then sends nothing more. Each
// message also passes through `Corrections`.
#pragma once

#include "replica/corrections.h"
#include "replica/failure.h"
#include "replica/libraft.h"

namespace mckv::replica {

/// Only for the event loop's thread.
class IoGuard {
 public:
  /// Make it after `raft_init` and before `raft_start`, and keep it until `raft` has closed. It
  /// takes `raft.data` for itself.
  IoGuard(struct raft& raft, Health& health, Corrections& corrections);
  IoGuard(const IoGuard&) = delete;
  IoGuard& operator=(const IoGuard&) = delete;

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

  struct raft& raft_;
  Health& health_;
  Corrections& corrections_;
  raft_io inner_;  // The functions that were replaced.
  raft_io_recv_cb receive_ = nullptr;
  bool closing_ = false;
};

}  // namespace mckv::replica
