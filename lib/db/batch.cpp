#include <mckv/batch.h>

#include "db/entries.h"

namespace mckv {

using detail::BatchReader;
using detail::Checked;

void Batch::put(std::string_view key, std::string_view value) noexcept {
  BatchReader::add(*this, [&] { return Checked::put(key, value); });
}

void Batch::erase(std::string_view key) noexcept {
  BatchReader::add(*this, [&] { return Checked::erase(key); });
}

void Batch::erase_range(const Range& range) noexcept {
  BatchReader::add(*this, [&] { return Checked::erase_range(range); });
}

void Batch::clear() noexcept {
  entries_.clear();
  size_ = 0;
  status_ = {};
}

}  // namespace mckv
