#include "graph/guide_cursor.h"

namespace mckv::detail {
namespace {

Address address_in_run(const Guide::Chunk& chunk, std::uint32_t place) {
  return address_of(chunk.number, offset_of(group_of(place)));
}

}  // namespace

// NOLINTNEXTLINE(*-member-init): clearing the records, keys and lanes would slow every seek.
GuideCursor::GuideCursor(const Guide& guide, const Start& start, Timestamp at)
    : guide_(guide),
      seek_(guide.fences(), guide.facts().entries),
      at_(at),
      size_(guide.facts().entries),
      stride_(start.forward ? 1 : SIZE_MAX) {
  seek_.descend(start, descent());
}

const void* GuideCursor::locate() {
  seek_.locate(descent().rank());
  return seek_.has_block() ? &guide_.raw_block(seek_.block()) : nullptr;
}

Distance GuideCursor::aim(const Start& start) {
  if (seek_.has_block()) {
    block_ = &guide_.raw_block(seek_.block());
    block_first_ = seek_.block() * DenseBlock::capacity;
  }
  return seek_.aim(start, block_);
}

std::string_view GuideCursor::landing(const Start& start) {
  const std::size_t ties = seek_.high() - seek_.low();
  return unfetched_group(seek_.low() + ties / 2 - (start.forward || ties != 0 ? 0 : 1));
}

void GuideCursor::verify() { block_ = &guide_.block(seek_.block()); }

void GuideCursor::land(const Start& start) {
  const std::size_t rank = seek_.rank(start, [this](std::size_t index) {
    const GroupParser* parser = parse(index);
    if (parser == nullptr) fail_damaged(index);
    return spell(*parser, lone_key_.make_room(parser->key_bytes()));
  });
  next_ = rank - (start.forward ? 0 : 1);
  next_to_fetch_ = next_ + stride_;
  read_batch(1);
}

inline std::uint32_t GuideCursor::place_at(std::size_t index) {
  if (index - block_first_ >= DenseBlock::capacity) [[unlikely]] {
    const std::size_t number = index / DenseBlock::capacity;
    guide_.will_read_from(number, ++walked_blocks_, stride_ == 1);
    block_ = &guide_.block(number);
    block_first_ = number * DenseBlock::capacity;
  }
  return block_->places[index - block_first_];
}

inline const GroupParser* GuideCursor::parse(std::size_t index) {
  const std::uint32_t place = place_at(index);
  const Guide::Chunk* const chunk = guide_.chunk_at(place);
  if (chunk == nullptr) return nullptr;
  Lane& lane = lanes_[chunk->tier];
  const std::uint32_t lane_bit = 1U << chunk->tier;
  const bool is_open = (open_lanes_ & lane_bit) != 0;
  open_lanes_ &= ~lane_bit;  // Until it is known to be sound.
  if (!is_open) std::construct_at(&lane);
  if (!is_open || group_of(lane.place) != group_of(place)) {
    const Address address = address_in_run(*chunk, place);
    const std::size_t offset = std::min<std::size_t>(offset_of(address), chunk->used_bytes);
    if (!lane.parser.open({chunk->data + offset, chunk->used_bytes - offset},
                          salt(chunk->run_id, address)))
      return nullptr;
    lane.place = static_cast<std::uint32_t>(position_of(group_of(place)));
    lane.readahead.count(*chunk->slice, address, lane.parser.header.size_bytes(), stride_ == 1);
  } else if (lane.place > place) {
    lane.parser.rewind();
    lane.place = static_cast<std::uint32_t>(position_of(group_of(place)));
  }
  if (index_in_group(place) >= lane.parser.header.count) return nullptr;
  for (; lane.place != place; ++lane.place) {
    if (!lane.parser.next()) return nullptr;
  }
  open_lanes_ |= lane_bit;
  return &lane.parser;
}

void GuideCursor::fail_damaged(std::size_t index) {
  const std::uint32_t place = place_at(index);
  const Guide::Chunk* const chunk = guide_.chunk_at(place);
  if (chunk != nullptr && chunk->slice->holds(address_in_run(*chunk, place)))
    chunk->slice->fail_damaged(address_in_run(*chunk, place));
  guide_.fail_damaged(index / DenseBlock::capacity);
}

inline std::string_view GuideCursor::spell(const GroupParser& parser, char* to) {
  static_assert(KeyBuffer::slack_bytes >= group_slack_bytes);
  copy_short(to, parser.first_key.data(), parser.shared_bytes);
  copy_short(to + parser.shared_bytes, parser.entry.key.data(), parser.entry.key.size());
  return {to, parser.key_bytes()};
}

Record GuideCursor::older_copy(std::string_view key) const {
  const HashedKey hashed(key);
  std::string unused;  // No group of these tiers is packed.
  for (const TierPtr& tier : guide_.tiers()) {
    const Slice* slice = tier->slice_for(key);
    if (slice == nullptr || slice->run().facts().oldest > at_) continue;
    if (const Record record = slice->find(hashed, at_, unused)) return record;
  }
  return {};
}

inline std::string_view GuideCursor::unfetched_group(std::size_t index) {
  if (index >= size_) return {};
  // It answers nothing, so it verifies nothing.
  const std::uint32_t place =
      index - block_first_ < DenseBlock::capacity
          ? block_->places[index - block_first_]
          : guide_.raw_block(index / DenseBlock::capacity).places[index % DenseBlock::capacity];
  const Guide::Chunk* const chunk = guide_.chunk_at(place);
  if (chunk == nullptr ||
      std::exchange(fetched_groups_[chunk->tier], group_of(place)) == group_of(place))
    return {};
  const std::string_view bytes(chunk->data, chunk->used_bytes);
  return bytes.substr(std::min(offset_of(group_of(place)), bytes.size()), max_group_bytes);
}

void GuideCursor::read_batch(std::size_t count) {
  settle_on(nullptr);
  if (const std::size_t ahead = next_ + DenseBlock::capacity * stride_; count > 1 && ahead < size_)
    prefetch_bytes(bytes_of(guide_.raw_block(ahead / DenseBlock::capacity)).data(),
                   sizeof(DenseBlock));
  std::size_t kept = 0;
  for (std::size_t used_bytes = 0; kept < count && next_ < size_; next_ += stride_) {
    while (count > 1 && (next_to_fetch_ - next_) * stride_ < records_ahead &&
           next_to_fetch_ < size_)
      prefetch_bytes(unfetched_group(std::exchange(next_to_fetch_, next_to_fetch_ + stride_)));
    const bool is_new_block = next_ - block_first_ >= DenseBlock::capacity;
    const GroupParser* const parser = kept != 0 && is_new_block ? nullptr : parse(next_);
    const bool fits = parser != nullptr && used_bytes + parser->key_bytes() <= batch_key_bytes;
    if (!fits && kept != 0) break;
    if (parser == nullptr) fail_damaged(next_);
    const std::string_view key =
        spell(*parser, fits ? keys_.data() + used_bytes : lone_key_.make_room(parser->key_bytes()));
    const Entry& entry = parser->entry;
    Record* const record = std::construct_at(
        &records_[kept], Entry{entry.kind, key, entry.value, entry.expires}, parser->timestamp);
    if (parser->timestamp > at_ && !(*record = older_copy(key))) [[unlikely]] {
      next_to_fetch_ = next_ + stride_;
      continue;
    }
    used_bytes += key.size();
    ++kept;
  }
  if (kept != 0) settle_on(records_, &records_[kept - 1]);
}

}  // namespace mckv::detail
