// A slice as the catalog holds it. Each stands alone, with all that is needed to read it.
#include "run/slice.h"

namespace mckv::detail {
namespace {

constexpr std::array stored_facts = {&RunFacts::oldest,         &RunFacts::newest,
                                     &RunFacts::record_bytes,   &RunFacts::tombstone_bytes,
                                     &RunFacts::shadowed_bytes, &RunFacts::buckets,
                                     &RunFacts::blocks,         &RunFacts::fence_bytes};

RunPtr decode_run(Decoder& decoder, std::uint32_t version, Space& space, KnownRuns& known) {
  RunFacts facts{.id = decoder.fixed<std::uint64_t>()};
  for (const auto fact : stored_facts) facts.*fact = decoder.number(end_of_time);
  if (version == first_format_version) {
    facts.version = version;
    facts.records = facts.buckets * Bucket::mean_keys - Bucket::mean_keys / 2;
  } else {
    facts.version = decoder.number(packed_version);
    facts.records = decoder.number(end_of_time);
    facts.last_expiry = static_cast<WallTime>(decoder.number(never));
    facts.first_expiry = never - static_cast<WallTime>(decoder.number(never));
  }
  const bool is_packed = facts.version == packed_version;
  facts.raw_bytes = is_packed ? decoder.number(end_of_time) : facts.record_bytes;
  DictionaryPtr dictionary =
      is_packed ? Dictionary::decode(decoder, space, known.dictionaries) : nullptr;
  AllocationPtr index = space.adopt(Pages::decode(decoder));
  decoder.require(facts.version != 0 && facts.record_bytes != 0 &&
                  facts.raw_bytes >= facts.record_bytes &&
                  facts.raw_bytes / max_packing_ratio <= facts.record_bytes && facts.buckets != 0 &&
                  facts.blocks != 0 && facts.buckets <= UINT32_MAX && facts.blocks <= UINT32_MAX &&
                  facts.index_bytes() <= index->size_bytes());
  RunPtr& run = known.runs[facts.id];
  if (!run) run = std::make_shared<const Run>(space.storage(), facts, index, std::move(dictionary));
  decoder.require(std::ranges::equal(run->index().pieces(), index->pieces(), {},
                                     &Pages::Piece::extent, &Pages::Piece::extent));
  return run;
}

}  // namespace

void Slice::encode(Encoder& encoder) const {
  const RunFacts& facts = run_->facts();
  encoder.fixed(facts.id);
  for (const auto fact : stored_facts) encoder.number(facts.*fact);
  encoder.number(facts.version);
  encoder.number(facts.records);
  encoder.number(static_cast<std::uint64_t>(facts.last_expiry));
  encoder.number(static_cast<std::uint64_t>(never - facts.first_expiry));
  if (run_->is_packed()) {
    encoder.number(facts.raw_bytes);
    Dictionary::encode(encoder, run_->dictionary().get());
  }
  run_->index().encode(encoder);
  encoder.text(*keys_.begin);
  encoder.text(*keys_.end);
  encoder.number(begin_);
  encoder.number(end_);
  for (const Chunk& chunk : chunks_) {
    encoder.number(chunk.used_bytes);
    encoder.number(chunk.newest);
    chunk.pages->encode(encoder);
  }
  encoder.number(blobs_.size());
  for (const HeldBlob& blob : blobs_) {
    encoder.number(blob.position);
    blob.pages->encode(encoder);
  }
}

Slice Slice::decode(Decoder& decoder, std::uint32_t version, Space& space, KnownRuns& known) {
  RunPtr run = decode_run(decoder, version, space, known);
  Range keys{decoder.bound(), decoder.bound()};
  const bool is_first_version = version == first_format_version;
  const auto position = [&] {
    const Position found = is_first_version ? position_of(decoder.number32())
                                            : decoder.number(position_of(address_of(max_chunks)));
    decoder.require(offset_of(group_of(found)) >= sizeof(Label));
    return found;
  };
  const Position begin = position();
  const Position end = position();
  decoder.require(!keys.empty() && begin < end && end <= position_of(address_of(max_chunks)));

  const std::size_t slack_bytes = chunk_slack_bytes(run->facts().version);
  std::vector<Chunk> chunks;
  for (std::size_t number = chunk_of(group_of(begin)); position_of(address_of(number)) < end;
       ++number) {
    const std::size_t used_bytes = decoder.number(max_chunk_bytes);
    const Timestamp newest = is_first_version ? run->facts().newest : decoder.number(end_of_time);
    AllocationPtr pages = space.adopt(Pages::decode(decoder));
    const Position first = std::max(begin, position_of(address_of(number)));
    decoder.require(pages->pieces().size() == 1 && byte_of(first) < used_bytes &&
                    used_bytes + slack_bytes <= pages->size_bytes() &&
                    (number != chunk_of(group_of(end)) ||
                     (byte_of(first) < byte_of(end) && byte_of(end) < used_bytes)));
    chunks.push_back({pages->at(0), used_bytes, newest, pages});
  }

  std::vector<HeldBlob> blobs(decoder.count());
  Position least = begin;
  for (HeldBlob& blob : blobs) {
    blob = {decoder.number32(), space.adopt(Pages::decode(decoder))};
    decoder.require(least <= position_of(blob.position) && position_of(blob.position) < end);
    least = position_of(blob.position) + 1;
  }
  return {std::move(run), std::move(keys), begin, end, std::move(chunks), std::move(blobs)};
}

}  // namespace mckv::detail
