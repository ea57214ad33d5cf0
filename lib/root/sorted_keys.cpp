#include "root/sorted_keys.h"

#include <algorithm>
#include <array>
#include <bit>
#include <memory>
#include <numeric>
#include <span>

namespace mckv::detail {
namespace {

using Entry = SortedKeys::Entry;

/// No more entries than this are sorted by insertion.
constexpr std::size_t few_entries = 20;
/// Bounds the recursion on keys that part a few at a time.
constexpr unsigned max_depth = 16;
/// The prefix of this many keys is most likely that of them all.
constexpr std::size_t prefix_samples = 32;

/// A radix sort, from the highest bits in which the heads differ. `scratch` is large enough.
void sort_by_head(std::span<Entry> entries, Entry* scratch) {
  if (entries.size() <= few_entries) {
    for (std::size_t i = 1; i < entries.size(); ++i) {
      const Entry entry = entries[i];
      std::size_t at = i;
      for (; at != 0 && entries[at - 1].head > entry.head; --at) entries[at] = entries[at - 1];
      entries[at] = entry;
    }
    return;
  }
  std::uint64_t least = UINT64_MAX;
  std::uint64_t most = 0;
  for (const Entry& entry : entries) {
    least = std::min(least, std::uint64_t{entry.head});
    most = std::max(most, std::uint64_t{entry.head});
  }
  if (least == most) return;
  const auto shift = static_cast<unsigned>(std::bit_width((most - least) >> 8));
  const auto digit = [&](const Entry& entry) { return (entry.head - least) >> shift; };
  std::array<std::uint32_t, 256> places{};
  for (const Entry& entry : entries) ++places[digit(entry)];
  std::exclusive_scan(places.begin(), places.end(), places.begin(), 0U);
  for (const Entry& entry : entries) scratch[places[digit(entry)]++] = entry;
  std::copy_n(scratch, entries.size(), entries.begin());
  for (std::size_t begin = 0; begin < entries.size();) {
    const std::size_t end = places[digit(entries[begin])];
    if (end - begin > 1) sort_by_head(entries.subspan(begin, end - begin), scratch);
    begin = end;
  }
}

/// Sets the heads, after a prefix that all of the keys share. It seldom reads a key twice.
void set_heads(const AppendArray& array, std::span<Entry> entries) {
  constexpr std::size_t records_ahead = 16;
  const auto key_of = [&](const Entry& entry) { return array.record_at(entry.offset).key(); };
  std::string_view prefix = key_of(entries.back());
  const auto share = [&](std::string_view key) {
    prefix = prefix.substr(0, common_prefix_bytes(prefix, key));
  };
  for (std::size_t i = 0; i < entries.size(); i += entries.size() / prefix_samples + 1)
    share(key_of(entries[i]));
  for (std::size_t guess = SIZE_MAX; std::exchange(guess, prefix.size()) != prefix.size();) {
    for (std::size_t i = 0; i < entries.size(); ++i) {
      prefetch(array.data() + entries[std::min(i + records_ahead, entries.size() - 1)].offset);
      const std::string_view key = key_of(entries[i]);
      share(key);
      entries[i].head = key_head(key, guess);
    }
  }
}

/// The keys must be distinct.
void sort_keys(const AppendArray& array, std::span<Entry> entries, Entry* scratch, unsigned depth) {
  const auto key_of = [&](const Entry& entry) { return array.record_at(entry.offset).key(); };
  set_heads(array, entries);
  if (!std::is_sorted(entries.begin(), entries.end(),
                      [](const Entry& a, const Entry& b) { return a.head < b.head; }))
    sort_by_head(entries, scratch);

  for (auto begin = entries.begin(); begin != entries.end();) {
    const std::uint64_t head = begin->head;
    const auto end =
        std::find_if(begin, entries.end(), [&](const Entry& e) { return e.head != head; });
    if (end - begin > 2 && depth < max_depth) {
      sort_keys(array, {begin, end}, scratch, depth + 1);
    } else if (end - begin > 1) {
      std::sort(begin, end,
                [&](const Entry& a, const Entry& b) { return key_less(key_of(a), key_of(b)); });
    }
    begin = end;
  }
}

}  // namespace

SortedKeys::SortedKeys(const AppendArray& array, std::size_t begin, std::size_t end)
    : array_(array) {
  entries_.reserve(end - begin);
  std::vector<bool> superseded(end - begin);
  for (std::size_t i = begin; i < end; ++i) {
    if (array.previous(i) > begin) superseded[array.previous(i) - 1 - begin] = true;
  }
  const bool has_ranges = !array.ranges().all().empty();
  for (std::size_t i = begin; i < end; ++i) {
    if (!superseded[i - begin] && (!has_ranges || is_point(array[i].kind())))
      entries_.push_back({0, array.offset(i)});
  }
  if (entries_.empty()) return;
  points_end_bytes_ = entries_.back().offset + (*this)[size() - 1].size_bytes();
  // NOLINTNEXTLINE(*-avoid-c-arrays): a vector would be cleared first.
  const auto scratch = std::make_unique_for_overwrite<Entry[]>(size());
  sort_keys(array, entries_, scratch.get(), 0);
}

}  // namespace mckv::detail
