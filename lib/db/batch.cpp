#include <mckv/batch.h>

#include "db/batch_reader.h"

namespace mckv {
namespace {

template <class MakeEntry>
void add_to_batch(Batch& batch, const Keyspace* keyspace, const MakeEntry& make_entry) noexcept {
  detail::BatchReader::add_or_spoil(batch, [&] {
    detail::BatchReader::add(
        batch, keyspace ? &detail::Store::of(detail::Access::store(*keyspace)) : nullptr,
        make_entry());
  });
}

}  // namespace

using detail::Checked;

void Batch::put(std::string_view key, std::string_view value) noexcept {
  add_to_batch(*this, nullptr, [&] { return Checked::put(key, value); });
}

void Batch::put(std::string_view key, std::string_view value, Time expires) noexcept {
  add_to_batch(*this, nullptr, [&] { return Checked::put(key, value, expires); });
}

void Batch::erase(std::string_view key) noexcept {
  add_to_batch(*this, nullptr, [&] { return Checked::erase(key); });
}

void Batch::erase_range(const Range& range) noexcept {
  add_to_batch(*this, nullptr, [&] { return Checked::erase_range(range); });
}

void Batch::put(const Keyspace& keyspace, std::string_view key, std::string_view value) noexcept {
  add_to_batch(*this, &keyspace, [&] { return Checked::put(key, value); });
}

void Batch::put(const Keyspace& keyspace, std::string_view key, std::string_view value,
                Time expires) noexcept {
  add_to_batch(*this, &keyspace, [&] { return Checked::put(key, value, expires); });
}

void Batch::erase(const Keyspace& keyspace, std::string_view key) noexcept {
  add_to_batch(*this, &keyspace, [&] { return Checked::erase(key); });
}

void Batch::erase_range(const Keyspace& keyspace, const Range& range) noexcept {
  add_to_batch(*this, &keyspace, [&] { return Checked::erase_range(range); });
}

void Batch::clear() noexcept {
  entries_.clear();
  size_ = 0;
  status_ = {};
}

}  // namespace mckv
