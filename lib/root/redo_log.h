// The durable image of an append array: a page of header, then the array's bytes.
//
// The header holds a label and the log's extents, for a salvage, and the *watermark*: a length
// that was durable when it was stored. The watermark is never flushed, so it may lag, but a bad
// record below it is damage and not a write that a crash cut short.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "pool/space.h"

namespace mckv::detail {

class RedoLog {
 public:
  static constexpr std::size_t watermark_offset = line_bytes;
  /// Where a checksum and then the encoded extents lie. The label gives the length of those.
  static constexpr std::size_t extents_offset = 2 * line_bytes;
  static constexpr std::size_t header_bytes = page_bytes;

  /// A new log. It must be in the catalog before anything is written to it.
  RedoLog(Space& space, std::uint64_t number, std::size_t capacity_bytes,
          std::size_t reserve_bytes);
  /// The log that the catalog describes as `entry`.
  RedoLog(Space& space, std::uint64_t number, std::string_view entry);
  [[nodiscard]] std::string entry() const;

  /// Logs are filled, replayed and flushed in the order of their numbers.
  [[nodiscard]] std::uint64_t number() const { return number_; }
  [[nodiscard]] std::uint64_t id() const { return id_; }
  /// Whether each write was durable before the next began.
  [[nodiscard]] bool fenced() const { return fenced_; }
  [[nodiscard]] const AllocationPtr& pages() const { return pages_; }
  [[nodiscard]] std::size_t capacity_bytes() const { return pages_->size_bytes() - header_bytes; }

  /// Copies a stretch of `array`, and returns how many bytes that took. It copies whole lines,
  /// which need not be read first. What it repeats of earlier records does not change them.
  std::size_t write(const char* array, std::size_t begin_bytes,
                    std::size_t end_bytes) const noexcept {
    const std::size_t from = round_down(begin_bytes, line_bytes);
    const std::size_t size_bytes = round_up(end_bytes, line_bytes) - from;
    pages_->write(persistence_, header_bytes + from, {array + from, size_bytes});
    return size_bytes;
  }

  /// The log's first `durable_bytes` must be durable already.
  void set_watermark(std::size_t durable_bytes) const noexcept {
    store_word(watermark_, watermark_word(id_, durable_bytes));
  }
  /// None if it is damaged.
  [[nodiscard]] std::optional<std::size_t> watermark() const;

 private:
  static std::uint64_t watermark_word(std::uint64_t id, std::size_t durable_bytes) {
    return std::uint64_t{salt(~id, durable_bytes)} << 32 | durable_bytes;
  }

  Persistence persistence_;
  std::uint64_t number_;
  std::uint64_t id_ = 0;
  bool fenced_ = false;
  AllocationPtr pages_;
  char* watermark_ = nullptr;
};

}  // namespace mckv::detail
