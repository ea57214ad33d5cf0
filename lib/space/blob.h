// A value too long for a record is written once, to pages of its own. Its record holds a reference:
// the length, a hash and the extents. Merges copy the reference, and the value only to pack or
// unpack it.
#pragma once

#include <optional>
#include <string>

#include <string_view>
#include <vector>

#include "record/record.h"
#include "space/space.h"

namespace mckv::detail {

struct BlobReference {
  std::size_t size_bytes = 0;
  std::uint64_t hash = 0;
  std::vector<Extent> extents;
  /// If a merge has tried to pack it: the length of the frame that the pages hold, or 0 if they
  /// hold the value as it is. The hash is of what they hold.
  std::optional<std::size_t> frame_bytes{};

  [[nodiscard]] bool is_packed() const { return frame_bytes.value_or(0) != 0; }
  [[nodiscard]] std::size_t stored_bytes() const { return is_packed() ? *frame_bytes : size_bytes; }
  [[nodiscard]] std::string encode() const;

  /// From the value of a record whose kind is `blob`.
  static BlobReference decode(std::string_view reference);
  /// Just the length, of a reference that is known to decode.
  static std::size_t size_of(std::string_view reference) { return Decoder(reference, "").number(); }
};

struct Blob {
  AllocationPtr pages;
  std::string reference;
};

/// Copies `value` to new pages. On a fenced medium they are then durable.
Blob write_blob(Space& space, std::string_view value, std::size_t reserve_bytes);

/// For a merge: the same value, packed or not, in pages out of `room` that are yet to be made
/// durable. If packing is not worth it, only the reference is new.
Blob recode_blob(Space& space, Reservation& room, const Blob& blob, bool packed);

/// The verified value: where it lies if that is one extent and not packed, and otherwise in
/// `scratch`, which `reference` may view.
std::string_view read_blob(const Storage& storage, std::string_view reference,
                           std::string& scratch);

/// The value of a live record, whether it is inline or a blob.
inline std::string_view value_of(const Record& record, const Storage& storage,
                                 std::string& scratch) {
  return record.kind() == Kind::blob ? read_blob(storage, record.value(), scratch) : record.value();
}

/// Gives `value` that, with no second copy of one that had to be put together. It is left alone on
/// failure.
inline void take_value(const Record& record, const Storage& storage, std::string& scratch,
                       std::string& value) {
  const std::string_view found = value_of(record, storage, scratch);
  if (record.kind() == Kind::blob && found.data() == scratch.data()) {
    scratch.resize(found.size());
    value = std::exchange(scratch, {});
  } else {
    value.assign(found);
  }
}

/// Some bytes of a record's value that show what it is like. Those of a blob are not verified.
std::string_view glimpse(const Record& record, const Storage& storage);

/// The pages of a blob, kept from being freed by whoever holds the record at `position`.
struct HeldBlob {
  std::uint32_t position = 0;
  AllocationPtr pages;
};

/// The pages of the record at `position`, among `blobs` in order of position; null if it has none.
inline AllocationPtr blob_at(const std::vector<HeldBlob>& blobs, std::uint32_t position) {
  const std::size_t i =
      first_not(0, blobs.size(), [&](std::size_t at) { return blobs[at].position < position; });
  return i < blobs.size() && blobs[i].position == position ? blobs[i].pages : nullptr;
}

}  // namespace mckv::detail
