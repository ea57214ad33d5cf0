#include "root/range_index.h"

#include <memory>

namespace mckv::detail {
namespace {

std::optional<std::string_view> end_of_range(LogRecord range) {
  return range.kind() == Kind::range ? std::optional(range.value()) : std::nullopt;
}

}  // namespace

std::vector<RangeTombstone> tombstones_of(std::span<const LogRecord> records) {
  std::vector<RangeTombstone> tombstones;
  for (const LogRecord range : records) {
    tombstones.push_back({range_of(range.kind(), range.key(), range.value()), range.timestamp()});
  }
  return tombstones;
}

RangeIndex::~RangeIndex() {
  for (const auto& block : blocks_)
    const std::unique_ptr<const RangeTombstones> owned(block.load());
}

const RangeTombstones& RangeIndex::block(std::size_t number) const {
  const RangeTombstones* known = blocks_[number - 1].load();
  if (known != nullptr) return *known;
  const std::span records =
      all().first(number * least_block).subspan((number & (number - 1)) * least_block);
  auto made = std::make_unique<RangeTombstones>(tombstones_of(records), Stripes({}));
  made->build_index();
  return blocks_[number - 1].compare_exchange_strong(known, made.get()) ? *made.release() : *known;
}

template <class Covers, class Search>
Timestamp RangeIndex::newest(Timestamp at, const Covers& covers, const Search& search) const {
  const std::span records = all();
  std::size_t count = records.size();
  if (count != 0 && records.back().timestamp() > at) {
    count = first_not(0, count, [&](std::size_t i) { return records[i].timestamp() <= at; });
  }
  for (; count % least_block != 0; --count) {
    if (covers(records[count - 1])) return records[count - 1].timestamp();
  }
  for (std::size_t number = count / least_block; number != 0; number &= number - 1) {
    if (const Timestamp timestamp = search(block(number))) return timestamp;
  }
  return 0;
}

Timestamp RangeIndex::erased_at(std::string_view key, Timestamp at) const {
  return newest(
      at,
      [&](LogRecord range) {
        const auto end = end_of_range(range);
        return !key_less(key, range.key()) && (!end || key_less(key, *end));
      },
      [&](const RangeTombstones& block) { return block.erased_at(key, at); });
}

Timestamp RangeIndex::erased_at(Window& window, Timestamp at) const {
  return newest(
      at, [&](LogRecord range) { return window.cut(range.key(), end_of_range(range)); },
      [&](const RangeTombstones& block) { return block.erased_at(window, at); });
}

}  // namespace mckv::detail
