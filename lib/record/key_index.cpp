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

std::size_t KeyIndex::rank(std::string_view key, bool or_equal) const {
  if (size_ == 0) return 0;
  Descent descent;
  descent.start(*this, key, or_equal);
  return descent.finish(key);
}

void KeyIndex::Descent::end_if_outside(std::string_view key) {
  const KeyIndex& index = *index_;
  const std::string_view prefix = index.prefix_;
  assert(index.size_ != 0);
  const int order = prefix.empty() ? 0 : compare_keys(key.substr(0, prefix.size()), prefix);
  const std::uint64_t head = key_head(key, prefix.size());
  if (order != 0) {
    end_at(order < 0 ? 0 : index.size_);
  } else if (head > index.last_head_ ||
             (head == index.last_head_ && index.is_before(index.size_ - 1, key, or_equal_))) {
    end_at(index.size_);
  } else if (head < index.least_head_ ||
             (head == index.least_head_ && !index.is_before(0, key, or_equal_))) {
    end_at(0);
  }
}

std::size_t KeyIndex::Descent::break_tie(std::string_view key, std::size_t first) const {
  const Node& node = level_[number_];
  const std::size_t end = node.heads[first] == no_head
                              ? node.heads.size()
                              : count_below(node.heads, node.heads[first] + 1);
  return first_not(first, end, [&](std::size_t i) {
    return index_->is_before(((number_ * fan + i + 1) << (bits_ - fan_bits)) - 1, key, or_equal_);
  });
}

}  // namespace mckv::detail
