// How a member's values become bytes, for its files and for the network alike.
//
// A number is little-endian and as wide as its type. A time is its nanoseconds since 1970. A string
// or a vector is its size in 4 bytes and then its elements, a variant its index in 1 byte and then
// its value, and a struct the `fields` that it names, in order.
//
// Whatever is stored or sent lies in a *frame*: XXH3 of the rest in 8 bytes, the size of the body
// in 4, and the body.
#pragma once

#include <mckv/options.h>

#include <bit>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <variant>
#include <vector>

#include "replica/failure.h"

namespace mckv::replica {

static_assert(std::endian::native == std::endian::little);

template <class T>
concept Number = std::is_integral_v<T> || std::is_enum_v<T>;
template <class T>
concept HasFields = requires(T value) { T::fields(value); };

/// Appends to a string.
class Output {
 public:
  explicit Output(std::string& bytes) : bytes_(bytes) {}

  template <Number T>
  void put(T number) {
    bytes_.append(reinterpret_cast<const char*>(&number), sizeof number);
  }
  void put(Time time) { put(time.time_since_epoch().count()); }
  void put(std::string_view text) {
    put(static_cast<std::uint32_t>(text.size()));
    bytes_.append(text);
  }
  template <class T>
  void put(const std::vector<T>& elements) {
    put(static_cast<std::uint32_t>(elements.size()));
    for (const T& element : elements) put(element);
  }
  template <class... Ts>
  void put(const std::variant<Ts...>& choice) {
    put(static_cast<std::uint8_t>(choice.index()));
    std::visit([this](const auto& value) { this->put(value); }, choice);
  }
  template <HasFields T>
  void put(const T& value) {
    std::apply([&](const auto&... field) { (this->put(field), ...); }, T::fields(value));
  }

 private:
  std::string& bytes_;
};

[[noreturn]] void fail_malformed(const char* fault);

/// Takes from the front of some bytes. It gives `corruption` rather than read beyond them.
class Input {
 public:
  explicit Input(std::string_view bytes) : rest_(bytes) {}

  [[nodiscard]] bool empty() const { return rest_.empty(); }
  [[nodiscard]] std::string_view rest() const { return rest_; }
  std::string_view bytes(std::size_t size_bytes) {
    if (size_bytes > rest_.size()) fail_malformed("it ends too soon");
    return std::exchange(rest_, rest_.substr(size_bytes)).substr(0, size_bytes);
  }
  template <class T>
  T next() {
    T value{};
    get(value);
    return value;
  }

 private:
  template <Number T>
  void get(T& number) {
    std::memcpy(&number, bytes(sizeof number).data(), sizeof number);
  }
  void get(bool& flag) { flag = next<std::uint8_t>() != 0; }
  void get(Time& time) { time = Time(Time::duration(next<Time::rep>())); }
  void get(std::string_view& text) { text = bytes(next<std::uint32_t>()); }
  void get(std::string& text) { text = next<std::string_view>(); }
  template <class T>
  void get(std::vector<T>& elements) {
    for (auto left = next<std::uint32_t>(); left != 0; --left) get(elements.emplace_back());
  }
  template <class... Ts>
  void get(std::variant<Ts...>& choice) {
    auto before = next<std::uint8_t>();
    if (before >= sizeof...(Ts)) fail_malformed("it is of no known kind");
    std::ignore = ((before-- == 0 && (get(choice.template emplace<Ts>()), true)) || ...);
  }
  template <HasFields T>
  void get(T& value) {
    std::apply([&](auto&... field) { (this->get(field), ...); }, T::fields(value));
  }

  std::string_view rest_;
};

template <class T>
std::string encode(const T& value) {
  std::string bytes;
  Output(bytes).put(value);
  return bytes;
}

template <class T>
T decode(std::string_view bytes) {
  Input input(bytes);
  T value = input.next<T>();
  if (!input.empty()) fail_malformed("it goes on past its end");
  return value;
}

std::uint64_t checksum_of(std::string_view bytes);

inline constexpr std::size_t frame_head_bytes = 12;

/// Fills in the head of the frame that starts at `start`, and ends where `bytes` do.
void seal_frame(std::string& bytes, std::size_t start);

/// Appends a frame whose body is `values`, one after another.
void append_frame(std::string& bytes, const auto&... values) {
  const std::size_t start = bytes.size();
  bytes.resize(start + frame_head_bytes);
  (Output(bytes).put(values), ...);
  seal_frame(bytes, start);
}

std::string frame_of(const auto&... values) {
  std::string bytes;
  append_frame(bytes, values...);
  return bytes;
}

/// The size that the frame at the front of `bytes` claims, or that of a head if they are fewer.
std::size_t frame_bytes(std::string_view bytes);
/// The body of the frame at the front of `bytes`; none if that is cut short or damaged.
std::optional<std::string_view> body_of_frame(std::string_view bytes);

}  // namespace mckv::replica
