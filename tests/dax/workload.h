// An endless series of writes, numbered from 1. Each is a function of its number alone, and each
// stores its number. So a store tells how many writes it holds, and what else it must hold.
#pragma once

#include <mckv/db.h>

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <map>
#include <random>
#include <string>
#include <string_view>
#include <vector>

#include "program.h"

namespace mckv::test {

/// Erases some keys, and then puts one value under others.
struct Write {
  std::vector<std::string> erased;
  std::vector<std::string> put;
};

/// Mostly a single put; one in eight is a batch. The keys grow in number, and are often reused.
inline Write write_numbered(std::uint64_t number) {
  std::minstd_rand random(number * 0x9e3779b97f4a7c15 >> 32);
  const auto key = [&] { return "key " + std::to_string(random() % (100 + number / 2)); };
  if (random() % 8 != 0) return {.erased = {}, .put = {key()}};
  return {.erased = {key(), key()}, .put = {key(), key(), key()}};
}

/// The number, over and over. A few values span many pages, so that a crash can tear them.
inline std::string value_numbered(std::uint64_t number) {
  const std::size_t size_bytes = number % 251 == 0 ? 100'000 : 20 + number % 400;
  std::string value = std::to_string(number) + ' ';
  while (value.size() < size_bytes) value += value;
  value.resize(size_bytes);
  return value;
}

inline Status apply(Db& db, std::uint64_t number) {
  const Write write = write_numbered(number);
  const std::string value = value_numbered(number);
  if (write.erased.empty() && write.put.size() == 1) return db.put(write.put.front(), value);
  Batch batch;
  for (const std::string& key : write.erased) batch.erase(key);
  for (const std::string& key : write.put) batch.put(key, value);
  return db.write(batch);
}

/// For each key, the number of the write that gave it its value.
using Contents = std::map<std::string, std::uint64_t>;

inline Contents contents_after(std::uint64_t writes) {
  Contents contents;
  for (std::uint64_t number = 1; number <= writes; ++number) {
    const Write write = write_numbered(number);
    for (const std::string& key : write.erased) contents.erase(key);
    for (const std::string& key : write.put) contents[key] = number;
  }
  return contents;
}

inline Contents contents_of(const Db& db) {
  Contents contents;
  Cursor cursor = db.cursor();
  for (const auto [key, value] : cursor) {
    std::uint64_t number = 0;
    std::from_chars(value.data(), value.data() + value.size(), number);
    if (value != value_numbered(number))
      fail("wrong: no write has the value of " + std::string(key));
    contents.emplace(key, number);
  }
  must(cursor.status());
  return contents;
}

/// How many writes the store holds. Fails unless it holds just what the first so many leave, and
/// they are at least `promised`.
inline std::uint64_t audit(const Db& db, std::uint64_t promised) {
  const Contents contents = contents_of(db);
  std::uint64_t held = 0;
  for (const auto& [key, number] : contents) held = std::max(held, number);
  const std::string writes = std::to_string(held) + " writes";
  if (held < promised) fail("lost: it holds " + writes + " of " + std::to_string(promised));
  if (contents != contents_after(held)) fail("wrong: this is not what " + writes + " leave");
  return held;
}

}  // namespace mckv::test
