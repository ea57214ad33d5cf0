// Keys that sort as their parts do: `pack("user", 42, descending(time))`.
//
// Packed keys compare, as bytes, the way their tuples of parts compare. No part's bytes begin
// another's, so `Range::prefix(pack("user", 42))` holds exactly the keys that begin with those
// parts. The bytes are part of the stored format and never change; docs/keys.md gives them.
// Nothing here has state, so all of it is safe from any thread.
#pragma once

#include <mckv/status.h>

#include <bit>
#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

namespace mckv {

/// A part that sorts from greatest to least.
template <class T>
struct Descending {
  T value;

  friend bool operator==(const Descending&, const Descending&) = default;
};

template <class T>
[[nodiscard]] Descending<std::decay_t<T>> descending(T&& part) {
  return {std::forward<T>(part)};
}

namespace detail::packing {

template <class T, class... Types>
concept OneOf = (std::same_as<T, Types> || ...);

/// Not `char`, which is signed on some machines and would sort differently there.
template <class T>
concept Integer = std::integral<T> && sizeof(T) <= 8 && !OneOf<T, char, wchar_t>;
template <class T>
concept Text = std::convertible_to<const T&, std::string_view> && !std::is_null_pointer_v<T>;
template <class T>
concept Bytes = std::convertible_to<const T&, std::span<const std::byte>> ||
                std::convertible_to<const T&, std::span<const unsigned char>>;

template <class T>
inline constexpr bool is_descending = false;
template <class T>
inline constexpr bool is_descending<Descending<T>> = true;

using Nanoseconds = std::chrono::sys_time<std::chrono::nanoseconds>;

/// A part's first byte. An integer's is `zero_tag` plus or minus the bytes that follow.
inline constexpr unsigned zero_tag = 0x18;
inline constexpr unsigned real_tag = 0x28;
inline constexpr unsigned text_tag = 0x2f;

inline constexpr std::uint64_t sign_bit = std::uint64_t{1} << 63;

/// A number that orders doubles. The two zeros are one value, as are all NaNs, which come last.
inline std::uint64_t ordered_bits(double real) {
  constexpr std::uint64_t infinity = 0x7ff0'0000'0000'0000;
  constexpr std::uint64_t quiet_nan = 0x7ff8'0000'0000'0000;
  // By the bits, so that -ffast-math does not change a key.
  const auto bits = std::bit_cast<std::uint64_t>(real);
  if ((bits & ~sign_bit) > infinity) return quiet_nan | sign_bit;
  return bits > sign_bit ? ~bits : bits | sign_bit;
}

class Packer {
 public:
  template <class T>
  void add(const T& part) {
    if constexpr (is_descending<T>) {
      flip_ = ~flip_;
      add(part.value);
      flip_ = ~flip_;
    } else if constexpr (std::is_enum_v<T>) {
      add(static_cast<std::underlying_type_t<T>>(part));
    } else if constexpr (Integer<T> && std::is_signed_v<T>) {
      const auto bits = static_cast<std::uint64_t>(std::int64_t{part});
      add_integer(part < 0, part < 0 ? 0 - bits : bits);
    } else if constexpr (Integer<T>) {
      add_integer(false, part);
    } else if constexpr (OneOf<T, float, double>) {
      add_bytes(real_tag);
      add_bytes(ordered_bits(static_cast<double>(part)), 8);
    } else if constexpr (std::convertible_to<T, Nanoseconds>) {
      add(Nanoseconds(part).time_since_epoch().count());
    } else if constexpr (Text<T>) {
      add_text(std::string_view(part));
    } else {
      static_assert(Bytes<T>,
                    "mckv::pack takes integers (not char), enumerations, float, double, times of "
                    "the system clock, text and bytes");
      add_text(part);
    }
  }

  std::string take() { return std::move(key_); }

 private:
  /// The low `count` bytes of `bits`, the highest first.
  void add_bytes(std::uint64_t bits, unsigned count = 1) {
    while (count-- > 0) key_ += static_cast<char>((bits ^ flip_) >> (8 * count));
  }

  void add_integer(bool negative, std::uint64_t magnitude) {
    const unsigned count = static_cast<unsigned>(71 - std::countl_zero(magnitude)) / 8;
    add_bytes(negative ? zero_tag - count : zero_tag + count);
    add_bytes(negative ? ~magnitude : magnitude, count);
  }

  void add_text(const auto& text) {
    add_bytes(text_tag);
    for (const auto element : text) {
      const auto byte = static_cast<unsigned char>(element);
      byte > 1 ? add_bytes(byte) : add_bytes(0x0101U + byte, 2);
    }
    add_bytes(0);
  }

  std::string key_;
  std::uint64_t flip_ = 0;  // All ones within a descending part.
};

/// Takes only bytes that `Packer` could have made.
class Unpacker {
 public:
  explicit Unpacker(std::string_view key) : rest_(key) {}

  template <class T>
  bool take_part(T& part) {
    ++parts_;
    if (rest_.empty()) return refuse("is missing");
    flip_ = static_cast<unsigned char>(rest_.front()) < 0x80 ? 0 : 0xff;
    tag_ = take_byte();
    return take(part);
  }

