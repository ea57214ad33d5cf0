// The word-at-a-time and vector code of the indexes, against the plain way of doing the same.
#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <set>

#include "record/key_index.h"
#include "run/layout.h"

namespace mckv::detail {
namespace {

std::string random_key(std::mt19937_64& random, const std::string& prefix) {
  std::string key =
      prefix.substr(0, random() % 8 == 0 ? random() % (prefix.size() + 1) : prefix.size());
  for (std::size_t left = random() % 12; left != 0; --left)
    key += std::array{'\0', 'a', '\xff'}[random() % 3];
  return key;
}

TEST(Bucket, AVectorProbeFindsWhatAByteLoopDoes) {
  std::mt19937_64 random(1);
  for (int round = 0; round < 10'000; ++round) {
    const std::uint64_t key_hash = random();
    // The checksum shares the vector, and must never match.
    Bucket bucket{Bucket::fingerprint(key_hash) * 0x01010101U, {}, {}};
    unsigned expected = 0;
    for (std::size_t i = 0; i < Bucket::capacity; ++i) {
      bucket.fingerprints[i] = Bucket::fingerprint(random() % 3 == 0 ? key_hash : random());
      if (bucket.fingerprints[i] == Bucket::fingerprint(key_hash)) expected |= 1U << i;
    }
    ASSERT_EQ(bucket.matches(key_hash), expected);
  }
}

TEST(Hash, WideVectorsGiveTheSameValues) {
  std::mt19937_64 random(3);
  for (std::string bytes; bytes.size() < 3000; bytes += static_cast<char>(random()))
    ASSERT_EQ(hash(bytes), XXH3_64bits(bytes.data(), bytes.size()));
}

TEST(KeyIndex, RanksAsABinarySearchOfStringsDoes) {
  std::mt19937_64 random(2);
  for (std::size_t round = 0; round < 400; ++round) {
    const std::string prefix(round % 20, 'p');
    std::set<std::string> keys;
    for (std::size_t left = random() % 60; left != 0; --left)
      keys.insert(prefix + random_key(random, ""));
    const KeyIndex index({keys.begin(), keys.end()});
    for (int probe = 0; probe < 100; ++probe) {
      const std::string key = random_key(random, prefix);
      ASSERT_EQ(index.rank(key, false), std::distance(keys.begin(), keys.lower_bound(key)));
      ASSERT_EQ(index.rank(key, true), std::distance(keys.begin(), keys.upper_bound(key)));
      if (keys.empty()) continue;
      const std::size_t i = random() % keys.size();
      const std::string_view start = index[i].substr(0, random() % 32);
      ASSERT_TRUE(key.starts_with(start) || !index.surely_starts_as(key, i, start.size()));
    }
  }
}

}  // namespace
}  // namespace mckv::detail
