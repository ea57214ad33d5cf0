#include "run/index_builder.h"

#include "run/index_pages.h"

namespace mckv::detail {

void IndexBuilder::add_group(std::string_view key, std::string_view key_before, Address address) {
  if (block_.count == SeekBlock::capacity) end_block(key);
  if (block_.count == 0) fence_ = key;
  first_keys_[block_.count] = {fence_, key};
  keys_before_[block_.count] = {fence_, key_before};
  block_.addresses[block_.count++] = address;
}

void IndexBuilder::end_block(std::optional<std::string_view> next_key) {
  const std::size_t prefix_bytes =
      std::min<std::size_t>(next_key ? common_prefix_bytes(fence_, *next_key)
                                     : first_keys_[block_.count - 1U].shared_bytes,
                            UINT16_MAX);
  block_.is_enclosed = next_key ? 1 : 0;
  block_.prefix_bytes = static_cast<std::uint16_t>(prefix_bytes);
  block_.heads[0] = key_head(fence_, prefix_bytes);
  for (std::size_t i = 1; i < block_.count; ++i) {
    const std::uint64_t head = first_keys_[i].head_after(prefix_bytes, block_.heads[0]);
    // A seek for a key between two groups then reads only the second.
    const std::uint64_t before = keys_before_[i].head_after(prefix_bytes, block_.heads[0]);
    block_.heads[i] = before < head ? before + 1 : head;
  }
  fences_.text(fence_);
  fences_.fixed(block_.addresses[0]);
  blocks_.push_back(std::exchange(block_, {}));
}

std::vector<Bucket> IndexBuilder::fill_buckets() const {
  constexpr std::size_t lookahead = 16;
  std::vector<Bucket> buckets(keys_.size() / Bucket::mean_keys + 1);
  std::vector<std::uint8_t> counts(buckets.size());
  for (std::size_t i = 0; i < keys_.size(); ++i) {
    if (i + lookahead < keys_.size()) {
      prefetch(&buckets[Bucket::home(keys_[i + lookahead].hash, buckets.size())]);
    }
    const Key key = keys_[i];
    assert(key.address <= Bucket::address_mask);
    std::size_t number = Bucket::home(key.hash, buckets.size());
    while (counts[number] == Bucket::capacity) {
      buckets[number].entries[Bucket::mark(key.hash)] |= Bucket::overflow_mark;
      if (++number == buckets.size()) number = 0;
    }
    const std::size_t place = counts[number]++;
    buckets[number].fingerprints[place] = Bucket::fingerprint(key.hash);
    buckets[number].entries[place] = Bucket::extra(key.hash) | key.address;
  }
  return buckets;
}

std::string IndexBuilder::finish(RunFacts& facts) {
  end_block(std::nullopt);
  const std::vector<Bucket> buckets = fill_buckets();
  const std::string fences = std::string(sizeof(std::uint32_t), '\0') + fences_.bytes();
  facts.buckets = buckets.size();
  facts.blocks = blocks_.size();
  facts.fence_bytes = fences.size();

  std::string index(round_up(facts.index_bytes(), line_bytes), '\0');
  const auto place = [&](std::string_view bytes, std::size_t offset) {
    std::memcpy(&index[offset], bytes.data(), bytes.size());
    IndexPages::seal(&index[offset], bytes.size(), facts.id, offset);
  };
  for (std::size_t i = 0; i < buckets.size(); ++i) place(bytes_of(buckets[i]), i * sizeof(Bucket));
  for (std::size_t i = 0; i < blocks_.size(); ++i)
    place(bytes_of(blocks_[i]), facts.block_offset(i));
  place(fences, facts.fence_offset());
  return index;
}

}  // namespace mckv::detail
