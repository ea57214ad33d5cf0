// The first bytes of each log, each chunk of a run and each copy of a dictionary. With the catalog
// lost, a salvage finds the store's records by looking for labels at the start of every page.
#pragma once

#include <cstdint>
#include <optional>

#include "base/coding.h"
#include "base/hash.h"
#include "pool/storage.h"

namespace mckv::detail {

struct Label {
  static constexpr std::uint64_t chunk_magic = 0x326e722d'766b636d;         // "mckv-rn2"
  static constexpr std::uint64_t packed_chunk_magic = 0x336e722d'766b636d;  // "mckv-rn3"
  static constexpr std::uint64_t dictionary_magic = 0x6369642d'766b636d;    // "mckv-dic"
  static constexpr std::uint64_t log_magic = 0x32676c2d'766b636d;           // "mckv-lg2"
  static constexpr std::uint64_t first_chunk_magic = 0x6e75722d'766b636d;   // "mckv-run"
  static constexpr std::uint64_t first_log_magic = 0x676f6c2d'766b636d;     // "mckv-log"

  /// In the `number` of a packed chunk, the id of its dictionary stands above this many bits.
  static constexpr unsigned chunk_number_bits = 16;

  std::uint64_t magic = 0;
  std::uint64_t owner_id = 0;    ///< The run's or the log's, which salts its records.
  std::uint64_t number = 0;      ///< A chunk's place in its run; a log's place among the logs.
  std::uint32_t used_bytes = 0;  ///< Of a chunk, with this label; of a log's list of extents.
  std::uint32_t checksum = 0;

  [[nodiscard]] bool is_chunk() const {
    return magic == chunk_magic || magic == packed_chunk_magic || magic == first_chunk_magic;
  }
  [[nodiscard]] std::size_t chunk_number() const { return number % (1U << chunk_number_bits); }
  /// 0 if the chunk has none.
  [[nodiscard]] std::uint64_t dictionary_id() const { return number >> chunk_number_bits; }
  [[nodiscard]] bool is_log() const { return magic == log_magic || magic == first_log_magic; }
  /// The format of what follows.
  [[nodiscard]] std::uint32_t version() const {
    if (magic == packed_chunk_magic) return packed_version;
    return magic == chunk_magic || magic == log_magic ? record_version : first_format_version;
  }

  /// Ready to be written at the start of `place`. It is valid nowhere else, so that a value which
  /// holds the image of a store is not taken for part of this one.
  [[nodiscard]] Label sealed(Extent place) const {
    Label label = *this;
    label.checksum = detail::checksum(bytes_of(label).substr(0, offsetof(Label, checksum)),
                                      salt(magic, place.start()));
    return label;
  }

  /// The label at `data`, which is the start of `place`, if there is an intact one.
  static std::optional<Label> read(const char* data, Extent place) {
    const auto label = load<Label>(data);
    if (!label.is_chunk() && !label.is_log() && label.magic != dictionary_magic)
      return std::nullopt;
    if (label.sealed(place).checksum != label.checksum) return std::nullopt;
    return label;
  }
};
static_assert(sizeof(Label) == 32);

}  // namespace mckv::detail
