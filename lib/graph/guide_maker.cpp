#include "graph/guide_maker.h"

namespace mckv::detail {
namespace {

std::size_t likely_records(const std::vector<TierPtr>& tiers) {
  std::size_t count = 0;
  for (const TierPtr& tier : tiers) {
    for (const Slice& slice : tier->slices()) {
      const RunFacts& facts = slice.run().facts();
      count +=
          slice.record_bytes() /
          std::max<std::size_t>(facts.record_bytes / std::max<std::size_t>(facts.records, 1), 4);
    }
  }
  return count + count / 16;
}

}  // namespace

GuideMaker::Source::Source(const Tier& tier, std::size_t& chunks)
    : cursor(tier, ""), slices(tier.slices().data()) {
  for (const Slice& slice : tier.slices()) {
    shifts.push_back((chunks - slice.first_chunk()) << Guide::chunk_shift);
    chunks += slice.chunks().size();
  }
}

GuideMaker::GuideMaker(const std::vector<TierPtr>& tiers)
    : keys_(Tier::span_of(tiers)), builder_(likely_records(tiers)) {
  queue_.reset(true, tiers.size(), common_prefix_bytes(*keys_.begin, *keys_.end));
  std::size_t chunks = 0;
  for (const TierPtr& tier : tiers) queue_.add(sources_.emplace_back(*tier, chunks));
  assert(chunks <= Guide::max_chunks);
}

std::optional<DenseIndex> GuideMaker::advance(std::size_t most_keys) {
  for (; !queue_.empty(); --most_keys) {
    if (most_keys == 0) return std::nullopt;
    const Source& newest = queue_.first();
    const auto slice = static_cast<std::size_t>(&newest.cursor.slice() - newest.slices);
    builder_.add(newest.cursor.key(),
                 static_cast<std::uint32_t>(newest.cursor.position() + newest.shifts[slice]));
    for (bool more = true; more; queue_.reorder()) {
      more = queue_.is_tied();
      queue_.first().cursor.next_key();
    }
  }
  return builder_.finish(*keys_.end);
}

}  // namespace mckv::detail
