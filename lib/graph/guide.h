// A *guide* is a stored dense index of several consecutive tiers, with an entry for the newest copy
// of each of their keys. A cursor treats them as one source, and reads only the groups that it
// needs. It holds nothing that the tiers do not, so it can be dropped, and made again, at any time.
//
// Its pages hold its blocks, and then its fences. A place is a `Position`, but that its chunk is
// counted through all of the tiers' slices, from the newest tier on.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "base/lazy.h"
#include "graph/tier.h"
#include "record/dense_index.h"

namespace mckv::detail {

class Guide;
using GuidePtr = std::shared_ptr<const Guide>;

/// Immutable, and safe from any thread. What it gives out has been verified, unless it says not.
class Guide : Immovable {
 public:
  static constexpr std::size_t max_tiers = 16;
  static constexpr unsigned chunk_shift = 20;
  static constexpr std::size_t max_chunks = std::size_t{1} << (32 - chunk_shift);
  static_assert(position_of(address_of(1, 0)) == 1U << chunk_shift);

  /// What the catalog says of one.
  struct Facts {
    std::uint64_t id = 0;
    std::size_t entries = 0;
    std::size_t fence_bytes = 0;

    [[nodiscard]] std::size_t blocks() const {
      return (entries + DenseBlock::capacity - 1) / DenseBlock::capacity;
    }
    [[nodiscard]] std::size_t fence_offset() const { return blocks() * sizeof(DenseBlock); }
  };
  /// What a place leads to, with all that is needed to read a group there.
  struct Chunk {
    const char* data;
    const Slice* slice;
    std::uint64_t run_id;
    std::uint32_t used_bytes;
    std::uint16_t number;  ///< In its run.
    std::uint16_t tier;
  };

  /// How many of the first of `tiers` one guide could serve, if their records may come to
  /// `most_bytes`. Runs of format version 1 cannot be served, nor those with packed groups.
  static std::size_t reach(std::span<const TierPtr> tiers, std::size_t most_bytes = SIZE_MAX);

  /// `tiers` are newest first, and within its `reach`.
  Guide(const Storage& storage, const Facts& facts, AllocationPtr pages,
        std::vector<TierPtr> tiers);
  /// Stores `index`, durably, in pages out of `room`.
  static GuidePtr write(Space& space, Reservation& room, DenseIndex index,
                        std::vector<TierPtr> tiers);

  [[nodiscard]] const std::vector<TierPtr>& tiers() const { return tiers_; }
  /// Where its tiers start among `all`; the size of that if they are not there.
  [[nodiscard]] std::size_t place_among(const std::vector<TierPtr>& all) const;
  [[nodiscard]] const Facts& facts() const { return facts_; }
  [[nodiscard]] const Storage& storage() const { return index_.storage(); }
  [[nodiscard]] const Pages& pages() const { return index_.pages(); }
  [[nodiscard]] bool has_range_tombstones() const { return has_range_tombstones_; }
  /// Whether an instant sees most of its copies. For each of the others it needs a search.
  [[nodiscard]] bool serves(Timestamp at) const { return at >= mostly_seen_at_; }

  /// Read on first use.
  [[nodiscard]] const KeyIndex& fences() const {
    return fences_.get([this] { return read_fences(); });
  }
  /// Not verified.
  [[nodiscard]] const DenseBlock& raw_block(std::size_t number) const {
    return DenseBlock::at(index_.at(number * sizeof(DenseBlock)));
  }
  [[nodiscard]] const DenseBlock& block(std::size_t number) const {
    const DenseBlock& block = raw_block(number);
    if (!index_.is_intact(bytes_of(block), number * sizeof(DenseBlock))) fail_damaged(number);
    return block;
  }
  /// Call for each block that a walk enters, which is the `walked`th.
  void will_read_from(std::size_t number, std::size_t walked, bool forward) const;
  /// Null if the place is in none.
  [[nodiscard]] const Chunk* chunk_at(std::uint32_t place) const {
    return place >> chunk_shift < chunks_.size() ? &chunks_[place >> chunk_shift] : nullptr;
  }
  [[noreturn]] void fail_damaged(std::size_t block) const {
    index_.fail_damaged(block * sizeof(DenseBlock));
  }

  void encode(Encoder& encoder, const std::vector<TierPtr>& all) const;
  /// Adopts its pages.
  static GuidePtr decode(Decoder& decoder, Space& space, const std::vector<TierPtr>& all);

 private:
  [[nodiscard]] KeyIndex read_fences() const;

  Lazy<KeyIndex> fences_;
  Facts facts_;
  Timestamp mostly_seen_at_ = 0;
  bool has_range_tombstones_ = false;
  std::vector<Chunk> chunks_;
  std::vector<TierPtr> tiers_;
  IndexPages index_;
};

}  // namespace mckv::detail
