#include "graph/guide.h"

#include <algorithm>
#include <bit>

namespace mckv::detail {

std::size_t Guide::reach(std::span<const TierPtr> tiers, std::size_t most_bytes) {
  std::size_t chunks = 0;
  std::size_t size_bytes = 0;
  for (std::size_t i = 0; i < std::min(tiers.size(), max_tiers); ++i) {
    for (const Slice& slice : tiers[i]->slices()) {
      chunks += slice.chunks().size();
      size_bytes += slice.record_bytes();
      if (chunks > max_chunks || size_bytes > most_bytes ||
          slice.run().facts().version == first_format_version ||
          slice.run().facts().has_packed_groups())
        return i;
    }
  }
  return std::min(tiers.size(), max_tiers);
}

Guide::Guide(const Storage& storage, const Facts& facts, AllocationPtr pages,
             std::vector<TierPtr> tiers)
    : facts_(facts),
      tiers_(std::move(tiers)),
      index_(storage, facts.id, std::move(pages), "the guide to some runs") {
  assert(facts.entries != 0 && reach(tiers_) == tiers_.size());
  for (std::size_t tier = 0; tier < tiers_.size(); ++tier) {
    has_range_tombstones_ |= !tiers_[tier]->ranges().empty();
    for (const Slice& slice : tiers_[tier]->slices()) {
      for (std::size_t number = slice.first_chunk(); const Slice::Chunk& chunk : slice.chunks()) {
        chunks_.push_back({chunk.data, &slice, slice.run().facts().id,
                           static_cast<std::uint32_t>(chunk.used_bytes),
                           static_cast<std::uint16_t>(number++), static_cast<std::uint16_t>(tier)});
      }
    }
  }
  for (const Chunk& chunk : std::span(chunks_).subspan(chunks_.size() / 2))
    mostly_seen_at_ = std::max(mostly_seen_at_, chunk.slice->run().facts().newest);
}

GuidePtr Guide::write(Space& space, Reservation& room, DenseIndex index,
                      std::vector<TierPtr> tiers) {
  Encoder encoder;
  encoder.fixed(std::uint32_t{0});
  for (std::size_t i = 0; i < index.fences.size(); ++i) encoder.text(index.fences[i]);
  std::string fences = encoder.take();
  const Facts facts{random_id(), index.size, fences.size()};
  IndexPages::seal(fences.data(), fences.size(), facts.id, facts.fence_offset());
  fences.resize(round_up(fences.size(), line_bytes));
  for (std::size_t offset = 0; DenseBlock & block : index.blocks) {
    block.checksum = index_checksum(bytes_of(block), facts.id, offset);
    offset += sizeof block;
  }

  const AllocationPtr pages = space.allocate(facts.fence_offset() + fences.size(), room);
  pages->write(space.persistence(), 0, bytes_of_all<DenseBlock>(index.blocks));
  pages->write(space.persistence(), facts.fence_offset(), fences);
  space.count_written(facts.fence_offset() + fences.size());
  std::vector<std::string_view> written;
  pages->collect(written);
  // A guide must be durable before the catalog names it.
  space.persist(std::move(written));
  return std::make_shared<const Guide>(space.storage(), facts, pages, std::move(tiers));
}

std::size_t Guide::place_among(const std::vector<TierPtr>& all) const {
  return static_cast<std::size_t>(std::ranges::search(all, tiers_).begin() - all.begin());
}

void Guide::will_read_from(std::size_t number, std::size_t walked, bool forward) const {
  constexpr std::size_t blocks_per_page = page_bytes / sizeof(DenseBlock);
  if (walked < blocks_per_page || !std::has_single_bit(walked)) return;
  const std::size_t count = 3 * walked;
  const std::size_t first = forward ? number : number - std::min(number, count);
  pages().will_read(storage(), first * sizeof(DenseBlock), count * sizeof(DenseBlock));
}

KeyIndex Guide::read_fences() const {
  std::string scratch;
  Decoder decoder = index_.decode(facts_.fence_offset(), facts_.fence_bytes, scratch);
  KeyList keys;
  while (!decoder.done()) keys.add(decoder.text());
  decoder.require(keys.size() == facts_.blocks() + 1);
  return KeyIndex(std::move(keys));
}

void Guide::encode(Encoder& encoder, const std::vector<TierPtr>& all) const {
  assert(place_among(all) < all.size());
  encoder.number(place_among(all));
  encoder.number(tiers_.size());
  encoder.fixed(facts_.id);
  encoder.number(facts_.entries);
  encoder.number(facts_.fence_bytes);
  pages().encode(encoder);
}

GuidePtr Guide::decode(Decoder& decoder, Space& space, const std::vector<TierPtr>& all) {
  const auto older = std::span(all).subspan(decoder.number(all.size()));
  const auto tiers = older.first(decoder.number(reach(older)));
  const Facts facts{decoder.fixed<std::uint64_t>(), decoder.number32(),
                    decoder.number(end_of_time)};
  AllocationPtr pages = space.adopt(Pages::decode(decoder));
  decoder.require(!tiers.empty() && facts.entries != 0 &&
                  facts.fence_offset() + facts.fence_bytes <= pages->size_bytes());
  return std::make_shared<const Guide>(space.storage(), facts, std::move(pages),
                                       std::vector(tiers.begin(), tiers.end()));
}

}  // namespace mckv::detail
