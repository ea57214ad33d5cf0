#include "record/key_index.h"

namespace mckv::detail {

KeyIndex::KeyIndex(KeyList keys) : size_(keys.size()), keys_(std::move(keys)) {
  if (size_ == 0) return;
  keys_.shrink_to_fit();
  prefix_ = keys_[0].substr(0, common_prefix_bytes(keys_[0], keys_[size_ - 1]));
  if (prefix_.size() <= sizeof(std::uint32_t)) prefix_.clear();  // Heads compare faster.
  least_head_ = key_head(keys_[0], prefix_.size());
  last_head_ = key_head(keys_[size_ - 1], prefix_.size());
  std::size_t count = 1;
  for (; width(top_bits_) > 1; top_bits_ += fan_bits) count += width(top_bits_);
  nodes_.reserve(count);

  for (unsigned bits = top_bits_; bits != 0; bits -= fan_bits) {
    const std::size_t stride = std::size_t{1} << (bits - fan_bits);
    for (std::size_t first = 0; first <= size_; first += fan * stride) {
      const std::size_t prefix_bytes =
          common_prefix_bytes(keys_[std::max<std::size_t>(first, 1) - 1],
                              keys_[std::min(first + fan * stride, size_) - 1]);
      Node& node = nodes_.emplace_back(Node{{}, static_cast<std::uint32_t>(prefix_bytes)});
      for (std::size_t i = 0; i < node.heads.size(); ++i) {
        const std::size_t at = first + (i + 1) * stride - 1;
        node.heads[i] = at < size_ ? short_head(keys_[at], prefix_bytes) : no_head;
      }
    }
  }
}

inline std::size_t KeyIndex::follow(const Node& node, std::size_t number, unsigned bits,
                                    std::string_view key, bool or_equal) const {
  const std::uint32_t head = short_head(key, node.prefix_bytes);
  std::size_t child = count_below(node.heads, head);
  if (child < node.heads.size() && node.heads[child] == head) [[unlikely]] {
    child = first_not(child, node.heads.size(), [&](std::size_t i) {
      return node.heads[i] == head &&
             is_before(((number * fan + i + 1) << bits) - 1, key, or_equal);
    });
  }
  return number * fan + child;
}

KeyIndex::Descent KeyIndex::descend(std::string_view key, bool or_equal) const {
  assert(size_ != 0);
  if (const int order = prefix_.empty() ? 0 : compare_keys(key.substr(0, prefix_.size()), prefix_);
      order != 0)
    return {nullptr, order < 0 ? 0 : size_};
  const std::uint64_t head = key_head(key, prefix_.size());
  if (head < least_head_ || (head == least_head_ && !is_before(0, key, or_equal))) return {};
  if (head > last_head_ || (head == last_head_ && is_before(size_ - 1, key, or_equal)))
    return {nullptr, size_};

  const Node* level = nodes_.data();
  std::size_t number = 0;
  for (unsigned bits = top_bits_; bits != fan_bits; bits -= fan_bits) {
    number = follow(level[number], number, bits - fan_bits, key, or_equal);
    level += width(bits);
  }
  return {level + number, number};
}

std::size_t KeyIndex::rank(std::string_view key, bool or_equal, Descent descent) const {
  if (descent.node == nullptr) return descent.number;
  return follow(*static_cast<const Node*>(descent.node), descent.number, 0, key, or_equal);
}

}  // namespace mckv::detail
