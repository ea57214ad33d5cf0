#include <mckv/keyspace.h>

#include "db/store.h"

namespace mckv {

using detail::Checked;
using detail::guarded;
using detail::Store;

const std::string& Keyspace::name() const noexcept {
  static const std::string none;
  return store_ ? store_->name() : none;
}

Result<Keyspace> Keyspace::read_only() const noexcept {
  return guarded([&]() -> Result<Keyspace> {
    const Store& store = Store::of(store_);
    Keyspace keyspace;
    keyspace.store_ = std::make_shared<Store>(store, store.name(), [&] { return store.prefix(); });
    keyspace.store_->make_read_only();
    return keyspace;
  });
}

Status Keyspace::put(std::string_view key, std::string_view value) const noexcept {
  return guarded([&] { Store::writable(store_).write(Checked::put(key, value)); });
}

Status Keyspace::put(std::string_view key, std::string_view value, Time expires) const noexcept {
  return guarded([&] { Store::writable(store_).write(Checked::put(key, value, expires)); });
}

Status Keyspace::erase(std::string_view key) const noexcept {
  return guarded([&] { Store::writable(store_).write(Checked::erase(key)); });
}

Status Keyspace::erase_range(const Range& range) const noexcept {
  return guarded([&] { Store::writable(store_).write(Checked::erase_range(range)); });
}

Status Keyspace::compare_exchange(std::string_view key, std::optional<std::string_view> expected,
                                  std::optional<std::string_view> desired) const noexcept {
  return guarded([&] { return Store::writable(store_).compare_exchange(key, expected, desired); });
}

Status Keyspace::update_with(std::string_view key, detail::ChangeRef change) const {
  return Store::update(store_, key, change);
}

Status Keyspace::compact_range(const Range& range, const Progress& progress) const noexcept {
  return guarded([&] { return Store::of(store_).compact_range(range, progress); });
}

Status Keyspace::set_compression(Compression compression) const noexcept {
  return guarded([&] { Store::writable(store_).set_compression(compression); });
}

Result<Compression> Keyspace::compression() const noexcept {
  return guarded([&]() -> Result<Compression> { return Store::of(store_).compression(); });
}

Result<Footprint> Keyspace::footprint() const noexcept {
  return guarded([&]() -> Result<Footprint> { return Store::of(store_).footprint(); });
}

Snapshot Snapshot::in(const Keyspace& keyspace) const noexcept {
  Snapshot moved = *this;
  // If this snapshot cannot be read, neither can the result, and for the same reason.
  if (!guarded([&] { Store::of(store_); }).ok()) return moved;
  Status usable = guarded([&] { std::ignore = store_->sibling(keyspace); });
  moved.store_ = usable.ok() ? keyspace.store_ : Store::refusing(store_, std::move(usable));
  return moved;
}

}  // namespace mckv
