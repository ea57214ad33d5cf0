#include "run/slice_reader.h"

#include <algorithm>

namespace mckv::detail {
namespace {

/// Past this many copies of one key, the rest are searched and not read.
constexpr unsigned copies_before_search = max_group_records;

}  // namespace

inline void SliceReader::load(Address address) {
  if (address == group_address_) return;
  record_ = nullptr;
  group_address_ = 0;
  slice_->read(address, group_);
  group_address_ = address;
  const std::span records = group_.records();
  first_ = address == group_of(slice_->begin()) ? records.data() + index_in_group(slice_->begin())
                                                : nullptr;
  last_ = &records[std::min<Position>(records.size(), slice_->end() - position_of(address)) - 1];
}

void SliceReader::move_to(Position position) {
  record_ = nullptr;
  position = std::max(position, slice_->begin());
  if (position >= slice_->end()) return;
  load(group_of(position));
  if (index_in_group(position) >= group_.records().size()) slice_->fail_damaged(group_address_);
  record_ = &group_.records()[index_in_group(position)];
}

void SliceReader::next_group() {
  const Address address = following_group();
  record_ = nullptr;
  if (position_of(address) >= slice_->end()) return;
  load(address);
  record_ = group_.records().data();
  // The longer the walk, the further ahead it fetches. A seek has fetched the first group.
  const std::size_t ahead_bytes =
      std::min(max_group_bytes + 2 * readahead_.walked_bytes(), most_fetch_bytes);
  const std::string_view rest = slice_->bytes_from(address);
  const Address end =
      address + static_cast<Address>(std::min(group_.size_bytes() + ahead_bytes, rest.size()) /
                                     record_alignment);
  Address next =
      std::max(fetched_, address + static_cast<Address>(group_.size_bytes() / record_alignment));
  for (const char* line = rest.data() + (next - address) * record_alignment; next < end;
       next += line_bytes / record_alignment, line += line_bytes)
    prefetch(line);
  fetched_ = next;
  readahead_.count(*slice_, group_address_, group_.size_bytes(), true);
}

void SliceReader::seek(std::string_view key, Address group) {
  fetched_ = 0;
  move_to(position_of(group));
  while (record_ != nullptr && key_less(last_->key(), key)) move_to(position_of(following_group()));
  if (record_ == nullptr) return;
  record_ = std::partition_point(record_, last_,
                                 [&](const Record& record) { return key_less(record.key(), key); });
}

bool SliceReader::previous() {
  const Position from = position();
  if (from == slice_->begin()) return false;
  if (index_in_group(from) != 0) {
    move_to(from - 1);
    return true;
  }
  move_to(position_of(slice_->run().group_before(group_of(from))));
  while (record_ != nullptr && following_group() < group_of(from))
    move_to(position_of(following_group()));
  if (record_ == nullptr || position() >= from) slice_->fail_damaged(group_of(slice_->begin()));
  record_ = last_;
  readahead_.count(*slice_, group_address_, group_.size_bytes(), false);
  return true;
}

void SliceReader::pass_copies(std::string_view key, Timestamp at) {
  const auto is_newer = [&] {
    return record_ != nullptr && record_->timestamp() > at && key_equal(record_->key(), key);
  };
  for (unsigned passed = 1; is_newer(); ++passed) {
    if (passed == copies_before_search) {
      const Position from = position();
      const Address group = slice_->run().last_group([&](Address start) {
        if (position_of(start) <= from) return true;
        move_to(position_of(start));
        return is_newer();
      });
      move_to(std::max(from, position_of(group)));
      continue;
    }
    next();
  }
}

const Record* SliceReader::find_newer(const Range& keys, Timestamp since) {
  const std::vector<Slice::Chunk>& chunks = slice_->chunks();
  while (record_ != nullptr && keys.contains(record_->key())) {
    if (record_->timestamp() > since) return record_;
    const std::size_t here = chunk_of(group_address_) - slice_->first_chunk();
    std::size_t chunk = here;
    while (chunk < chunks.size() && chunks[chunk].newest <= since) ++chunk;
    chunk == here ? next() : move_to(position_of(address_of(slice_->first_chunk() + chunk)));
  }
  return nullptr;
}

void SliceReader::rewind_copies(std::string_view key) {
  for (unsigned passed = 0; passed < copies_before_search; ++passed) {
    if (!previous()) return;
    if (!key_equal(record_->key(), key)) return next();
  }
  const Position from = position();
  seek(key);
  if (position() > from) slice_->fail_damaged(group_of(from));
}

}  // namespace mckv::detail
