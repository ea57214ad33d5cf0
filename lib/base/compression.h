// All that the library asks of zstd. Whatever it packs is one standard *frame*.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

// NOLINTBEGIN(*-identifier-naming): zstd's.
struct ZSTD_CCtx_s;
struct ZSTD_CDict_s;
struct ZSTD_DDict_s;
// NOLINTEND(*-identifier-naming)

namespace mckv::detail {

/// What every frame starts with.
inline constexpr std::string_view frame_magic = "\x28\xb5\x2f\xfd";

/// Whether packing saves enough to pay for unpacking.
constexpr bool is_worth_packing(std::size_t raw_bytes, std::size_t packed_bytes) {
  return packed_bytes <= raw_bytes - raw_bytes / 8;
}

struct ZstdFree {
  void operator()(ZSTD_CCtx_s* context) const noexcept;
  void operator()(ZSTD_CDict_s* dictionary) const noexcept;
  void operator()(ZSTD_DDict_s* dictionary) const noexcept;
};

/// For one thread at a time.
class Packer {
 public:
  /// `dictionary` is empty, or what `train_dictionary` gave.
  explicit Packer(std::string_view dictionary = {});

  /// The frame, which does not say how long `raw` is. It lasts until the next call.
  std::string_view pack(std::string_view raw);

 private:
  std::unique_ptr<ZSTD_CDict_s, ZstdFree> dictionary_;
  std::unique_ptr<ZSTD_CCtx_s, ZstdFree> context_;
  std::string frame_;
};

/// Immutable, and safe from any thread. Give it only bytes that have been verified.
class Unpacker {
 public:
  Unpacker() = default;
  explicit Unpacker(std::string_view dictionary);

  /// Unpacks the frame that `bytes` start with. Returns whether that is well formed and comes to
  /// just `raw_bytes`. It is quicker if `room` has some to spare, and may write all of that.
  [[nodiscard]] bool unpack(std::string_view bytes, std::span<char> room,
                            std::size_t raw_bytes) const;

 private:
  std::unique_ptr<ZSTD_DDict_s, ZstdFree> dictionary_;
};

/// Pieces of the kind that is to be packed, end to end.
struct Samples {
  void add(std::string_view piece) {
    bytes += piece;
    sizes.push_back(piece.size());
  }

  std::string bytes;
  std::vector<std::size_t> sizes;
};

/// Of at most `most_bytes`; empty if there is too little to learn from.
std::string train_dictionary(const Samples& samples, std::size_t most_bytes);

}  // namespace mckv::detail
