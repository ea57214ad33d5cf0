#include <mckv/transaction.h>

#include <algorithm>
#include <map>

#include "db/batch_reader.h"
#include "db/store.h"
#include "graph/search.h"

namespace mckv {

struct Transaction::State {
  explicit State(Snapshot its_snapshot) : snapshot(std::move(its_snapshot)) {}

  void write(std::string_view key, std::optional<std::string_view> value) noexcept {
    if (!spoiled.ok()) return;
    spoiled = detail::guarded([&] {
      std::ignore = value ? detail::Checked::put(key, *value) : detail::Checked::erase(key);
      writes.insert_or_assign(std::string(key),
                              value ? std::optional<std::string>(*value) : std::nullopt);
    });
  }

  /// Whether no key that was read has been written between the snapshot and `until`. The snapshot
  /// keeps each key's newest copy, even if it is a tombstone.
  [[nodiscard]] bool reads_hold(detail::Store& store, detail::Timestamp until) const {
    return std::all_of(reads.begin(), reads.end(), [&](const std::string& key) {
      const detail::Reading reading(store);
      const auto newest =
          search(store.graph(), detail::HashedKey(key), detail::AsOf::instant(until));
      return newest.timestamp() <= snapshot.instant_->timestamp();
    });
  }

  /// Writes `batch` if the reads hold at that moment, and returns whether they did.
  bool try_write(detail::Store& store, const Batch& batch) const {
    constexpr std::size_t most_reads_checked_locked = 16;
    detail::Engine& engine = store.engine();
    if (reads.size() <= most_reads_checked_locked) {
      return detail::BatchReader(batch).write_to(
          store.whole(), [&] { return reads_hold(store, detail::end_of_time); });
    }
    detail::KeyWatch watch(reads);
    const detail::Writer::Watching watching(engine.writer(), watch);
    const bool held = reads_hold(store, watching.since());
    return detail::BatchReader(batch).write_to(store.whole(),
                                               [&] { return held && !watch.written(); });
  }

  Snapshot snapshot;
  detail::KeyWatch::Keys reads;
  std::map<std::string, std::optional<std::string>, std::less<>> writes;
  Status spoiled;
};

namespace {

Status stateless(Code code) {
  return {code, code == Code::closed ? "the transaction is over"
                                     : "out of memory while beginning a transaction"};
}

}  // namespace

Transaction::Transaction(Snapshot snapshot) noexcept {
  std::ignore = detail::guarded([&] { state_ = std::make_unique<State>(std::move(snapshot)); });
  if (!state_) stateless_ = Code::no_space;
}

Transaction::Transaction(Transaction&& other) noexcept = default;
Transaction& Transaction::operator=(Transaction&& other) noexcept = default;
Transaction::~Transaction() = default;

Result<std::string> Transaction::get(std::string_view key) noexcept {
  if (!state_) return stateless(stateless_);
  return detail::guarded([&]() -> Result<std::string> {
    detail::Store::of(state_->snapshot.store_).engine().require_open();
    if (const auto own = state_->writes.find(key); own != state_->writes.end()) {
      if (!own->second) return Status(Code::not_found);
      return *own->second;
    }
    state_->reads.emplace(
        detail::concat(detail::default_prefix, detail::Checked::checked_key(key)));
    return state_->snapshot.get(key);
  });
}

void Transaction::put(std::string_view key, std::string_view value) noexcept {
  if (state_) state_->write(key, value);
}

void Transaction::erase(std::string_view key) noexcept {
  if (state_) state_->write(key, std::nullopt);
}

Status Transaction::commit() noexcept {
  const std::unique_ptr<State> state = std::move(state_);
  if (!state) return stateless(std::exchange(stateless_, Code::closed));
  return detail::guarded([&] {
    detail::Store& store = detail::Store::of(state->snapshot.store_);
    store.engine().require_open();
    detail::throw_unless_ok(state->spoiled);
    // Nothing can have changed in a store that is read-only.
    if (state->writes.empty() && store.engine().options().read_only) return Status();
    Batch batch;
    for (const auto& [key, value] : state->writes)
      value ? batch.put(key, *value) : batch.erase(key);
    detail::throw_unless_ok(batch.status());
    if (state->try_write(store, batch)) return Status();
    return Status(Code::conflict,
                  "a key that the transaction read has been written since it began");
  });
}

}  // namespace mckv
