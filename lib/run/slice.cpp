#include "run/slice.h"

#include <algorithm>
#include <bit>

#include "run/slice_reader.h"

namespace mckv::detail {

Slice::Slice(RunPtr run, Range keys, Position begin, Position end, std::vector<Chunk> chunks,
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
  const RunFacts& facts = run_->facts();
  raw_bytes_ = facts.has_packed_groups() ? scale(record_bytes_, facts.raw_bytes, facts.record_bytes)
                                         : record_bytes_;
  for (const HeldBlob& blob : blobs_) blob_bytes_ += blob.pages->size_bytes();
}

std::pair<std::size_t, std::size_t> Slice::own_part(std::size_t i) const {
  return {i == 0 ? byte_of(begin_) : sizeof(Label),
          first_chunk() + i == chunk_of(group_of(end_)) ? byte_of(end_) : chunks_[i].used_bytes};
}

void Slice::will_read(Address address, std::size_t size_bytes, bool forward) const {
  const std::size_t start = chunk_of(address) - first_chunk();
  for (std::size_t i = start; i < chunks_.size() && size_bytes != 0; i += forward ? 1 : SIZE_MAX) {
    auto [from, to] = own_part(i);
    if (i == start) (forward ? from : to) = std::clamp(offset_of(address), from, to);
    const std::size_t part = std::min(to - from, size_bytes);
    run_->storage().will_read({chunks_[i].data + (forward ? from : to - part), part});
    size_bytes -= part;
  }
}

void Slice::fail_damaged(Address address) const {
  if (const DictionaryPtr& dictionary = run_->dictionary();
      dictionary && dictionary->unpacker() == nullptr)
    run_->storage().fail_damaged("each copy of a dictionary", dictionary->copies()[0]->at(0));
  run_->storage().fail_damaged("a record", bytes_from(address).data());
}

Record Slice::read_copy(std::string_view key, Timestamp at, std::optional<Address> address,
                        std::string& scratch) const {
  SliceReader reader(*this);
  if (address) {
    reader.move_to(position_of(*address));
    while (key_less(reader.record()->key(), key) && reader.next_in_group()) {
    }
  } else {
    reader.seek(key);
  }
  reader.pass_copies(key, at);
  const Record* record = reader.record();
  if (record == nullptr || !key_equal(record->key(), key)) return {};
  const std::string_view value =
      reader.was_packed() ? std::string_view(scratch = record->value()) : record->value();
  return {{record->kind(), key, value, record->expires()}, record->timestamp()};
}

Record Slice::find(const HashedKey& key, Timestamp at, std::string& scratch) const {
  run_->count_search();
  const std::size_t home = Bucket::home(key.hash, bucket_count_);
  std::size_t number = home;
  do {
    const Bucket& bucket = this->bucket(number);
    // The seek index leads to the same records, so one damaged bucket costs no key.
    if (!run_->intact(bucket, number)) [[unlikely]]
      return read_copy(key.bytes, at, std::nullopt, scratch);
    for (unsigned matches = bucket.matches(key.hash); matches != 0; matches &= matches - 1) {
      const Address address = bucket.candidate(std::countr_zero(matches), key.hash);
      if (!holds(address)) continue;
      if (run_->facts().version != first_format_version) [[likely]] {
        const std::string_view bytes = bytes_from(address);
        prefetch_bytes(bytes.substr(0, max_group_bytes));
        const std::uint32_t place_salt = salt(run_->facts().id, address);
        const auto [newest, index, intact] =
            starts_packed_group(bytes)
                ? find_in_packed_group(bytes, place_salt, key.bytes, run_->unpacker(), scratch)
                : find_in_group(bytes, place_salt, key.bytes);
        if (!intact) fail_damaged(address);
        const Position position = position_of(address, index);
        if (!newest || position < begin_ || position >= end_) continue;
        if (newest.timestamp() <= at) return newest;
        if (has_one_copy_each()) return {};
      }
      if (const Record record = read_copy(key.bytes, at, address, scratch)) return record;
    }
    if (!bucket.overflowed(key.hash)) break;
    if (++number == bucket_count_) number = 0;
  } while (number != home);
  return {};
}

std::string_view Slice::likely_group(std::uint64_t key_hash) const {
  // Few keys lie further on than the next bucket.
  const std::size_t home = Bucket::home(key_hash, bucket_count_);
  for (std::size_t number = home; number < std::min(home + 2, bucket_count_); ++number) {
    const Bucket& bucket = this->bucket(number);
    for (unsigned matches = bucket.matches(key_hash); matches != 0; matches &= matches - 1) {
      const Address address = bucket.candidate(std::countr_zero(matches), key_hash);
      if (holds(address)) return bytes_from(address).substr(0, max_group_bytes);
    }
    if (!bucket.overflowed(key_hash)) break;
  }
  return {};
}

Address Slice::group_for(std::string_view key, std::size_t block) const {
  const Address first = group_of(begin_);
  const Address last = group_of(end_ - 1);
  const SeekBlock& groups = SeekBlock::at(run_->block_bytes(block).data());
  const std::size_t count = std::clamp<std::size_t>(groups.count, 1, SeekBlock::capacity);
  // The chunks of groups outside the slice may have been freed.
  const auto count_up_to = [&](Address address) {
    return first_not(0, count, [&](std::size_t i) { return groups.addresses[i] <= address; });
  };
  const std::size_t low = groups.addresses[0] > first ? 0 : count_up_to(first);
  const std::size_t high =
      std::max<std::size_t>(low, groups.addresses[count - 1] <= last ? count : count_up_to(last));
  const auto address_at = [&](std::size_t i) {
    return std::clamp(groups.addresses[low + i], first, last);
  };
  const std::size_t prefix_bytes = run_->facts().implied_prefix().size() + groups.prefix_bytes;
  // A key that is below all of the fences leads to the first block too.
  const int order = groups.is_enclosed != 0 && block != 0
                        ? 0
                        : compare_keys(key.substr(0, prefix_bytes),
                                       run_->fences().keys[block].substr(0, prefix_bytes));
  std::size_t passed = order > 0 ? high - low : 0;
  if (order == 0) {
    const std::uint64_t head = key_head(key, prefix_bytes);
    for (std::size_t i = low; i < high; ++i) passed += groups.heads[i] < head ? 1U : 0U;
    if (low + passed < high && groups.heads[low + passed] == head) {
      // It will land in the first that ties, or in the one before.
      prefetch_bytes(bytes_from(address_at(passed)).substr(0, max_group_bytes));
      if (passed != 0)
        prefetch_bytes(bytes_from(address_at(passed - 1)).substr(0, max_group_bytes));
      std::ignore = run_->block(block);  // Or its damage could be blamed on a group.
      Group group;
      passed = first_not(passed, high - low, [&](std::size_t i) {
        if (groups.heads[low + i] != head) return false;
        read(address_at(i), group);
        return compare_keys(group.records().front().key(), key) <
               static_cast<int>(has_one_copy_each());
      });
    }
  }
  if (passed == 0 && groups.addresses[0] > last) return last + 1;
  return passed == 0 ? first : address_at(passed - 1);
}

Position Slice::position_holding(std::size_t byte) const {
  byte = byte < raw_bytes_ ? scale(byte, record_bytes_, raw_bytes_)
                           : byte - raw_bytes_ + record_bytes_;
  for (std::size_t i = 0; i < chunks_.size(); ++i) {
    const auto [from, to] = own_part(i);
    if (byte >= to - from) {
      byte -= to - from;
      continue;
    }
    const Address wanted = std::min(address_of(first_chunk() + i, from + byte), group_of(end_ - 1));
    Address address = std::max(group_of(begin_), run_->group_before(wanted + 1));
    Group group;
    for (read(address, group); after(address, group.size_bytes()) <= wanted; read(address, group))
      address = after(address, group.size_bytes());
    const std::span records = group.records();
    const std::size_t offset = from + byte - std::min(from + byte, offset_of(address));
    const std::size_t index = first_not(0, records.size() - 1, [&](std::size_t at) {
      if (group.was_packed()) return (at + 1) * group.size_bytes() <= offset * records.size();
      const std::string_view value = records[at].value();
      return value.data() + value.size() <= chunks_[i].data + from + byte;
    });
    return std::clamp(position_of(address, index), begin_, end_ - 1);
  }
  auto blob = blobs_.begin();
  for (; byte >= blob->pages->size_bytes(); ++blob) byte -= blob->pages->size_bytes();
  return position_of(blob->position);
}

std::optional<Slice> Slice::clip(const Range& range) const {
  Range keys = keys_.intersect(range);
  if (keys.empty()) return std::nullopt;
  SliceReader reader(*this);
  const auto seek = [&](const std::string& key) {
    reader.seek(key);
    return reader.position();
  };
  const Position begin = keys.begin == keys_.begin ? begin_ : seek(*keys.begin);
  const Position end = keys.end == keys_.end ? end_ : seek(*keys.end);
  if (begin >= end) return std::nullopt;

  const std::size_t end_chunk = chunk_of(group_of(end)) + (byte_of(end) > sizeof(Label) ? 1 : 0);
  const auto chunk = [&](std::size_t number) {
    return chunks_.begin() + static_cast<std::ptrdiff_t>(number - first_chunk());
  };
  const auto blob = [&](Position position) {
    return std::partition_point(blobs_.begin(), blobs_.end(), [&](const HeldBlob& held) {
      return position_of(held.position) < position;
    });
  };
  return Slice(run_, std::move(keys), begin, end,
               {chunk(chunk_of(group_of(begin))), chunk(end_chunk)}, {blob(begin), blob(end)});
}

}  // namespace mckv::detail
