#pragma once

#include <mckv/range.h>

#include <map>
#include <optional>
#include <vector>

#include "pool/blob.h"
#include "run/run.h"

namespace mckv::detail {

/// The records of a run that lie in one range of keys. A slice keeps alive just the chunks and
/// blobs that it needs, so copies move down an edge with no byte copied and space still comes back.
/// An immutable value that is never empty. What it reads it verifies, or gives `corruption`.
class Slice {
 public:
  struct Chunk {
    const char* data = nullptr;
    std::size_t used_bytes = 0;
    AllocationPtr pages;
  };

  /// `chunks` starts with that of `begin`. `keys` has both bounds, and need not be tight.
  Slice(RunPtr run, Range keys, Address begin, Address end, std::vector<Chunk> chunks,
        std::vector<HeldBlob> blobs);

  [[nodiscard]] const Run& run() const { return *run_; }
  [[nodiscard]] const Range& keys() const { return keys_; }
  [[nodiscard]] Address begin() const { return begin_; }
  [[nodiscard]] Address end() const { return end_; }
  [[nodiscard]] const std::vector<Chunk>& chunks() const { return chunks_; }
  [[nodiscard]] const std::vector<HeldBlob>& blobs() const { return blobs_; }
  [[nodiscard]] std::size_t record_bytes() const { return record_bytes_; }
  [[nodiscard]] std::size_t blob_bytes() const { return blob_bytes_; }

  /// The newest copy of `key` that is no newer than `at`, or none.
  [[nodiscard]] Record find(const HashedKey& key, Timestamp at) const;
  /// The two misses of a `find`, to be started ahead of it: its line of the index, and what that
  /// line leads to, if anything. Neither is verified.
  [[nodiscard]] const void* first_line(std::uint64_t key_hash) const {
    return &run_->bucket(run_->home_bucket(key_hash));
  }
  [[nodiscard]] const char* likely_record(std::uint64_t key_hash) const;

  /// The first record whose key is not less than `key`, or `end()`.
  [[nodiscard]] Address seek(std::string_view key) const {
    return seek(key, group_for(key, block_for(key)));
  }
  /// The same in three stages. Each starts the misses of the next, so that the seeks of several
  /// slices can wait for memory together.
  [[nodiscard]] std::size_t block_for(std::string_view key) const;
  [[nodiscard]] Address group_for(std::string_view key, std::size_t block) const;
  [[nodiscard]] Address seek(std::string_view key, Address group) const;

  /// From `address` on, the first record that is not a copy of `key` newer than `at`; or `end()`.
  [[nodiscard]] Address pass_copies(Address address, std::string_view key, Timestamp at) const;
  /// That record if it is a copy of `key`; otherwise none.
  [[nodiscard]] Record copy_at(Address address, std::string_view key, Timestamp at) const;

  [[nodiscard]] SoundRecord read(Address address) const;
  /// The address that follows `record`, which is at `address`.
  [[nodiscard]] Address after(Address address, Record record) const {
    const std::size_t offset = offset_of(address) + record.size_bytes();
    return offset < chunk_at(address).used_bytes ? address_of(chunk_of(address), offset)
                                                 : address_of(chunk_of(address) + 1);
  }
  /// The record that holds byte `position` of the slice, counting records and then blobs.
  [[nodiscard]] Record record_holding(std::size_t position) const;

  /// The part in `range`, if there is any.
  [[nodiscard]] std::optional<Slice> clip(const Range& range) const;

  void encode(Encoder& encoder) const;
  /// Adopts its pages. `runs` holds those that have been decoded so far, for slices to share.
  static Slice decode(Decoder& decoder, Space& space, std::map<std::uint64_t, RunPtr>& runs);

 private:
  [[nodiscard]] bool holds(Address address) const { return begin_ <= address && address < end_; }
  [[nodiscard]] const Chunk& chunk_at(Address address) const {
    return chunks_[chunk_of(address) - chunk_of(begin_)];
  }
  /// The bytes of its chunk from `address` on.
  [[nodiscard]] std::string_view bytes_from(Address address) const;
  /// The offsets between which chunk `i` of `chunks_` is ours.
  [[nodiscard]] std::pair<std::size_t, std::size_t> own_part(std::size_t i) const;
  /// Whether a group that starts with a key starts with its newest copy.
  [[nodiscard]] bool has_one_copy_each() const { return run_->facts().shadowed_bytes == 0; }

  RunPtr run_;
  Address begin_;
  Address end_;
  std::vector<Chunk> chunks_;
  std::vector<HeldBlob> blobs_;
  Range keys_;
  std::size_t record_bytes_ = 0;
  std::size_t blob_bytes_ = 0;
};

}  // namespace mckv::detail
