#pragma once

#include <array>

#include "graph/guide.h"
#include "record/key_buffer.h"
#include "run/group_parser.h"
#include "run/readahead.h"

namespace mckv::detail {

/// Walks the tiers of a guide as one source. The guide must outlive it.
///
/// It lands on one record, and then reads a batch at a time. The guide says where the records after
/// those lie, so they are fetched meanwhile.
class GuideCursor final : public RecordCursor {
 public:
  GuideCursor(const Guide& guide, const Start& start, Timestamp at);

  const void* locate() override;
  Distance aim(const Start& start) override;
  std::string_view landing(const Start& start) override;
  void verify() override;
  void land(const Start& start) override;
  void step() override {
    if (!step_in_memory()) read_batch(batch_records);
  }

 private:
  static constexpr std::size_t batch_records = 12;
  /// The groups of this many are being fetched. A core would drop the prefetches of more.
  static constexpr std::size_t records_ahead = 8;
  static constexpr std::size_t batch_key_bytes = kib;

  /// Where the walk is in one tier, so that it verifies each group once.
  struct Lane {
    std::uint32_t place;
    GroupParser parser;
    Readahead readahead;
  };

  std::uint32_t place_at(std::size_t index);
  /// At the record of an entry; null if that is damaged.
  const GroupParser* parse(std::size_t index);
  [[noreturn]] void fail_damaged(std::size_t index);
  /// Copies the key of the parser's record.
  static std::string_view spell(const GroupParser& parser, char* to);
  /// The newest copy of `key` that the instant sees, or none.
  [[nodiscard]] Record older_copy(std::string_view key) const;
  /// The group of an entry; empty if that was the last to be asked for in its tier.
  std::string_view unfetched_group(std::size_t index);
  /// Of at most `count`, from `next_` on. Damage ends a batch, and fails only the next.
  void read_batch(std::size_t count);

  const Guide& guide_;
  DenseSeek seek_;
  Timestamp at_;
  std::size_t size_;
  std::size_t stride_;  // 1 or, wrapping round, -1.
  std::size_t next_ = 0;
  std::size_t next_to_fetch_ = 0;
  std::size_t block_first_ = SIZE_MAX / 2;  // The first entry of `block_`.
  const DenseBlock* block_ = nullptr;
  std::size_t walked_blocks_ = 0;
  std::uint32_t open_lanes_ = 0;
  std::array<std::uint32_t, Guide::max_tiers> fetched_groups_{};
  // NOLINTBEGIN(*-avoid-c-arrays, *-identifier-naming): private, and made as they are needed.
  union {
    Record records_[batch_records];
  };
  std::array<char, batch_key_bytes + group_slack_bytes> keys_;
  KeyBuffer lone_key_;
  union {
    Lane lanes_[Guide::max_tiers];
  };
  // NOLINTEND(*-avoid-c-arrays, *-identifier-naming)
};

}  // namespace mckv::detail
