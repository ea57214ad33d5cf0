#include "replica/fsm.h"

#include <algorithm>
#include <climits>

namespace mckv::replica {
namespace {

/// About what libraft spends on an entry beside its bytes.
constexpr std::size_t entry_overhead_bytes = 128;
/// A store that is too large is not scanned again for this long.
constexpr raft_time measure_interval_ms = 2000;

Fsm& fsm_of(raft_fsm* callbacks) { return *static_cast<Fsm*>(callbacks->data); }

std::string_view view_of(const raft_buffer& buffer) {
  return {static_cast<const char*>(buffer.base), buffer.len};
}

}  // namespace

raft_buffer to_raft_buffer(const Message& message) {
  const raft_buffer buffer{raft_malloc(message.size_bytes()), message.size_bytes()};
  if (buffer.base == nullptr) throw std::bad_alloc();
  message.write(static_cast<char*>(buffer.base));
  return buffer;
}

Fsm::Fsm(struct raft& raft, StateMachine& machine, Health& health, const Limits& limits)
    : raft_(raft), machine_(machine), health_(health), limits_(limits) {
  callbacks_.version = 3;
  callbacks_.data = this;
  // Once one entry has failed, so does every later one: none is ever skipped.
  callbacks_.apply = [](raft_fsm* callbacks, const raft_buffer* entry, void** result) {
    Fsm& self = fsm_of(callbacks);
    *result = nullptr;
    return self.health_.attempt([&] { self.apply(view_of(*entry)); }) ? 0 : RAFT_SHUTDOWN;
  };
  callbacks_.restore = [](raft_fsm* callbacks, raft_buffer* snapshot) {
    Fsm& self = fsm_of(callbacks);
    if (!self.health_.attempt([&] { self.restore(view_of(*snapshot)); })) return RAFT_SHUTDOWN;
    raft_free(snapshot->base);  // It becomes ours only on success.
    return 0;
  };
  callbacks_.snapshot = [](raft_fsm* callbacks, raft_buffer** buffers, unsigned* count) {
    Fsm& self = fsm_of(callbacks);
    if (const int refusal = self.begin_snapshot()) return refusal;
    *buffers = &self.saving_->buffer;
    *count = 1;
    return 0;
  };
  callbacks_.snapshot_async = [](raft_fsm* callbacks, raft_buffer**, unsigned*) {
    return fsm_of(callbacks).save();
  };
  callbacks_.snapshot_finalize = [](raft_fsm* callbacks, raft_buffer** buffers, unsigned* count) {
    fsm_of(callbacks).end_snapshot();
    *buffers = nullptr;
    *count = 0;
    return 0;
  };
}

Status Fsm::room() const {
  if (!too_large_) return {};
  return {Code::no_space, "the group holds more than the " +
                              std::to_string(limits_.snapshot_bytes) +
                              " bytes that fit in a snapshot (max_replica_bytes); erase some keys"};
}

bool Fsm::holds_back_puts() const {
  return saving_ && !too_large_ &&
         saving_bound_bytes_ + logged_bytes_ > limits_.snapshot_bytes + 2 * limits_.log_bytes;
}

void Fsm::apply(std::string_view entry) {
  // libraft does not pass the index, but it applies in order and counts an entry only afterwards.
  machine_.apply(raft_last_applied(&raft_) + 1, entry);
  logged_bytes_ += entry.size() + entry_overhead_bytes;
  ++logged_entries_;
  // libraft's own rule counts entries, whatever their size.
  raft_set_snapshot_threshold(&raft_, snapshot_is_due() ? 1 : UINT_MAX);
}

void Fsm::restore(std::string_view snapshot) {
  machine_.restore(snapshot);
  snapshot_bytes_ = snapshot.size();
  logged_bytes_ = logged_entries_ = 0;
  too_large_ = false;
}

bool Fsm::snapshot_is_due() const {
  if (too_large_ && wants_measure_ && raft_.io->time(raft_.io) >= next_measure_) return true;
  // Waiting until the log is as large as the snapshot bounds the cost for each byte written. Near
  // the limit the wait is shorter, so that the store cannot pass it by much.
  const std::size_t room_bytes =
      limits_.snapshot_bytes - std::min(limits_.snapshot_bytes, snapshot_bytes_);
  return logged_bytes_ >= std::max(limits_.log_bytes, std::min(snapshot_bytes_, room_bytes));
}

int Fsm::begin_snapshot() {
  // libraft labels a snapshot with its last applied index and its latest configuration. So the
  // store must not be ahead, as it is during a replay, and the configuration must be committed.
  if (cancelled_ || !health_.ok() || !snapshot_is_due() ||
      machine_.applied() > raft_last_applied(&raft_) || raft_.configuration_uncommitted_index != 0)
    return RAFT_BUSY;
  saving_.emplace(Saving{machine_.db().snapshot(), machine_.applied()});
  // The entries that are kept spare a member that is a little behind. With 0 libraft would take
  // this for a snapshot from the leader, and drop the whole log.
  raft_set_snapshot_trailing(&raft_, logged_entries_ / 2 + 1);
  saving_bound_bytes_ = snapshot_bytes_ + logged_bytes_;
  logged_bytes_ = logged_entries_ = 0;
  wants_measure_ = false;
  return 0;
}

int Fsm::save() noexcept {
  saving_->status = guarded([&] {
    const auto records = machine_.save(saving_->instant, limits_.snapshot_bytes, cancelled_);
    if (records)
      saving_->buffer = to_raft_buffer({MessageType::snapshot, saving_->index, *records});
  });
  return saving_->buffer.base != nullptr ? 0 : RAFT_CANCELED;
}

void Fsm::end_snapshot() {
  const Saving saved = *std::exchange(saving_, std::nullopt);
  too_large_ = saved.buffer.base == nullptr;
  snapshot_bytes_ = too_large_ ? limits_.snapshot_bytes : saved.buffer.len;
  next_measure_ = raft_.io->time(raft_.io) + measure_interval_ms;
  if (!too_large_) raft_free(saved.buffer.base);
  if (saved.status.ok()) return;
  health_.attempt(
      [&] { fail(saved.status.code(), "cannot take a snapshot: " + saved.status.message()); });
}

}  // namespace mckv::replica
