#pragma once

#include <mckv/options.h>

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>

#include "formats/input.h"

namespace mckv::cli {

/// One part of a record, and the store's limit on it.
struct Part {
  std::string_view name;
  std::size_t max_bytes;
  std::string_view advice{};  ///< For when the limit is passed; starts with a line end.

  /// The cause to give when the limit is passed.
  [[nodiscard]] std::string too_long() const;
};

inline constexpr Part key_part = {"key", max_key_bytes};
inline constexpr Part value_part = {"value", max_value_bytes};
inline constexpr Part keyspace_part = {"name of the keyspace", max_key_bytes};

/// Appends `piece` to `bytes`, unless that would pass `max_bytes`. Large bytes are never held
/// twice.
bool append_within(std::string& bytes, std::string_view piece, std::size_t max_bytes);

/// A key or a value that is read piece by piece, and refused as soon as it passes its limit.
class Field {
 public:
  Field(Input& input, Part part) : input_(input), part_(part), max_bytes_(part.max_bytes) {}

  void append(std::string_view piece);
  /// Appends the input as it is, up to one of `stops`.
  void append_until(std::string_view stops);
  /// Appends the bytes that the input spells in hex, up to white space.
  void append_hex();

  /// While this is set, what is appended is hex digits, and may be twice as long as the limit.
  void spell_in_hex(bool in_hex) { max_bytes_ = part_.max_bytes * (in_hex ? 2 : 1); }
  /// Replaces the digits with their bytes. False if they are not pairs of hex digits.
  bool decode_hex();

  void clear() { bytes_.clear(); }
  std::string release() { return std::exchange(bytes_, {}); }
  [[nodiscard]] std::string_view bytes() const { return bytes_; }

 private:
  Input& input_;
  Part part_;
  std::size_t max_bytes_;
  std::string bytes_;
};

}  // namespace mckv::cli
