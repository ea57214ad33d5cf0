#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/coding.h"
#include "pool/storage.h"
#include "record/key.h"

namespace mckv::detail {

/// Extents laid end to end, and used as one array of bytes. It does not own them.
class Pages {
 public:
  struct Piece {
    Extent extent;
    char* data = nullptr;
    std::size_t offset = 0;  ///< The bytes in the pieces before it.
  };

  Pages() = default;
  /// Gives `corruption` unless every extent is in the storage.
  Pages(const Storage& storage, const std::vector<Extent>& extents);

  [[nodiscard]] const std::vector<Piece>& pieces() const { return pieces_; }
  [[nodiscard]] std::size_t size_bytes() const {
    return pieces_.empty() ? 0 : pieces_.back().offset + pieces_.back().extent.size_bytes();
  }

  [[nodiscard]] std::vector<Extent> extents() const;

  /// One more than the last region that it has pages of.
  [[nodiscard]] std::size_t regions_needed() const noexcept {
    std::size_t count = 0;
    for (const Piece& piece : pieces_)
      count = std::max<std::size_t>(count, piece.extent.region + 1);
    return count;
  }

  /// The bytes from here to the end of the page are contiguous.
  [[nodiscard]] char* at(std::size_t offset) const {
    const Piece& piece = pieces_[piece_at(offset)];
    return piece.data + (offset - piece.offset);
  }

  /// Calls `visit(data, size_bytes)` for each contiguous part of a range, in order.
  template <class Visit>
  void for_each(std::size_t offset, std::size_t size_bytes, const Visit& visit) const {
    for (std::size_t i = piece_at(offset); size_bytes != 0; ++i) {
      const std::size_t skip = offset - pieces_[i].offset;
      const std::size_t part = std::min(size_bytes, pieces_[i].extent.size_bytes() - skip);
      visit(pieces_[i].data + skip, part);
      offset += part;
      size_bytes -= part;
    }
  }

  /// `Storage::will_read` of a range, as far as there are pages.
  void will_read(const Storage& storage, std::size_t offset = 0,
                 std::size_t size_bytes = SIZE_MAX) const noexcept;

  /// A range where it lies if it is contiguous, and otherwise joined in `scratch`.
  std::string_view read(std::size_t offset, std::size_t size_bytes, std::string& scratch) const;

  /// Adds a range's parts to `ranges`, for `Persistence::persist`.
  void collect(std::vector<std::string_view>& ranges, std::size_t offset = 0,
               std::size_t size_bytes = SIZE_MAX) const;

  void encode(Encoder& encoder) const { encode(encoder, extents()); }
  static void encode(Encoder& encoder, const std::vector<Extent>& extents);
  static std::vector<Extent> decode(Decoder& decoder);

 protected:
  [[nodiscard]] std::size_t piece_at(std::size_t offset) const {
    return first_not(1, pieces_.size(),
                     [&](std::size_t i) { return pieces_[i].offset <= offset; }) -
           1;
  }

  std::vector<Piece> pieces_;
};

}  // namespace mckv::detail
