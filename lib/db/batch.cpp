#include <mckv/batch.h>

#include "db/batch_reader.h"

namespace mckv {
namespace detail {

void BatchReader::append(Batch& batch, Store* keyspace, const Entry& entry) {
  assert(batch.status_.ok());
  const Prefix prefix = keyspace != nullptr ? keyspace->prefix() : Prefix();
  if (keyspace != nullptr && !prefix.is_default()) note_origin(batch, *keyspace);
  Header header{};
  header.kind = static_cast<std::uint8_t>(entry.kind) & 7U;
  header.expires = entry.expires != never;
  header.prefix_bytes = prefix.bytes().size() & 15U;
  header.key_bytes = static_cast<std::uint16_t>(entry.key.size());
  header.value_bytes = static_cast<std::uint32_t>(entry.value.size());

  // All that comes before the key is appended at once.
  std::array<char, sizeof header + sizeof(WallTime) + max_prefix_bytes> start{};
  char* end = std::ranges::copy(bytes_of(header), start.data()).out;
  if (header.expires) end = std::ranges::copy(bytes_of(entry.expires), end).out;
  std::copy_n(prefix.bytes().data(), max_prefix_bytes, end);
  const std::string_view before_key(start.data(), end + prefix.bytes().size());
  Checked::require_within(
      "a batch", batch.size_bytes() + before_key.size() + entry.key.size() + entry.value.size(),
      "max_batch_bytes", max_batch_bytes);
  batch.entries_.append(before_key).append(entry.key).append(entry.value);
  ++batch.size_;
}

void BatchReader::require_same(std::uint64_t serial, std::uint64_t other) {
  if (serial == other) return;
  fail(Code::invalid_argument,
       "the batch names a keyspace of another store, or from before the store was reopened");
}

void BatchReader::note_origin(Batch& batch, Store& keyspace) {
  keyspace.require_present();
  Origin origin{Origin::mark, keyspace.whole().serial(), keyspace.present_in()};
  const std::optional<Origin> before = BatchReader(batch).origin_;
  if (before) {
    require_same(before->serial, origin.serial);
    if (before->present_in <= origin.present_in) return;
  }
  batch.entries_.replace(0, before ? sizeof origin : 0, bytes_of(origin));
}

KeyspaceNames BatchReader::names_in(OpenStore& store) const {
  KeyspaceNames names;
  if (!origin_) return names;
  require_same(store.serial(), origin_->serial);
  (*this)([&](const Entry& entry) {
    const Prefix prefix = Prefix::of(entry.key);
    if (prefix.is_default() || names.contains(prefix)) return;
    std::optional<std::string> name = store.keyspaces().name_of(prefix);
    if (!name) Keyspaces::fail_dropped();
    names.emplace(prefix, std::move(*name));
  });
  return names;
}

}  // namespace detail

using detail::BatchReader;
using detail::Checked;

void Batch::put(std::string_view key, std::string_view value) noexcept {
  BatchReader::add(*this, nullptr, [&] { return Checked::put(key, value); });
}

void Batch::put(std::string_view key, std::string_view value, Time expires) noexcept {
  BatchReader::add(*this, nullptr, [&] { return Checked::put(key, value, expires); });
}

void Batch::erase(std::string_view key) noexcept {
  BatchReader::add(*this, nullptr, [&] { return Checked::erase(key); });
}

void Batch::erase_range(const Range& range) noexcept {
  BatchReader::add(*this, nullptr, [&] { return Checked::erase_range(range); });
}

void Batch::put(const Keyspace& keyspace, std::string_view key, std::string_view value) noexcept {
  BatchReader::add(*this, &keyspace, [&] { return Checked::put(key, value); });
}

void Batch::put(const Keyspace& keyspace, std::string_view key, std::string_view value,
                Time expires) noexcept {
  BatchReader::add(*this, &keyspace, [&] { return Checked::put(key, value, expires); });
}

void Batch::erase(const Keyspace& keyspace, std::string_view key) noexcept {
  BatchReader::add(*this, &keyspace, [&] { return Checked::erase(key); });
}

void Batch::erase_range(const Keyspace& keyspace, const Range& range) noexcept {
  BatchReader::add(*this, &keyspace, [&] { return Checked::erase_range(range); });
}

void Batch::clear() noexcept {
  entries_.clear();
  size_ = 0;
  status_ = {};
}

}  // namespace mckv
