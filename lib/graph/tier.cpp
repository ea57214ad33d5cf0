#include "graph/tier.h"

namespace mckv::detail {

TierPtr Tier::make(std::vector<Slice> slices, RangeTombstones ranges) {
  if (slices.empty() && ranges.empty()) return nullptr;
  return std::make_shared<const Tier>(std::move(slices), std::move(ranges));
}

Tier::Tier(std::vector<Slice> slices, RangeTombstones ranges)
    : slices_(std::move(slices)),
      ranges_(std::move(ranges)),
      weight_bytes_(ranges_.fragments().size() * fragment_weight_bytes) {
  KeyList bounds;
  for (const Slice& slice : slices_) {
    if (&slice != slices_.data()) bounds.add(*slice.keys().begin);
    weight_bytes_ += slice.raw_bytes() + slice.blob_bytes();
  }
  bounds_ = KeyIndex(std::move(bounds));
  ranges_.build_index();
}

Range Tier::span_of(const std::vector<TierPtr>& tiers) {
  std::optional<Range> keys;
  for (const TierPtr& tier : tiers) {
    if (tier->slices().empty()) continue;
    const Range own{tier->slices().front().keys().begin, tier->slices().back().keys().end};
    keys = keys ? Range{std::min(keys->begin, own.begin), std::max(keys->end, own.end)} : own;
  }
  return keys.value_or(Range{"", ""});
}

void Tier::append_part(const Range& range, std::vector<Slice>& slices,
                       RangeTombstones& ranges) const {
  for (const Slice& slice : slices_) {
    if (auto part = slice.clip(range)) slices.push_back(std::move(*part));
  }
  ranges.append(ranges_, range);
}

TierPtr Tier::clip(const Range& range) const {
  std::vector<Slice> slices;
  RangeTombstones ranges;
  append_part(range, slices, ranges);
  return make(std::move(slices), std::move(ranges));
}

TierPtr Tier::splice(const Range& range, const Tier* part) const {
  std::vector<Slice> slices;
  RangeTombstones ranges;
  append_part({std::nullopt, range.begin}, slices, ranges);
  if (part != nullptr) part->append_part(range, slices, ranges);
  if (range.end) append_part({range.end, std::nullopt}, slices, ranges);
  return make(std::move(slices), std::move(ranges));
}

void Tier::encode(Encoder& encoder) const {
  encoder.number(slices_.size());
  for (const Slice& slice : slices_) slice.encode(encoder);
  ranges_.encode(encoder);
}

TierPtr Tier::decode(Decoder& decoder, std::uint32_t version, Space& space, KnownRuns& known) {
  std::vector<Slice> slices;
  for (std::size_t left = decoder.count(); left != 0; --left) {
    Slice slice = Slice::decode(decoder, version, space, known);
    decoder.require(slices.empty() || *slices.back().keys().end <= *slice.keys().begin);
    slices.push_back(std::move(slice));
  }
  TierPtr tier = make(std::move(slices), RangeTombstones::decode(decoder));
  decoder.require(tier != nullptr);
  return tier;
}

}  // namespace mckv::detail
