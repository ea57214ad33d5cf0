// A *dictionary* is what zstd has learned from some of a keyspace's records, so that a small group
// of them packs as well as a long stretch would. It is stored twice, since all of those groups rely
// on it. It lasts for as long as a run names it.
#pragma once

#include <array>
#include <map>
#include <memory>
#include <optional>

#include "base/compression.h"
#include "base/lazy.h"
#include "space/label.h"
#include "space/space.h"

namespace mckv::detail {

class Dictionary;
using DictionaryPtr = std::shared_ptr<const Dictionary>;

/// Immutable, and safe from any thread.
class Dictionary : Immovable {
 public:
  /// Each copy is one extent: a label, a checksum, and the dictionary.
  static constexpr std::size_t header_bytes = sizeof(Label) + sizeof(std::uint64_t);
  static constexpr std::size_t most_copy_bytes = 128 * kib;
  using Copies = std::array<AllocationPtr, 2>;

  /// `gain` is how much it saved when it was new, in thousandths of what the groups took without.
  Dictionary(std::uint64_t id, std::size_t gain, Copies copies)
      : id_(id), gain_(gain), copies_(std::move(copies)) {}
  /// Stores `content`, durably, in pages out of `room`.
  static DictionaryPtr write(Space& space, Reservation& room, std::string_view content,
                             std::size_t gain);
  /// What a copy holds, if it is intact. `bytes` start with it, at the start of `place`.
  static std::optional<std::string_view> read_copy(std::string_view bytes, Extent place,
                                                   std::uint64_t id);

  /// Never 0, and short enough for the label of a chunk.
  [[nodiscard]] std::uint64_t id() const { return id_; }
  [[nodiscard]] std::size_t gain() const { return gain_; }
  [[nodiscard]] const Copies& copies() const { return copies_; }
  [[nodiscard]] std::size_t size_bytes() const {
    return copies_[0]->size_bytes() + copies_[1]->size_bytes();
  }

  /// What one of its `copies` holds, if that is intact.
  [[nodiscard]] std::optional<std::string_view> read(const Pages& copy) const {
    const Extent place = copy.pieces().front().extent;
    return read_copy({copy.at(0), place.size_bytes()}, place, id_);
  }
  /// Whether more runs may name it: both copies are intact, and no evacuation waits for them.
  [[nodiscard]] bool is_fit(const Space& space) const;
  /// Made on first use, from either copy. Null if both are damaged.
  [[nodiscard]] const Unpacker* unpacker() const {
    const auto& made = unpacker_.get([this] { return make_unpacker(); });
    return made ? &*made : nullptr;
  }

  /// A run's entry in the catalog has all of this. `dictionary` may be null.
  static void encode(Encoder& encoder, const Dictionary* dictionary);
  /// Adopts its pages. `known` holds those that have been decoded so far, for runs to share.
  static DictionaryPtr decode(Decoder& decoder, Space& space,
                              std::map<std::uint64_t, DictionaryPtr>& known);

 private:
  [[nodiscard]] std::optional<Unpacker> make_unpacker() const;

  Lazy<std::optional<Unpacker>> unpacker_;
  std::uint64_t id_;
  std::size_t gain_;
  Copies copies_;
};

/// For the groups of a packed run that has no dictionary.
inline const Unpacker bare_unpacker;

}  // namespace mckv::detail
