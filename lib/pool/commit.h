// Where one state of the catalog lies, and the anchor that says which is the latest.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/coding.h"
#include "pool/storage.h"

namespace mckv::detail {

/// Names a state of the catalog. A later state has a larger number, whichever writer made it.
using CommitNumber = std::uint64_t;

/// The numbers from `begin` up to but not including `end`.
struct CommitRange {
  CommitNumber begin = 0;
  CommitNumber end = 0;
};

/// One of the catalog's journals.
struct Journal {
  static constexpr std::uint64_t max_serial = (1U << 30) - 1;

  std::uint64_t id = 0;
  std::vector<Extent> extents{};
  /// One more than that of the journal before it. In version 1 it is 0.
  std::uint64_t serial = 0;

  void encode(Encoder& encoder) const;
  static Journal decode(Decoder& decoder);
  [[nodiscard]] CommitRange numbers() const { return {serial << 32, (serial + 1) << 32}; }
};

/// The first lines of a journal; none, in a new store.
struct Commit {
  /// The one that the anchor names, or `corruption`. A writer may be committing meanwhile.
  static Commit latest(const Storage& storage);

  [[nodiscard]] CommitNumber number() const { return journal.numbers().begin + word.lines; }

  CommitWord word;
  Journal journal;
};

// The anchor is the commit word's line, then two descriptors that each locate a journal. A third,
// of one line, repeats the start of the newer for a salvage.
inline constexpr std::size_t descriptor_bytes = 31 * line_bytes;
inline constexpr std::uint32_t short_descriptor = 2;
static_assert(2 * line_bytes + 2 * descriptor_bytes == page_bytes);

inline char* descriptor_at(const Storage& storage, std::uint32_t number) {
  return catalog_anchor(storage) + line_bytes + number * descriptor_bytes;
}

/// Comes before the bytes of a descriptor or of a commit, which are padded to whole lines.
struct Frame {
  std::uint32_t checksum;
  std::uint32_t size_bytes;
};

std::string framed(std::string_view bytes, std::uint32_t place_salt);
/// The bytes in the frame at the start of `from`, if it is intact.
std::optional<std::string_view> unframed(std::string_view from, std::uint32_t place_salt);

}  // namespace mckv::detail
