#include "run/run.h"

namespace mckv::detail {
namespace {

/// A disk streams about this much in the time that it takes to fetch one page.
constexpr std::size_t bytes_per_fault = 64 * kib;

}  // namespace

Run::Run(const Storage& storage, const RunFacts& facts, AllocationPtr index,
         DictionaryPtr dictionary)
    : index_(storage, facts.id, std::move(index), "the seek index of a run"),
      searches_left_(
          static_cast<std::int64_t>(2 + facts.buckets * sizeof(Bucket) / bytes_per_fault)),
      facts_(facts),
      dictionary_(std::move(dictionary)) {}

const SeekBlock& Run::block(std::size_t number) const {
  const std::size_t offset = facts_.block_offset(number);
  const SeekBlock& block = SeekBlock::at(index_.at(offset));
  if (!index_.is_intact(bytes_of(block), offset) || block.count == 0 ||
      block.count > SeekBlock::capacity) {
    index_.fail_damaged(offset);
  }
  return block;
}

Run::Fences Run::read_fences() const {
  std::string scratch;
  Decoder decoder = index_.decode(facts_.fence_offset(), facts_.fence_bytes, scratch);
  KeyList keys;
  std::vector<Address> addresses;
  addresses.reserve(facts_.blocks);
  while (!decoder.done()) {
    keys.add(facts_.implied_prefix(), decoder.text());
    addresses.push_back(decoder.fixed<Address>());
  }
  decoder.require(keys.size() == facts_.blocks && keys.size() != 0);
  return {KeyIndex(std::move(keys)), std::move(addresses)};
}

}  // namespace mckv::detail
