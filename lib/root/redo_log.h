// The durable image of an append array: a page of header, then the array's bytes.
//
// The header holds a label and the log's extents, for a salvage, and the *watermark*: a length
// that was durable when it was stored. While the log is written the watermark is never flushed, so
// it may lag, but a bad record below it is damage and not a write that a crash cut short. Recovery
// *closes* the log: it stores the exact length there, durably, and nothing past that counts again.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "space/space.h"

namespace mckv::detail {

class RedoLog {
 public:
  static constexpr std::size_t watermark_offset = line_bytes;
  /// Where a checksum and then the encoded extents lie. The label gives the length of those.
  static constexpr std::size_t extents_offset = 2 * line_bytes;
  static constexpr std::size_t header_bytes = page_bytes;

  /// In what order its bytes became durable, and so what a crash can explain.
  enum class Order {
    any,          ///< On a medium that is not fenced.
    by_write,     ///< Version 1: each write, with its large values, before the next began.
    values_first  ///< Large values before their records, and writes in turn unless they overlap.
  };
  struct Watermark {
    std::size_t durable_bytes = 0;
    bool closed = false;
  };

  /// The pages for a new log. Next give it a number, then put it in the catalog, then write to it.
  RedoLog(Space& space, std::size_t capacity_bytes, std::size_t reserve_bytes);
  /// The log that the catalog describes as `entry`.
  RedoLog(Space& space, std::uint64_t number, std::string_view entry);
  /// Writes the header.
  void start(std::uint64_t number);
  [[nodiscard]] std::string entry() const;

  /// Logs are filled, replayed and flushed in the order of their numbers.
  [[nodiscard]] std::uint64_t number() const { return number_; }
  [[nodiscard]] std::uint64_t id() const { return id_; }
  [[nodiscard]] Space& space() const { return *space_; }
  [[nodiscard]] std::uint32_t version() const { return version_; }
  [[nodiscard]] Order order() const { return order_; }
  [[nodiscard]] const AllocationPtr& pages() const { return pages_; }
  [[nodiscard]] std::size_t capacity_bytes() const { return pages_->size_bytes() - header_bytes; }

  /// The bytes that `write` copies: whole lines, which need not be read first.
  static std::size_t lines_bytes(std::size_t begin_bytes, std::size_t end_bytes) {
    return round_up(end_bytes, line_bytes) - round_down(begin_bytes, line_bytes);
  }
  /// Copies a stretch of `array`. What it repeats of earlier records does not change them.
  void write(const char* array, std::size_t begin_bytes, std::size_t end_bytes) const noexcept {
    const std::size_t from = round_down(begin_bytes, line_bytes);
    pages_->write(space_->persistence(), header_bytes + from,
                  {array + from, lines_bytes(begin_bytes, end_bytes)});
  }
  /// Adds the pages that lie past its first `used_bytes`, and past its watermark, to `extents`.
  void collect_unwritten(std::vector<Extent>& extents, std::size_t used_bytes) const;
  /// Takes the page faults of a disk's mapping now, so that `write` will not.
  void map_for_writing() const noexcept;

  /// The log's first `durable_bytes` must be durable already.
  void set_watermark(std::size_t durable_bytes) const noexcept {
    store_word(watermark_, encode({durable_bytes, false}));
  }
  void prefetch_watermark() const noexcept { prefetch_to_write(watermark_); }
  /// The same for good.
  void close(std::size_t durable_bytes) const;
  /// None if it is damaged.
  [[nodiscard]] std::optional<Watermark> watermark() const;

 private:
  [[nodiscard]] std::uint64_t encode(Watermark mark) const {
    const std::uint64_t position = mark.closed ? ~mark.durable_bytes : mark.durable_bytes;
    return std::uint64_t{salt(~id_, position)} << 32 | mark.durable_bytes;
  }

  Space* space_;
  std::uint64_t number_ = 0;
  std::uint64_t id_ = 0;
  std::uint32_t version_ = record_version;
  Order order_ = Order::any;
  AllocationPtr pages_;
  char* watermark_ = nullptr;
};

}  // namespace mckv::detail
