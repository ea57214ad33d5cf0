// Numbered keys and values, and ways to look at a whole store.
#pragma once

#include <gtest/gtest.h>
#include <mckv/db.h>

#include <chrono>
#include <map>
#include <string>
#include <thread>

#include "support/scratch.h"

namespace mckv::test {

inline constexpr std::size_t kibibyte = 1024;
inline constexpr std::size_t mebibyte = 1024 * kibibyte;

/// Sixteen digits, so that keys sort as their numbers do.
inline std::string numbered_key(std::uint64_t number) {
  const std::string digits = std::to_string(number);
  return std::string(16 - digits.size(), '0') + digits;
}

/// Another for each number, in no order.
inline std::string scattered_key(std::uint64_t number) {
  return numbered_key(number * 2'654'435'761 % 4'294'967'296);
}

inline std::string numbered_value(std::uint64_t number, std::size_t size_bytes = 100) {
  std::string value = std::to_string(number);
  value.resize(size_bytes, static_cast<char>('a' + number % 26));
  return value;
}

/// Puts the keys from `begin` up to `end`, in order.
inline void put_numbered(Db& db, std::uint64_t begin, std::uint64_t end,
                         std::size_t value_bytes = 100) {
  for (std::uint64_t number = begin; number < end; ++number) {
    ASSERT_OK(db.put(numbered_key(number), numbered_value(number, value_bytes)));
  }
}

inline std::map<std::string, std::string> everything_in(const Reader& reader) {
  std::map<std::string, std::string> all;
  Cursor cursor = reader.cursor();
  for (const auto [key, value] : cursor) all.emplace(key, value);
  EXPECT_OK(cursor.status());
  return all;
}

/// Waits for what the store does by itself. The limit only keeps a failure from hanging.
template <class Condition>
bool eventually(const Condition& condition) {
  const auto limit = std::chrono::steady_clock::now() + std::chrono::seconds(20);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > limit) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  return true;
}

}  // namespace mckv::test
