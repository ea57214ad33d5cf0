#include "run/slice.h"

#include <algorithm>
#include <bit>

namespace mckv::detail {

Slice::Slice(RunPtr run, Range keys, Address begin, Address end, std::vector<Chunk> chunks,
             std::vector<HeldBlob> blobs)
    : run_(std::move(run)),
      begin_(begin),
      end_(end),
      chunks_(std::move(chunks)),
      blobs_(std::move(blobs)),
      keys_(std::move(keys)) {
  for (std::size_t i = 0; i < chunks_.size(); ++i) {
    const auto [from, to] = own_part(i);
    record_bytes_ += to - from;
  }
  for (const HeldBlob& blob : blobs_) blob_bytes_ += blob.pages->size_bytes();
}

std::pair<std::size_t, std::size_t> Slice::own_part(std::size_t i) const {
  return {i == 0 ? offset_of(begin_) : sizeof(Label),
          chunk_of(begin_) + i == chunk_of(end_) ? offset_of(end_) : chunks_[i].used_bytes};
}

std::string_view Slice::bytes_from(Address address) const {
  assert(holds(address));
  // Only a damaged index could name the label of the chunk that follows ours.
  if (chunk_of(address) - chunk_of(begin_) == chunks_.size()) return {chunks_.back().data, 0};
  const Chunk& chunk = chunk_at(address);
  const std::size_t offset = std::min(offset_of(address), chunk.used_bytes);
  return {chunk.data + offset, chunk.used_bytes - offset};
}

SoundRecord Slice::read(Address address) const {
  const std::string_view bytes = bytes_from(address);
  if (const Record record = Record::within(bytes)) {
    const SoundRecord sound{record, hash_of_key(record.key()), salt(run_->facts().id, address)};
    if (record.intact(sound.key_hash, sound.place_salt) && is_point(record.kind())) return sound;
  }
  run_->storage().fail_damaged("a record", bytes.data());
}

Address Slice::pass_copies(Address address, std::string_view key, Timestamp at) const {
  constexpr unsigned copies_before_search = 4;
  const auto is_newer = [&](Record record) {
    return record.timestamp() > at && key_equal(record.key(), key);
  };
  for (unsigned passed = 1; address < end_; ++passed) {
    const Record record = read(address).record;
    if (!is_newer(record)) break;
    address = after(address, record);
    if (passed != copies_before_search) continue;
    address = std::max(address, run_->last_group([&](Address start) {
      return start < address || (start < end_ && is_newer(read(start).record));
    }));
  }
  return address;
}

Record Slice::copy_at(Address address, std::string_view key, Timestamp at) const {
  for (; address < end_; address = pass_copies(address, key, at)) {
    const Record record = read(address).record;
    if (!key_equal(record.key(), key)) break;
    if (record.timestamp() <= at) return record;
  }
  return {};
}

Record Slice::find(const HashedKey& key, Timestamp at) const {
  const std::size_t home = run_->home_bucket(key.hash);
  std::size_t number = home;
  do {
    const Bucket& bucket = run_->bucket(number);
    // The seek index leads to the same records, so one damaged bucket costs no key.
    if (!run_->intact(bucket, number)) [[unlikely]]
      return copy_at(seek(key.bytes), key.bytes, at);
    for (unsigned matches = bucket.matches(key.hash); matches != 0; matches &= matches - 1) {
      const Address address = bucket.candidate(std::countr_zero(matches), key.hash);
      if (!holds(address)) continue;
      prefetch_record(bytes_from(address).data());
      if (const Record record = copy_at(address, key.bytes, at)) return record;
    }
    if (!bucket.overflowed(key.hash)) break;
    if (++number == run_->facts().buckets) number = 0;
  } while (number != home);
  return {};
}

const char* Slice::likely_record(std::uint64_t key_hash) const {
  // Few keys lie further on than the next bucket.
  const std::size_t home = run_->home_bucket(key_hash);
  for (std::size_t number = home; number < std::min(home + 2, run_->facts().buckets); ++number) {
    const Bucket& bucket = run_->bucket(number);
    for (unsigned matches = bucket.matches(key_hash); matches != 0; matches &= matches - 1) {
      const Address address = bucket.candidate(std::countr_zero(matches), key_hash);
      if (holds(address)) return bytes_from(address).data();
    }
    if (!bucket.overflowed(key_hash)) break;
  }
  return nullptr;
}

std::size_t Slice::block_for(std::string_view key) const {
  const std::size_t block =
      std::max<std::size_t>(run_->fences().keys.rank(key, has_one_copy_each()), 1) - 1;
  run_->prefetch_block(block);
  return block;
}

Address Slice::group_for(std::string_view key, std::size_t block) const {
  if (!key_less(*keys_.begin, key)) return begin_;
  const SeekBlock& groups = run_->block(block);
  // The chunks of groups outside the slice may have been freed.
  const auto first_from = [&](Address address) {
    return first_not(0, groups.count, [&](std::size_t i) { return groups.addresses[i] < address; });
  };
  const std::size_t low = first_from(begin_);
  const std::size_t high = std::max(low, first_from(end_));
  const auto address_at = [&](std::size_t i) {
    return std::clamp(groups.addresses[low + i], begin_, end_ - 1);
  };
  const std::size_t passed = rank_by_heads(
      key, has_one_copy_each(), run_->fences().keys[block].substr(0, groups.prefix_bytes),
      high - low, [&](std::size_t i) { return groups.heads[low + i]; },
      [&](std::size_t i) { return read(address_at(i)).record.key(); });
  if (passed == 0) return groups.addresses[0] < end_ ? begin_ : end_;
  const Address group = address_at(passed - 1);
  prefetch_bytes(bytes_from(group).data(), SeekBlock::group_bytes);
  return group;
}

Address Slice::seek(std::string_view key, Address group) const {
  Address address = group;
  while (address < end_) {
    const Record record = read(address).record;
    if (!key_less(record.key(), key)) return address;
    address = after(address, record);
  }
  return end_;
}

Record Slice::record_holding(std::size_t position) const {
  for (std::size_t i = 0; i < chunks_.size(); ++i) {
    const auto [from, to] = own_part(i);
    if (position < to - from) {
      const Address wanted = address_of(chunk_of(begin_) + i, from + position);
      for (Address address = std::max(begin_, run_->group_before(wanted + 1));;) {
        const Record record = read(address).record;
        address = after(address, record);
        if (address > wanted) return record;
      }
    }
    position -= to - from;
  }
  auto blob = blobs_.begin();
  for (; position >= blob->pages->size_bytes(); ++blob) position -= blob->pages->size_bytes();
  return read(blob->position).record;
}

std::optional<Slice> Slice::clip(const Range& range) const {
  Range keys = keys_.intersect(range);
  if (keys.empty()) return std::nullopt;
  const Address begin = keys.begin == keys_.begin ? begin_ : seek(*keys.begin);
  const Address end = keys.end == keys_.end ? end_ : seek(*keys.end);
  if (begin >= end) return std::nullopt;

  const std::size_t end_chunk = chunk_of(end) + (offset_of(end) > sizeof(Label) ? 1 : 0);
  const auto chunk = [&](std::size_t number) {
    return chunks_.begin() + static_cast<std::ptrdiff_t>(number - chunk_of(begin_));
  };
  const auto blob = [&](Address address) {
    return std::partition_point(blobs_.begin(), blobs_.end(),
                                [&](const HeldBlob& held) { return held.position < address; });
  };
  return Slice(run_, std::move(keys), begin, end, {chunk(chunk_of(begin)), chunk(end_chunk)},
               {blob(begin), blob(end)});
}

}  // namespace mckv::detail
