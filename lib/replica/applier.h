// Keeps the store up with the log: it applies the entries that are committed, installs images, and
// lets the log forget what the store holds durably. Whatever may take long is done aside.
#pragma once

#include "replica/storage.h"

namespace mckv::replica {

/// Only for the member's thread.
class Applier {
 public:
  Applier(Storage& storage, Host& host);

  [[nodiscard]] const Applied& applied() const { return applied_; }
  /// Whether the log can go on from the store. If not, the member needs an image, or is taking one.
  [[nodiscard]] bool is_whole() const {
    return !install_.is_running() && log_.base().index != 0 && applied_.index >= log_.base().index;
  }
  /// Whether the store is at `applied()`, and stays so until the next step.
  [[nodiscard]] bool is_still() const { return !apply_.is_running() && !install_.is_running(); }

  /// Goes some way towards `commit`. Returns whether it could go further at once.
  bool step(Index commit);
  /// Takes the image that has been received. The store must be still.
  void install();
  /// Shortens the log, if it is time to, and returns whether it has. It keeps more of what comes
  /// after `wanted`, which another member is about to need.
  bool trim(Index wanted);

 private:
  void apply(Index index, Entry entry);

  Storage& storage_;
  Log& log_ = storage_.log();
  StateMachine& machine_ = storage_.machine();
  Host& host_;

  Applied applied_;  // The state machine's own is a job's to change.
  Index read_;       // Past `applied_` if the entries between are parts.
  Joiner joiner_;
  Job apply_;
  Job install_;

  Job sync_;
  Index synced_ = 0;  // The store holds so much durably, once `sync_` has ended.
  std::uint64_t kept_bytes_;
  std::uint64_t store_bytes_ = 0;  // The job's.
};

}  // namespace mckv::replica
