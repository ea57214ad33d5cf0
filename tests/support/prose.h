// Values that compress as real records do: a little each, and much more with a dictionary.
#pragma once

#include <random>
#include <string>

namespace mckv::test {

/// Fields of JSON, up to `size_bytes`. Values of one `kind` share their words, and others do not.
inline std::string prose(std::uint64_t number, std::size_t size_bytes = 200, unsigned kind = 0) {
  std::minstd_rand random(static_cast<unsigned>(number + 1) * 2'654'435'761U);
  const auto word = [kind](std::uint64_t which) {
    std::minstd_rand letters(static_cast<unsigned>(kind * 1000 + which + 1) * 2'654'435'761U);
    std::string text(12, ' ');
    for (char& letter : text) letter = static_cast<char>('a' + letters() % 26);
    return text;
  };
  std::string value = "{\"id\":" + std::to_string(number);
  for (std::uint64_t field = 0; value.size() < size_bytes; ++field)
    value += ",\"" + word(field % 8) + "\":\"" + word(8 + random() % 64) + '"';
  value.resize(size_bytes);
  return value;
}

/// Bytes that do not compress at all.
inline std::string noise(std::uint64_t seed, std::size_t size_bytes) {
  std::minstd_rand random(static_cast<unsigned>(seed + 1) * 2'654'435'761U);
  std::string bytes(size_bytes, '\0');
  for (char& byte : bytes) byte = static_cast<char>(random() >> 8);
  return bytes;
}

}  // namespace mckv::test
