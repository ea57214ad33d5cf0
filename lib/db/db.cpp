#include <mckv/db.h>

#include "db/batch_reader.h"
#include "db/store.h"

namespace mckv {

using detail::Checked;
using detail::Engine;
using detail::guarded;
using detail::Store;

namespace {

std::string_view checked_name(std::string_view name) {
  Checked::require_within("a keyspace's name", name.size(), "max_key_bytes", max_key_bytes);
  return name;
}

Status no_such_keyspace() { return {Code::not_found, "there is no keyspace of that name"}; }

/// An entry with stored keys, as the user made it.
BatchEntry as_given(const detail::Entry& stored, const detail::KeyspaceNames& names) {
  const auto prefix = detail::Prefix::of(stored.key);
  const std::size_t prefix_bytes = prefix.bytes().size();
  BatchEntry entry{.key = stored.key.substr(prefix_bytes)};
  if (!prefix.is_default()) entry.keyspace = names.at(prefix);
  if (detail::is_range(stored.kind)) {
    entry.kind = BatchEntry::Kind::erase_range;
    if (stored.value.starts_with(prefix.bytes())) entry.end = stored.value.substr(prefix_bytes);
  } else if (stored.kind == detail::Kind::tombstone) {
    entry.kind = BatchEntry::Kind::erase;
  } else {
    entry.value = stored.value;
    entry.expires = detail::expiry_of(stored.expires).value_or(Time::max());
  }
  return entry;
}

Status maintain(const std::shared_ptr<Store>& store, void (*work)(Engine&)) noexcept {
  return guarded([&] { return Store::of(store).maintain(work); });
}

}  // namespace

Db::Db(std::shared_ptr<detail::Store> store) noexcept { store_ = std::move(store); }
Db::Db(Db&& other) noexcept = default;

Db& Db::operator=(Db&& other) noexcept {
  Db taken(std::move(other));
  std::swap(store_, taken.store_);
  return *this;
}

Db::~Db() {
  if (store_ && !store_->inherited()) std::ignore = close();
}

Status Db::put(std::string_view key, std::string_view value) noexcept {
  return guarded([&] { Store::of(store_).write(Checked::put(key, value)); });
}

Status Db::put(std::string_view key, std::string_view value, Time expires) noexcept {
  return guarded([&] { Store::of(store_).write(Checked::put(key, value, expires)); });
}

Status Db::erase(std::string_view key) noexcept {
  return guarded([&] { Store::of(store_).write(Checked::erase(key)); });
}

Status Db::erase_range(const Range& range) noexcept {
  return guarded([&] { Store::of(store_).write(Checked::erase_range(range)); });
}

Status Db::write(const Batch& batch) noexcept {
  return guarded([&] {
    Store& store = Store::of(store_);
    detail::throw_unless_ok(batch.status());
    detail::BatchReader(batch).write_to(store.whole());
  });
}

Status Db::inspect(const Batch& batch, const std::function<void(const BatchEntry&)>& visit) const {
  const detail::BatchReader entries(batch);
  detail::KeyspaceNames names;
  Status status = guarded([&] {
    Store& store = Store::of(store_);
    store.engine().require_open();
    detail::throw_unless_ok(batch.status());
    names = entries.names_in(store.whole());
  });
  if (status.ok()) entries([&](const detail::Entry& entry) { visit(as_given(entry, names)); });
  return status;
}

Status Db::compare_exchange(std::string_view key, std::optional<std::string_view> expected,
                            std::optional<std::string_view> desired) noexcept {
  return guarded([&] { return Store::of(store_).compare_exchange(key, expected, desired); });
}

Status Db::update_with(std::string_view key, detail::ChangeRef change) {
  return Store::update(store_, key, change);
}

Result<Keyspace> Db::keyspace(std::string_view name) noexcept {
  return guarded([&]() -> Result<Keyspace> {
    Store& store = Store::of(store_);
    if (name.empty() || store.engine().options().read_only) return find_keyspace(name);
    // A failure must change nothing, so the handle's memory is found first.
    Keyspace keyspace;
    keyspace.store_ = std::make_shared<Store>(
        store, checked_name(name), [&] { return store.whole().keyspaces().find_or_make(name); });
    return keyspace;
  });
}

Result<Keyspace> Db::find_keyspace(std::string_view name) const noexcept {
  return guarded([&]() -> Result<Keyspace> {
    Store& store = Store::of(store_);
    store.engine().require_open();
    const auto prefix =
        name.empty() ? detail::Prefix() : store.whole().keyspaces().find(checked_name(name));
    if (!prefix) return no_such_keyspace();
    Keyspace keyspace;
    keyspace.store_ = std::make_shared<Store>(store, name, [&] { return *prefix; });
    return keyspace;
  });
}

Result<std::vector<std::string>> Db::keyspaces() const noexcept {
  return guarded([&]() -> Result<std::vector<std::string>> {
    return sorted_names(Store::of(store_).whole().keyspaces().names());
  });
}

Status Db::drop_keyspace(std::string_view name) noexcept {
  return guarded([&] {
    Store& store = Store::of(store_);
    store.engine().require_open();
    if (name.empty())
      return Status(Code::invalid_argument, "the default keyspace cannot be dropped");
    return store.whole().keyspaces().drop(checked_name(name)) ? Status() : no_such_keyspace();
  });
}

Status Db::set_compression(Compression compression) noexcept {
  return guarded([&] { Store::of(store_).set_compression(compression); });
}

Result<Compression> Db::compression() const noexcept {
  return guarded([&]() -> Result<Compression> { return Store::of(store_).compression(); });
}

Result<Footprint> Db::footprint() const noexcept {
  return guarded([&]() -> Result<Footprint> { return Store::of(store_).footprint(); });
}

Snapshot Db::snapshot() const noexcept {
  Snapshot snapshot;
  const Status taken = guarded([&] {
    if (store_ && !store_->inherited()) snapshot.instant_ = share_instant(store_);
  });
  snapshot.store_ = taken.ok() ? store_ : Store::refusing(store_, taken);
  return snapshot;
}

Transaction Db::begin() noexcept { return Transaction(snapshot()); }

Status Db::set_time(std::optional<Time> time) noexcept {
  return guarded([&] {
    Engine& engine = Store::of(store_).engine();
    const Engine::Use use(engine);
    engine.require_writer();
    engine.graph().space().require_thawed();
    engine.graph().wall_clock().give(
        time ? std::clamp<detail::WallTime>(time->time_since_epoch().count(), 1, detail::never - 1)
             : 0);
  });
}

Status Db::sync() noexcept {
  return maintain(store_, [](Engine& engine) { engine.writer().sync(); });
}

Status Db::flush() noexcept {
  return maintain(store_, [](Engine& engine) { engine.compactor().flush(); });
}

Status Db::compact(const Progress& progress) noexcept {
  return guarded([&] {
    return Store::of(store_).maintain(
        [&](Engine& engine) { engine.compactor().compact(progress); });
  });
}

Status Db::compact_range(const Range& range, const Progress& progress) noexcept {
  return guarded([&] { return Store::of(store_).compact_range(range, progress); });
}

Stats Db::stats() const noexcept {
  Stats stats;
  std::ignore = guarded([&] { stats = Store::of(store_).whole().stats(); });
  return stats;
}

Result<std::vector<NodeInfo>> Db::graph() const noexcept {
  return guarded([&]() -> Result<std::vector<NodeInfo>> {
    return Store::of(store_).whole().describe_graph({}).nodes;
  });
}

Result<KeyspaceGraph> Db::keyspace_graph() const noexcept {
  return guarded([&]() -> Result<KeyspaceGraph> {
    detail::OpenStore& store = Store::of(store_).whole();
    return store.describe_graph(store.keyspaces().names());
  });
}

Status Db::close() noexcept {
  if (!store_) return {};
  return guarded([&] { return Store::of(store_).engine().close(); });
}

}  // namespace mckv
