// A slice as the catalog holds it. Each stands alone, with all that is needed to read it.
#include "run/slice.h"

namespace mckv::detail {
namespace {

constexpr std::array stored_facts = {&RunFacts::oldest,         &RunFacts::newest,
                                     &RunFacts::record_bytes,   &RunFacts::tombstone_bytes,
                                     &RunFacts::shadowed_bytes, &RunFacts::buckets,
                                     &RunFacts::blocks,         &RunFacts::fence_bytes};

RunPtr decode_run(Decoder& decoder, Space& space, std::map<std::uint64_t, RunPtr>& runs) {
  RunFacts facts{.id = decoder.fixed<std::uint64_t>()};
  for (const auto fact : stored_facts) facts.*fact = decoder.number(end_of_time);
  AllocationPtr index = space.adopt(Pages::decode(decoder));
  decoder.require(facts.record_bytes != 0 && facts.buckets != 0 && facts.blocks != 0 &&
                  facts.buckets <= UINT32_MAX && facts.blocks <= UINT32_MAX &&
                  facts.index_bytes() <= index->size_bytes());
  RunPtr& run = runs[facts.id];
  if (!run) run = std::make_shared<const Run>(space.storage(), facts, index);
  decoder.require(&run->index() == index.get());
  return run;
}

}  // namespace

void Slice::encode(Encoder& encoder) const {
  encoder.fixed(run_->facts().id);
  for (const auto fact : stored_facts) encoder.number(run_->facts().*fact);
  run_->index().encode(encoder);
  encoder.text(*keys_.begin);
  encoder.text(*keys_.end);
  encoder.number(begin_);
  encoder.number(end_);
  for (const Chunk& chunk : chunks_) {
    encoder.number(chunk.used_bytes);
    chunk.pages->encode(encoder);
  }
  encoder.number(blobs_.size());
  for (const HeldBlob& blob : blobs_) {
    encoder.number(blob.position);
    blob.pages->encode(encoder);
  }
}

Slice Slice::decode(Decoder& decoder, Space& space, std::map<std::uint64_t, RunPtr>& runs) {
  RunPtr run = decode_run(decoder, space, runs);
  Range keys{std::string(decoder.text()), std::string(decoder.text())};
  const Address begin = decoder.number32();
  const Address end = decoder.number32();
  decoder.require(!keys.empty() && begin < end && chunk_of(end - 1) <= max_chunks &&
                  offset_of(begin) >= sizeof(Label) && offset_of(end) >= sizeof(Label));

  std::vector<Chunk> chunks;
  for (std::size_t number = chunk_of(begin); address_of(number) < end && number < max_chunks;
       ++number) {
    const std::size_t used_bytes = decoder.number(max_chunk_bytes);
    AllocationPtr pages = space.adopt(Pages::decode(decoder));
    const std::size_t least_bytes = offset_of(std::max(begin, address_of(number))) + 1;
    decoder.require(pages->pieces().size() == 1 && least_bytes <= used_bytes &&
                    used_bytes <= pages->size_bytes() &&
                    (number != chunk_of(end) || offset_of(end) < used_bytes));
    chunks.push_back({pages->at(0), used_bytes, pages});
  }
  decoder.require(address_of(chunk_of(begin) + chunks.size()) >= end);

  std::vector<HeldBlob> blobs(decoder.count());
  Address least = begin;
  for (HeldBlob& blob : blobs) {
    blob = {decoder.number32(), space.adopt(Pages::decode(decoder))};
    decoder.require(least <= blob.position && blob.position < end);
    least = blob.position + 1;
  }
  return {std::move(run), std::move(keys), begin, end, std::move(chunks), std::move(blobs)};
}

}  // namespace mckv::detail
