#include "replica/applier.h"

namespace mckv::replica {
namespace {

/// In one step, so that heartbeats are answered in between.
constexpr unsigned most_entries_applied = 256;
/// So many times more of the log is kept for a member that is catching up. If that is not enough,
/// it is slower than the writes, and must not fill this one's disk.
constexpr std::uint64_t wanted_log_factor = 4;

}  // namespace

Applier::Applier(Storage& storage, Host& host)
    : storage_(storage),
      host_(host),
      applied_(machine_.applied()),
      read_(applied_.index),
      kept_bytes_(host.limits.kept_log_bytes) {}

bool Applier::step(Index commit) {
  if (apply_.has_ended() || install_.has_ended()) {
    applied_ = machine_.applied();
    read_ = applied_.index;
  }
  // The store must not get ahead of what the log would have after a power failure.
  const Index goal = std::min(commit, log_.synced());
  std::size_t done_bytes = 0;
  for (unsigned done = 0; is_whole() && is_still() && read_ < goal; ++done) {
    if (done == most_entries_applied || done_bytes >= host_.limits.entry_bytes) return true;
    Entry entry = log_.read(++read_);
    done_bytes += entry.bytes.size();
    if (std::optional<Entry> whole = joiner_.add(std::move(entry))) apply(read_, *std::move(whole));
  }
  return false;
}

void Applier::apply(Index index, Entry entry) {
  const bool is_long = entry.bytes.size() > host_.limits.entry_bytes;
  auto work = [this, index, entry = std::move(entry)] {
    machine_.apply(index, entry.time, entry.bytes);
  };
  if (is_long) return apply_.start(host_, std::move(work));
  work();
  applied_ = machine_.applied();
}

void Applier::install() {
  assert(is_still());
  storage_.accept_image();
  joiner_ = {};
  machine_.hold_local();
  install_.start(host_, [this] { storage_.install_image(host_.is_stopping); });
}

bool Applier::trim(Index wanted) {
  if (sync_.has_ended()) {
    kept_bytes_ = std::max<std::uint64_t>(
        host_.limits.kept_log_bytes, static_cast<std::uint64_t>(static_cast<double>(store_bytes_) *
                                                                host_.limits.kept_log_share));
  }
  if (sync_.is_running()) return false;
  const Index base = log_.base().index;
  const Index goal = std::max(std::min(log_.base_keeping(kept_bytes_), wanted),
                              log_.base_keeping(wanted_log_factor * kept_bytes_));
  log_.trim(std::min(goal, synced_));
  if (log_.base().index != base) return true;
  if (goal > std::max(base, synced_) && applied_.index > synced_ && is_whole()) {
    synced_ = applied_.index;
    sync_.start(host_, [this] {
      machine_.sync();
      store_bytes_ = machine_.db().stats().live_bytes;
    });
  }
  return false;
}

}  // namespace mckv::replica
