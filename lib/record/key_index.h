#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "record/heads.h"

namespace mckv::detail {

/// Keys, laid end to end.
class KeyList {
 public:
  void add(std::string_view prefix, std::string_view rest = {}) {
    starts_.push_back(bytes_.size());
    bytes_.append(prefix).append(rest);
  }
  void shrink_to_fit() {
    bytes_.shrink_to_fit();
    starts_.shrink_to_fit();
  }

  [[nodiscard]] std::size_t size() const { return starts_.size(); }
  std::string_view operator[](std::size_t i) const {
    const std::size_t end = i + 1 < starts_.size() ? starts_[i + 1] : bytes_.size();
    return {bytes_.data() + starts_[i], end - starts_[i]};
  }

 private:
  std::string bytes_;
  std::vector<std::size_t> starts_;
};

/// A sorted list of keys that is quick to search, however much they have in common. Immutable.
///
/// It is a tree with a cache line for each node. A key that reaches a node lies between two of the
/// list, so it starts with all that those share, and the node's heads come after that.
class KeyIndex {
 public:
  KeyIndex() = default;
  explicit KeyIndex(KeyList keys);

  [[nodiscard]] std::size_t size() const { return size_; }
  std::string_view operator[](std::size_t i) const { return keys_[i]; }

  /// How many of the keys are less than `key`, or with `or_equal` not greater.
  [[nodiscard]] std::size_t rank(std::string_view key, bool or_equal) const;

  /// The same a level at a time.
  class Descent;

 private:
  static constexpr unsigned fan_bits = 4;
  static constexpr std::size_t fan = std::size_t{1} << fan_bits;

  struct alignas(line_bytes) Node {
    std::array<std::uint32_t, fan - 1> heads;
    std::uint32_t prefix_bytes;
  };

  [[nodiscard]] bool is_before(std::size_t i, std::string_view key, bool or_equal) const {
    return i < size_ && compare_keys(keys_[i], key) < static_cast<int>(or_equal);
  }
  /// How many nodes there are on the level where each stands for `1 << span_bits` ranks.
  [[nodiscard]] std::size_t width(unsigned span_bits) const { return (size_ >> span_bits) + 1; }

  std::size_t size_ = 0;
  unsigned top_bits_ = fan_bits;
  // The heads of the first and the last key. Most keys sought lie between, or start otherwise.
  std::uint64_t least_head_ = 0;
  std::uint64_t last_head_ = 0;
  std::vector<Node> nodes_;  // Level by level, from the top.
  std::string prefix_;       // Of all the keys, unless it is short.
  KeyList keys_;
};

/// Each step waits for the one before, so several searches are quicker in turns than one by one.
class KeyIndex::Descent {
 public:
  /// Ends it at once.
  void end_at(std::size_t rank) {
    level_ = nullptr;
    number_ = rank;
  }
  /// `index` must have a key, and outlive this.
  [[gnu::always_inline]] void start(const KeyIndex& index, std::string_view key, bool or_equal) {
    index_ = &index;
    number_ = 0;
    bits_ = index.top_bits_;
    or_equal_ = or_equal;
    level_ = index.nodes_.data();
    const std::uint64_t head = key_head(key);
    if (!index.prefix_.empty() || head <= index.least_head_ || head >= index.last_head_)
        [[unlikely]]
      end_if_outside(key);
  }

  [[nodiscard]] bool has_ended() const { return level_ == nullptr; }
  /// It must be given the same key again.
  [[gnu::always_inline]] void step(std::string_view key) {
    const Node& node = level_[number_];
    const std::uint32_t head = short_head(key, node.prefix_bytes);
    std::size_t child = count_below(node.heads, head);
    if (child < node.heads.size() && node.heads[child] == head) [[unlikely]]
      child = break_tie(key, child);
    number_ = number_ * fan + child;
    level_ = bits_ == fan_bits ? nullptr : level_ + index_->width(bits_);
    bits_ -= fan_bits;
  }
  /// What the next step reads.
  [[nodiscard]] const void* node() const { return level_ + number_; }
  /// Takes any steps that are left.
  std::size_t finish(std::string_view key) {
    while (!has_ended()) step(key);
    return number_;
  }
  [[nodiscard]] std::size_t rank() const {
    assert(has_ended());
    return number_;
  }

 private:
  /// A key that does not lie between two of the list need not have the top's prefix.
  void end_if_outside(std::string_view key);
  /// The child for a key that has the head of `first`.
  [[nodiscard]] std::size_t break_tie(std::string_view key, std::size_t first) const;

  const KeyIndex* index_ = nullptr;
  const Node* level_ = nullptr;
  std::size_t number_ = 0;  // Of the node on that level.
  unsigned bits_ = 0;       // Each there stands for `1 << bits_` ranks.
  bool or_equal_ = false;
};

}  // namespace mckv::detail
