#include "run/run.h"

#include <algorithm>

namespace mckv::detail {
namespace {

/// A disk streams about this much in the time that it takes to fetch one page.
constexpr std::size_t bytes_per_fault = 64 * kib;

}  // namespace

Run::Run(const Storage& storage, const RunFacts& facts, AllocationPtr index)
    : whole_index_(index->pieces().size() == 1 ? index->at(0) : nullptr),
      searches_left_(
          static_cast<std::int64_t>(2 + facts.buckets * sizeof(Bucket) / bytes_per_fault)),
      facts_(facts),
      storage_(storage),
      index_(std::move(index)) {}

Run::~Run() { const std::unique_ptr<const Fences> owned(fences_.load()); }

const SeekBlock& Run::block(std::size_t number) const {
  const std::size_t offset = facts_.block_offset(number);
  const SeekBlock& block = SeekBlock::at(index_at(offset));
  if (block.checksum != index_checksum(bytes_of(block), facts_.id, offset) || block.count == 0 ||
      block.count > SeekBlock::capacity) {
    storage_.fail_damaged("the seek index of a run", index_at(offset));
  }
  return block;
}

const Run::Fences& Run::load_fences() const {
  const Fences* fences = nullptr;
  auto read = read_fences();
  return fences_.compare_exchange_strong(fences, read.get()) ? *read.release() : *fences;
}

std::unique_ptr<const Run::Fences> Run::read_fences() const {
  std::string scratch;
  const std::size_t offset = facts_.fence_offset();
  index_->will_read(storage_, offset, facts_.fence_bytes);
  const std::string_view bytes = index_->read(offset, facts_.fence_bytes, scratch);
  Decoder decoder(bytes, "the seek index of a run");
  const auto stored_checksum = decoder.fixed<std::uint32_t>();
  if (stored_checksum != index_checksum(bytes, facts_.id, offset)) {
    storage_.fail_damaged("the seek index of a run", index_at(offset));
  }
  auto fences = std::make_unique<Fences>();
  std::vector<std::string> keys;
  while (!decoder.done()) {
    keys.push_back(concat(facts_.implied_prefix(), decoder.text()));
    fences->addresses.push_back(decoder.fixed<Address>());
  }
  decoder.require(keys.size() == facts_.blocks);
  fences->keys = KeyIndex({keys.begin(), keys.end()});
  return fences;
}

}  // namespace mckv::detail
