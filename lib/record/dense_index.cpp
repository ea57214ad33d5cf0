#include "record/dense_index.h"

#include <bit>

namespace mckv::detail {

void DenseIndexBuilder::start_block(std::string_view key) {
  if (index_.size != 0) {
    assert(key_less(last_key_, key));
    key = key.substr(0, common_prefix_bytes(last_key_, key) + 1);
    end_block(key);
  }
  index_.fences.add(fence_ = key);
}

void DenseIndexBuilder::end_block(std::string_view next_fence) {
  const std::size_t prefix_bytes = common_prefix_bytes(fence_, next_fence);
  block_.prefix_bytes = static_cast<std::uint32_t>(prefix_bytes);
  const std::uint64_t fence_head = key_head(fence_, prefix_bytes);
  for (std::size_t i = 0; i < count_; ++i)
    block_.heads[i] = high_half(partings_[i].head_after(prefix_bytes, fence_head));
  for (std::size_t i = std::exchange(count_, 0); i < DenseBlock::capacity; ++i) {
    block_.heads[i] = no_head;
    block_.places[i] = 0;
  }
  index_.blocks.push_back(block_);
}

DenseIndex DenseIndexBuilder::finish(std::string_view end) {
  if (index_.size != 0) {
    end_block(end);
    index_.fences.add(end);
  }
  return std::move(index_);
}

Distance DenseSeek::aim(const Start& start, const DenseBlock* entries) {
  assert((entries != nullptr) == has_block());
  if (entries != nullptr) {
    const std::size_t first = block() * DenseBlock::capacity;
    const std::size_t count = std::min(DenseBlock::capacity, size_ - first);
    const std::uint32_t head = short_head(*start.key, entries->prefix_bytes);
    const std::size_t below = std::min(count_below(entries->heads, head), count);
    std::size_t end = below;
    while (end < count && entries->heads[end] == head) ++end;
    low_ = first + below;
    high_ = first + end;
    if (end != below) return likely_at_start;
    if (const std::size_t next = below - (start.forward ? 0 : 1); next < count) {
      const std::uint32_t other = entries->heads[next];
      const std::size_t shared_bytes = std::min(
          entries->prefix_bytes + static_cast<std::size_t>(std::countl_zero(head ^ other)) / 8,
          (*start.key).size());
      const std::uint64_t onwards = std::uint64_t{start.forward ? other : ~other} << 32;
      return distance_of(shared_bytes,
                         onwards << (8 * (shared_bytes - entries->prefix_bytes) & 63));
    }
  }
  if (low_ == (start.forward ? size_ : 0)) return out_of_reach;
  return start.distance_to(fences_[fences_below_ - (start.forward ? 0 : 1)]);
}

}  // namespace mckv::detail