  Status finish() {
    if (fault_ == nullptr && rest_.empty()) return {};
    return {Code::invalid_argument,
            fault_ != nullptr ? "part " + std::to_string(parts_) + " of the key " + fault_
                              : "the key goes on after " + std::to_string(parts_) + " part(s)"};
  }

 private:
  template <class T>
  bool take(T& part) {
    if constexpr (is_descending<T>) {
      return flip_ != 0 ? take(part.value) : refuse("is not descending");
    } else if constexpr (std::is_enum_v<T>) {
      std::underlying_type_t<T> number{};
      if (!take(number)) return false;
      part = static_cast<T>(number);
      return true;
    } else if constexpr (Integer<T>) {
      return take_integer(part);
    } else if constexpr (OneOf<T, float, double>) {
      return take_real(part);
    } else if constexpr (std::convertible_to<T, Nanoseconds>) {
      std::int64_t count = 0;
      if (!take(count)) return false;
      const Nanoseconds time{std::chrono::nanoseconds(count)};
      part = std::chrono::time_point_cast<typename T::duration>(time);
      return part == time || refuse(does_not_fit);
    } else {
      static_assert(OneOf<T, std::string, std::vector<std::byte>, std::vector<unsigned char>>,
                    "mckv::unpack gives integers (not char), enumerations, float, double, times "
                    "of the system clock, std::string and vectors of bytes");
      return take_text(part);
    }
  }

  template <class T>
  bool take_integer(T& part) {
    const bool negative = tag_ < zero_tag;
    const unsigned count = negative ? zero_tag - tag_ : tag_ - zero_tag;
    if (count > 8) return refuse("is not an integer");
    if (rest_.size() < count) return refuse(cut_short);
    std::uint64_t magnitude = 0;
    for (unsigned i = 0; i < count; ++i) {
      magnitude = magnitude << 8 | (take_byte() ^ (negative ? 0xffU : 0U));
      if (magnitude == 0) return refuse(malformed);
    }
    const auto most = static_cast<std::uint64_t>(std::numeric_limits<T>::max());
    if (negative ? !std::is_signed_v<T> || magnitude - 1 > most : magnitude > most)
      return refuse(does_not_fit);
    part = static_cast<T>(negative ? 0 - magnitude : magnitude);
    return true;
  }

  template <class T>
  bool take_real(T& part) {
    if (tag_ != real_tag) return refuse("is not a floating-point number");
    if (rest_.size() < 8) return refuse(cut_short);
    std::uint64_t bits = 0;
    for (unsigned i = 0; i < 8; ++i) bits = bits << 8 | take_byte();
    const auto real = std::bit_cast<double>(bits >= sign_bit ? bits ^ sign_bit : ~bits);
    if (ordered_bits(real) != bits) return refuse(malformed);
    part = static_cast<T>(real);
    return ordered_bits(static_cast<double>(part)) == bits || refuse(does_not_fit);
  }

  template <class T>
  bool take_text(T& part) {
    if (tag_ != text_tag) return refuse("is not text");
    while (!rest_.empty()) {
      unsigned byte = take_byte();
      if (byte == 0) return true;
      if (byte == 1) {
        if (rest_.empty()) break;
        byte = take_byte() - 1;
        if (byte > 1) return refuse(malformed);
      }
      part.push_back(static_cast<typename T::value_type>(byte));
    }
    return refuse(cut_short);
  }

  unsigned take_byte() {
    const auto byte = static_cast<unsigned char>(rest_.front());
    rest_.remove_prefix(1);
    return byte ^ flip_;
  }

  bool refuse(const char* fault) {
    fault_ = fault;
    return false;
  }

  static constexpr const char* cut_short = "is cut short";
  static constexpr const char* malformed = "is not as pack writes it";
  static constexpr const char* does_not_fit = "does not fit the type that was asked for";

  std::string_view rest_;
  std::size_t parts_ = 0;
  unsigned flip_ = 0;
  unsigned tag_ = 0;
  const char* fault_ = nullptr;
};

}  // namespace detail::packing

/// The key of these parts. Integers of any type sort together by value, and so do `float` and
/// `double`. A C string ends at its first NUL; other text and bytes may hold any. Packed keys may
/// be joined: `pack(a) + pack(b) == pack(a, b)`. Throws only `std::bad_alloc`.
[[nodiscard]] std::string pack(const auto&... parts) {
  detail::packing::Packer packer;
  (packer.add(parts), ...);
  return packer.take();
}

/// All the parts of a packed key. A descending part may be asked for by its plain type. Gives
/// `invalid_argument`, naming the part, if the key has other or more parts than `Parts`, or a value
/// that its type cannot hold exactly. Throws only `std::bad_alloc`.
template <class... Parts>
Result<std::tuple<Parts...>> unpack(std::string_view key) {
  detail::packing::Unpacker unpacker(key);
  std::tuple<Parts...> parts;
  std::ignore =
      std::apply([&](Parts&... part) { return (unpacker.take_part(part) && ...); }, parts);
  if (Status status = unpacker.finish(); !status.ok()) return status;
  return parts;
}

}  // namespace mckv
