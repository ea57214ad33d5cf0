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
  [[nodiscard]] std::size_t rank(std::string_view key, bool or_equal) const {
    return size_ == 0 ? 0 : rank(key, or_equal, descend(key, or_equal));
  }

  /// A search that has come to its last node, which is the one least likely to be in the cache.
  struct Descent {
    const void* node = nullptr;  ///< Null if the search has ended already.
    std::size_t number = 0;      ///< Of that node on its level; otherwise the rank.
  };
  /// The same in two stages. There must be a key.
  [[nodiscard]] Descent descend(std::string_view key, bool or_equal) const;
  [[nodiscard]] std::size_t rank(std::string_view key, bool or_equal, Descent descent) const;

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
  /// The number on the next level of where a node leads. Each there stands for `1 << bits` ranks.
  [[nodiscard]] std::size_t follow(const Node& node, std::size_t number, unsigned bits,
                                   std::string_view key, bool or_equal) const;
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

}  // namespace mckv::detail
