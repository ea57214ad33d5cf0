// The writes that depend on what a key holds.
#include "db/store.h"

namespace mckv::detail {
namespace {

/// An update claims a turn once it has lost this often.
constexpr unsigned losses_before_claim = 3;
/// Each loss makes others wait this much longer, in case the thread is being preempted.
constexpr Duration patience_per_loss = std::chrono::milliseconds(1);

/// What a key must hold for a write to go ahead.
struct Expectation {
  std::optional<std::string_view> value;
  std::optional<WallTime> expires{};  ///< Of that value. If none, any will do.
};

/// How the copy of a key at some timestamp compares with an expectation, expired or not.
struct Comparison {
  bool equal;
  WallTime expires = never;
  Timestamp timestamp = 0;
};

Comparison compare_copy(Store& store, std::string_view key, const Expectation& expected,
                        Timestamp at) {
  const Reading reading(store);
  std::string scratch;
  const Record live = search(HashedKey(key), AsOf::timestamp(store.graph(), at), scratch).live();
  if (!live) return {!expected.value};

  const bool equal = expected.value &&
                     expected.expires.value_or(live.expires()) == live.expires() &&
                     (live.kind() != Kind::blob ||
                      BlobReference::size_of(live.value()) == expected.value->size()) &&
                     expected.value == value_of(live, store.engine().storage(), scratch);
  return {equal, live.expires(), live.timestamp()};
}

/// Writes `entry` if its key is as `expected` at that moment, and returns whether it was.
bool write_if_held(Store& store, const Entry& entry, const Expectation& expected) {
  store.engine().require_open();
  store.engine().require_writer();
  const auto compare_now = [&] { return compare_copy(store, entry.key, expected, end_of_time); };
  Expiry::Exchange exchange(store.expiry());
  const auto holds = [&](Comparison found) {
    if (found.expires == never) return found.equal;
    const bool renews = found.equal && entry.kind == Kind::value;
    return exchange.finds_expired(found.timestamp, found.expires, renews) ? !expected.value
                                                                          : found.equal;
  };
  if (!expected.value || expected.value->size() <= max_inline_bytes)
    return store.write_one(entry, [&] { return holds(compare_now()); });
  // A large value is compared with no lock held, and again under it only if the key is written
  // meanwhile.
  const KeyWatch::Keys keys{std::string(entry.key)};
  KeyWatch watch(keys);
  const Writer::Watching watching(store.engine().writer(), watch);
  const Comparison before = compare_copy(store, entry.key, expected, watching.since());
  return store.write_one(entry, [&] { return holds(watch.written() ? compare_now() : before); });
}

/// The attempts of one `update`.
class Updater {
 public:
  Updater(Store& store, std::string_view key)
      : store_(store), key_(key), stored_(store.prefix(), Checked::checked_key(key)) {}

  void read() {
    // Waiting comes before reading, or what was read would be stale by then.
    if (losses_ > losses_before_claim) {
      const Duration patience = 2 * quickest_ + losses_ * patience_per_loss;
      if (!claim_) claim_.emplace(store_.whole().turns(), stored_.bytes(), patience);
      claim_->begin_attempt(patience);
    } else {
      store_.whole().turns().give_way({Kind::value, stored_.bytes()});
    }
    if (losses_ >= losses_before_claim) began_ = std::chrono::steady_clock::now();

    const Reading reading(store_);
    std::string scratch;
    const Record live = store_.find_live(HashedKey(stored_.bytes()), nullptr, scratch);
    expires_ = live ? live.expires() : never;
    value_.reset();
    if (!live) return;
    take_value(live, store_.engine().storage(), scratch, bytes_);
    value_ = bytes_;
  }
  [[nodiscard]] std::optional<std::string_view> value() const { return value_; }

  /// Returns false if the key no longer holds what was read.
  bool write(const std::optional<std::string>& next) {
    Entry entry = next ? Checked::put(key_, *next) : Checked::erase(key_);
    entry.key = stored_.bytes();
    if (next) entry.expires = expires_;
    if (write_if_held(store_, entry, {value_, expires_})) return true;
    // The quickest, since an attempt that has waited for another writer says little.
    if (losses_++ >= losses_before_claim)
      quickest_ = std::min<Duration>(quickest_, std::chrono::steady_clock::now() - began_);
    return false;
  }

 private:
  Store& store_;
  std::string_view key_;
  StoredKey stored_;
  std::string bytes_;
  std::optional<std::string_view> value_;
  WallTime expires_ = never;

  unsigned losses_ = 0;
  std::chrono::steady_clock::time_point began_;
  Duration quickest_ = forever;
  std::optional<Turns::Claim> claim_;
};

}  // namespace

Status Store::compare_exchange(std::string_view key, std::optional<std::string_view> expected,
                               std::optional<std::string_view> desired) {
  const StoredEntry entry(prefix_, desired ? Checked::put(key, *desired) : Checked::erase(key));
  whole_->turns().give_way(*entry);
  return Status(write_if_held(*this, *entry, {expected}) ? Code::ok : Code::conflict);
}

Status Store::update(const std::shared_ptr<Store>& handle, std::string_view key, ChangeRef change) {
  std::optional<Updater> updater;
  Status status = guarded([&] { updater.emplace(writable(handle), key); });
  for (bool written = false; status.ok() && !written;) {
    status = guarded([&] { updater->read(); });
    if (!status.ok()) break;
    const std::optional<std::string> next = change.call(change.context, updater->value());
    status = guarded([&] { written = updater->write(next); });
  }
  return status;
}

}  // namespace mckv::detail
