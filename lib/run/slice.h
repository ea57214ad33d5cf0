#pragma once

#include <mckv/range.h>

#include <map>
#include <optional>
#include <vector>

#include "run/group.h"
#include "run/run.h"
#include "space/blob.h"

namespace mckv::detail {

/// The records of a run that lie in one range of keys. A slice keeps alive just the chunks and
/// blobs that it needs, so copies move down an edge with no byte copied and space still comes back.
/// An immutable value that is never empty. What it reads it verifies, or gives `corruption`.
class Slice {
 public:
  struct Chunk {
    const char* data = nullptr;
    std::size_t used_bytes = 0;
    Timestamp newest = 0;
    AllocationPtr pages;
  };

  /// `chunks` starts with that of `begin`. `keys` has both bounds, and need not be tight.
  Slice(RunPtr run, Range keys, Position begin, Position end, std::vector<Chunk> chunks,
        std::vector<HeldBlob> blobs);

  [[nodiscard]] const Run& run() const { return *run_; }
  [[nodiscard]] const Range& keys() const { return keys_; }
  [[nodiscard]] Position begin() const { return begin_; }
  [[nodiscard]] Position end() const { return end_; }
  [[nodiscard]] const std::vector<Chunk>& chunks() const { return chunks_; }
  [[nodiscard]] const std::vector<HeldBlob>& blobs() const { return blobs_; }
  /// Exact to within a group at each end.
  [[nodiscard]] std::size_t record_bytes() const { return record_bytes_; }
  /// About what those would be if no group were packed.
  [[nodiscard]] std::size_t raw_bytes() const { return raw_bytes_; }
  [[nodiscard]] std::size_t blob_bytes() const { return blob_bytes_; }

  /// The newest copy of `key` that is no newer than `at`, or none. It views `key`, and if its group
  /// is packed `scratch`.
  [[nodiscard]] Record find(const HashedKey& key, Timestamp at, std::string& scratch) const;
  /// The two misses of a `find`, to be started ahead of it: its line of the index, and what that
  /// line leads to, if anything. Neither is verified.
  [[nodiscard]] const Bucket& first_line(std::uint64_t key_hash) const {
    return bucket(Bucket::home(key_hash, bucket_count_));
  }
  [[nodiscard]] std::string_view likely_group(std::uint64_t key_hash) const;

  /// The stages of a seek. No record from `key` on lies before the group.
  void descend(std::string_view key, KeyIndex::Descent& descent) const {
    descent.start(run_->fences().keys, key, has_one_copy_each());
  }
  static std::size_t block_for(std::size_t fences_below) {
    return std::max<std::size_t>(fences_below, 1) - 1;
  }
  /// It counts only once `Run::block` has verified that.
  [[nodiscard]] Address group_for(std::string_view key, std::size_t block) const;

  void read(Address address, Group& group) const {
    if (!group.read(bytes_from(address), run_->facts().version, salt(run_->facts().id, address),
                    run_->unpacker()))
      fail_damaged(address);
  }
  /// `Storage::will_read` of about `size_bytes` after or before `address`.
  void will_read(Address address, std::size_t size_bytes, bool forward) const;
  [[noreturn]] void fail_damaged(Address address) const;
  /// The address that follows a group of `size_bytes` at `address`.
  [[nodiscard]] Address after(Address address, std::size_t size_bytes) const {
    const std::size_t offset = offset_of(address) + size_bytes;
    return offset < chunk_at(address).used_bytes ? address_of(chunk_of(address), offset)
                                                 : address_of(chunk_of(address) + 1);
  }
  /// The bytes of its chunk from `address` on.
  [[nodiscard]] std::string_view bytes_from(Address address) const {
    assert(holds(address));
    // Only a damaged index could name the label of the chunk that follows ours.
    if (chunk_of(address) - first_chunk() == chunks_.size()) return {chunks_.back().data, 0};
    const Chunk& chunk = chunk_at(address);
    const std::size_t offset = std::min(offset_of(address), chunk.used_bytes);
    return {chunk.data + offset, chunk.used_bytes - offset};
  }
  /// Whether any of the group's records are ours.
  [[nodiscard]] bool holds(Address address) const {
    return group_of(begin_) <= address && position_of(address) < end_;
  }
  /// The number in the run of the first of `chunks`.
  [[nodiscard]] std::size_t first_chunk() const { return chunk_of(group_of(begin_)); }
  [[nodiscard]] const Chunk& chunk_at(Address address) const {
    return chunks_[chunk_of(address) - first_chunk()];
  }
  [[nodiscard]] bool has_one_copy_each() const { return run_->facts().shadowed_bytes == 0; }

  /// The record that holds byte `byte` of the slice, counting `raw_bytes` and then blobs.
  [[nodiscard]] Position position_holding(std::size_t byte) const;

  /// The part in `range`, if there is any.
  [[nodiscard]] std::optional<Slice> clip(const Range& range) const;

  void encode(Encoder& encoder) const;
  /// Adopts its pages.
  static Slice decode(Decoder& decoder, std::uint32_t version, Space& space, KnownRuns& known);

 private:
  [[nodiscard]] const Bucket& bucket(std::size_t number) const {
    return buckets_ != nullptr ? Bucket::at(buckets_ + number * sizeof(Bucket))
                               : run_->bucket(number);
  }
  /// Stands for where a record starts in its chunk. It is in the right group, and in order.
  static std::size_t byte_of(Position position) {
    return offset_of(group_of(position)) + index_in_group(position);
  }
  /// The bytes between which chunk `i` of `chunks_` is ours.
  [[nodiscard]] std::pair<std::size_t, std::size_t> own_part(std::size_t i) const;
  /// The copy of `key` as of `at`, if its copies start in the group at `address`, or with none
  /// wherever a seek leads.
  [[nodiscard]] Record read_copy(std::string_view key, Timestamp at, std::optional<Address> address,
                                 std::string& scratch) const;

  RunPtr run_;
  // These are the run's, but a miss nearer to hand.
  const char* buckets_ = run_->whole_index();
  std::size_t bucket_count_ = run_->facts().buckets;
  Position begin_;
  Position end_;
  std::vector<Chunk> chunks_;
  std::vector<HeldBlob> blobs_;
  Range keys_;
  std::size_t record_bytes_ = 0;
  std::size_t raw_bytes_ = 0;
  std::size_t blob_bytes_ = 0;
};

}  // namespace mckv::detail
