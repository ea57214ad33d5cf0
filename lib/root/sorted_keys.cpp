#include "root/sorted_keys.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <span>

namespace mckv::detail {
namespace {

using Entry = SortedKeys::Entry;

/// Fewer entries than this are sorted by comparing.
constexpr std::size_t min_radix_entries = 256;
/// Bounds the recursion on keys that part a few at a time.
constexpr unsigned max_depth = 16;

/// A radix sort that passes over the bytes in which all of the heads agree.
void sort_by_head(std::span<Entry> entries) {
  const auto by_head = [](const Entry& a, const Entry& b) { return a.head < b.head; };
  if (std::is_sorted(entries.begin(), entries.end(), by_head)) return;
  if (entries.size() < min_radix_entries) return std::sort(entries.begin(), entries.end(), by_head);
  std::uint64_t differing = 0;
  for (const Entry& entry : entries) differing |= entry.head ^ entries.front().head;

  std::vector<Entry> scratch(entries.size());
  std::span<Entry> from = entries;
  std::span<Entry> to = scratch;
  for (unsigned shift = 0; shift < 64; shift += 8) {
    if ((differing >> shift & 0xff) == 0) continue;
    std::array<std::uint32_t, 256> places{};
    for (const Entry& entry : from) ++places[entry.head >> shift & 0xff];
    std::exclusive_scan(places.begin(), places.end(), places.begin(), 0U);
    for (const Entry& entry : from) to[places[entry.head >> shift & 0xff]++] = entry;
    std::swap(from, to);
  }
  if (from.data() != entries.data()) std::copy(from.begin(), from.end(), entries.begin());
}

/// Sorts distinct keys, and returns the length of the prefix that they share. Each entry is left
/// with its head after that prefix.
std::size_t sort_keys(const AppendArray& array, std::span<Entry> entries, unsigned depth) {
  const auto key_of = [&](const Entry& entry) { return array.record_at(entry.offset).key(); };
  std::string_view prefix = key_of(entries.front());
  for (const Entry& entry : entries) {
    if (const std::string_view key = key_of(entry);
        !key_equal(key.substr(0, prefix.size()), prefix)) {
      prefix = prefix.substr(0, common_prefix_bytes(prefix, key));
    }
  }
  for (Entry& entry : entries) entry.head = key_head(key_of(entry), prefix.size());
  sort_by_head(entries);

  for (auto begin = entries.begin(); begin != entries.end();) {
    const std::uint64_t head = begin->head;
    const auto end =
        std::find_if(begin, entries.end(), [&](const Entry& e) { return e.head != head; });
    if (end - begin > 2 && depth < max_depth) {
      sort_keys(array, {begin, end}, depth + 1);
      std::for_each(begin, end, [&](Entry& entry) { entry.head = head; });
    } else if (end - begin > 1) {
      std::sort(begin, end,
                [&](const Entry& a, const Entry& b) { return key_less(key_of(a), key_of(b)); });
    }
    begin = end;
  }
  return prefix.size();
}

}  // namespace

SortedKeys::SortedKeys(const AppendArray& array, std::size_t begin, std::size_t end)
    : array_(array), begin_(begin), end_(end) {
  std::vector<bool> superseded(end - begin);
  for (std::size_t i = begin; i < end; ++i) {
    if (array.previous(i) > begin) superseded[array.previous(i) - 1 - begin] = true;
  }
  for (std::size_t i = begin; i < end; ++i) {
    if (superseded[i - begin]) continue;
    prefetch_bytes(array[i].data() + 2 * kib, 2 * line_bytes);
    if (is_point(array[i].kind())) entries_.push_back({0, array.offset(i)});
  }
  if (entries_.empty()) return;
  points_end_bytes_ = entries_.back().offset + (*this)[size() - 1].size_bytes();
  const std::size_t prefix_bytes = sort_keys(array, entries_, 0);
  prefix_ = (*this)[0].key().substr(0, prefix_bytes);
  for (std::size_t i = 0; i < size(); ++i) samples_.add(i, entries_[i].head);
}

std::size_t SortedKeys::rank(std::string_view key) const {
  return rank_by_heads(
      key, false, prefix_, size(), [this](std::size_t i) { return entries_[i].head; },
      [this](std::size_t i) { return (*this)[i].key(); }, &samples_);
}

std::string_view SortedKeys::next_bytes(std::string_view key) const {
  const std::size_t first = samples_.stride_of(key_head(key, prefix_.size()));
  return bytes_of_all(
      std::span(entries_).subspan(first, std::min(size() - first, HeadSamples::stride)));
}

}  // namespace mckv::detail
