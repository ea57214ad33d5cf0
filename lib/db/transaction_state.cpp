#include "db/transaction_state.h"

#include "db/transaction_scan.h"

namespace mckv::detail {
namespace {

constexpr std::size_t most_reads_checked_locked = 16;
/// What an entry counts towards `max_batch_bytes`, beside its key and value.
constexpr std::size_t counted_entry_bytes = 8;

}  // namespace

TransactionState::TransactionState(Snapshot snapshot) noexcept
    : snapshot_(std::move(snapshot)), instant_(Access::instant(snapshot_)) {
  if (instant_ == nullptr) return;
  Store& store = *Access::store(snapshot_);
  era_ = store.graph().era();
  // An instant has no time until the store has an expiry, and the first may be one of ours.
  time_ = instant_->moment().time != 0 ? instant_->moment().time : store.graph().wall_clock().now();
  instant_->watch_writes();
}

TransactionState::~TransactionState() { end_scans(); }

void TransactionState::end_scans() noexcept {
  while (!scans_.empty()) scans_.back()->end();
}

Store& TransactionState::store_of(const Keyspace* keyspace) const {
  Store& store = Store::of(Access::store(snapshot_));
  return keyspace != nullptr ? store.sibling(*keyspace) : store;
}

std::optional<WallTime> TransactionState::read(const Keyspace* keyspace, std::string_view key,
                                               std::string* value) {
  Store& store = store_of(keyspace);
  const Reading reading(store);
  const StoredKey stored(store.prefix(), Checked::checked_key(key));
  if (const std::optional<Entry> own = writes_.find(stored.bytes())) {
    if (!is_live(*own)) return std::nullopt;
    if (value != nullptr) *value = own->value;
    return own->expires;
  }
  reads_.points.emplace(stored.bytes());
  store.engine().count_get(stored.bytes());
  std::string scratch;
  const Record live = store.find_live(HashedKey(stored.bytes()), instant_, scratch);
  if (!live) return std::nullopt;
  if (value != nullptr) take_value(live, store.engine().storage(), scratch, *value);
  return live.expires();
}

Result<std::string> TransactionState::get(const Keyspace* keyspace, std::string_view key) {
  std::string value;
  if (!read(keyspace, key, &value)) return Status(Code::not_found);
  return value;
}

Result<std::optional<Time>> TransactionState::expiry(const Keyspace* keyspace,
                                                     std::string_view key) {
  const std::optional<WallTime> expires = read(keyspace, key, nullptr);
  if (!expires) return Status(Code::not_found);
  return expiry_of(*expires);
}

bool TransactionState::reads_hold(Store& store, Timestamp until) const {
  const Timestamp since = instant_->timestamp();
  if (until == since) return true;
  // The snapshot watches writes, so it keeps each key's newest copy even if that is a tombstone.
  std::string scratch;
  for (const std::string_view key : reads_.points) {
    const Reading reading(store);
    if (search(HashedKey(key), AsOf::timestamp(store.graph(), until), scratch).timestamp() > since)
      return false;
  }
  if (reads_.ranges.empty()) return true;
  const Reading reading(store);
  return !written_since(store.graph(), reads_.ranges, since, until);
}

Status TransactionState::commit() {
  end_scans();
  Store& store = store_of(nullptr);
  Engine& engine = store.engine();
  engine.require_open();
  throw_unless_ok(spoiled_);
  // One that could not have written takes effect when it began.
  if (writes_.empty() && engine.options().read_only) return {};
  engine.require_writer();

  std::size_t size_bytes = 0;
  writes_([&](const Entry& entry) {
    size_bytes += counted_entry_bytes + user_bytes_of(entry) +
                  (entry.expires != never ? sizeof(WallTime) : 0);
    store.whole().turns().give_way(entry);
  });
  Checked::require_within("a transaction", size_bytes, "max_batch_bytes", max_batch_bytes);

  const auto write_if = [&](const auto& condition) {
    bool present = true;
    const auto may_write = [&] {
      return (present = store.whole().keyspaces().has_all(writes_, era_)) && condition();
    };
    const std::optional<Entry> sole = writes_.sole_entry();
    const bool wrote = sole ? engine.write_one(*sole, may_write) : engine.write(writes_, may_write);
    if (!present) Keyspaces::fail_dropped();
    return wrote;
  };
  bool held = false;
  if (reads_.points.size() <= most_reads_checked_locked && reads_.ranges.empty()) {
    held = write_if([&] { return reads_hold(store, engine.writer().appended()); });
  } else {
    KeyWatch watch(reads_);
    const Writer::Watching watching(engine.writer(), watch);
    const bool held_before = reads_hold(store, watching.since());
    // Even a loser goes to the root, to wait until the winner's write is visible to its retry.
    held = write_if([&] { return held_before && !watch.written(); });
  }
  if (held) return {};
  return {Code::conflict, "a key that the transaction read has been written since it began"};
}

}  // namespace mckv::detail
