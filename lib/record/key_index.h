#pragma once

#include <bit>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "record/key.h"

namespace mckv::detail {

/// How many of the sorted `head_at(0)` to `head_at(count - 1)` are less than `head`.
template <class HeadAt>
std::size_t count_below(std::uint64_t head, std::size_t count, const HeadAt& head_at) {
  std::size_t low = 0;
  for (std::size_t left = count; left > 1; left -= left / 2) {  // Compiles to no branch on data.
    low += head_at(low + left / 2 - 1) < head ? left / 2 : 0;
  }
  return low + (low < count && head_at(low) < head ? 1 : 0);
}

/// Every so many of a long list of sorted heads. A binary search of the list would miss the cache
/// at most steps; with these it misses twice.
class HeadSamples {
 public:
  static constexpr std::size_t stride = 32;

  /// Call with each head in turn.
  void add(std::size_t index, std::uint64_t head) {
    if (index != 0 && index % stride == 0) heads_.push_back(head);
  }
  /// The start of the stride in which the heads stop being less than `head`.
  [[nodiscard]] std::size_t stride_of(std::uint64_t head) const {
    return stride * count_below(head, heads_.size(), [this](std::size_t i) { return heads_[i]; });
  }
  [[nodiscard]] std::string_view bytes() const { return bytes_of_all(std::span(heads_)); }

 private:
  std::vector<std::uint64_t> heads_;
};

/// How many of the sorted keys `key_at(0)` to `key_at(count - 1)` are less than `key`, or with
/// `or_equal` not greater. They all start with `prefix`, and `head_at` gives their heads after it,
/// so that a whole key is looked at only when its head ties.
template <class HeadAt, class KeyAt>
std::size_t rank_by_heads(std::string_view key, bool or_equal, std::string_view prefix,
                          std::size_t count, const HeadAt& head_at, const KeyAt& key_at,
                          const HeadSamples* samples = nullptr) {
  if (const int order = compare_keys(key.substr(0, prefix.size()), prefix); order != 0) {
    return order < 0 ? 0 : count;
  }
  const std::uint64_t head = key_head(key, prefix.size());
  const std::size_t first = samples != nullptr ? samples->stride_of(head) : 0;
  const std::size_t span =
      samples != nullptr ? std::min(count - first, HeadSamples::stride) : count;
  const std::size_t low =
      first + count_below(head, span, [&](std::size_t i) { return head_at(first + i); });
  if (low == count || head_at(low) != head) return low;
  return first_not(low, count, [&](std::size_t i) {
    return head_at(i) == head && compare_keys(key_at(i), key) < static_cast<int>(or_equal);
  });
}

/// A sorted list of keys that is quick to search. Immutable.
class KeyIndex {
 public:
  KeyIndex() = default;
  explicit KeyIndex(const std::vector<std::string_view>& keys) {
    if (keys.empty()) return;
    prefix_ = keys.front().substr(0, common_prefix_bytes(keys.front(), keys.back()));
    heads_.reserve(keys.size());
    ends_.reserve(keys.size());
    for (const std::string_view key : keys) {
      heads_.push_back(key_head(key, prefix_.size()));
      samples_.add(size() - 1, heads_.back());
      ends_.push_back((bytes_ += key).size());
    }
  }

  [[nodiscard]] std::size_t size() const { return heads_.size(); }
  std::string_view operator[](std::size_t i) const {
    const std::size_t begin = i == 0 ? 0 : ends_[i - 1];
    return {bytes_.data() + begin, ends_[i] - begin};
  }

  /// How many of the keys are less than `key`, or with `or_equal` not greater.
  [[nodiscard]] std::size_t rank(std::string_view key, bool or_equal) const {
    if (heads_.empty()) return 0;
    return rank_by_heads(
        key, or_equal, prefix_, size(), [this](std::size_t i) { return heads_[i]; },
        [this](std::size_t i) { return (*this)[i]; }, &samples_);
  }
  /// What `rank` reads first, and what it reads next, for a caller to fetch.
  [[nodiscard]] std::string_view first_bytes() const { return samples_.bytes(); }
  [[nodiscard]] std::string_view next_bytes(std::string_view key) const {
    const std::size_t first = samples_.stride_of(key_head(key, prefix_.size()));
    return bytes_of_all(
        std::span(heads_).subspan(first, std::min(size() - first, HeadSamples::stride)));
  }

  /// Whether `key` starts with the first `size_bytes` of key `i`. It looks only at what `rank` has
  /// just read, so it says no if that does not show it.
  [[nodiscard]] bool surely_starts_as(std::string_view key, std::size_t i,
                                      std::size_t size_bytes) const {
    if (size_bytes > key.size() || size_bytes > prefix_.size() + 8 ||
        !key_equal(key.substr(0, prefix_.size()), prefix_)) {
      return false;
    }
    const int same_bits = std::countl_zero(key_head(key, prefix_.size()) ^ heads_[i]);
    return size_bytes <= prefix_.size() + static_cast<std::size_t>(same_bits) / 8;
  }

 private:
  std::vector<std::uint64_t> heads_;
  HeadSamples samples_;
  std::string prefix_;
  std::string bytes_;
  std::vector<std::size_t> ends_;
};

}  // namespace mckv::detail
