// The word-at-a-time and vector code of the indexes, against the plain way of doing the same.
#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <set>

#include "record/dense_index.h"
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

TEST(Keys, CompareAsStringsDo) {
  std::mt19937_64 random(2);
  for (int round = 0; round < 100'000; ++round) {
    const std::string a = random_key(random, "");
    const std::string b = random_key(random, a.substr(0, random() % 12));
    ASSERT_EQ(compare_keys(a, b) <=> 0, a <=> b);
  }
}

TEST(Hash, WideVectorsGiveTheSameValues) {
  std::mt19937_64 random(3);
  for (std::string bytes; bytes.size() < 3000; bytes += static_cast<char>(random()))
    ASSERT_EQ(hash(bytes), XXH3_64bits(bytes.data(), bytes.size()));
}

/// Some share a long prefix, some are prefixes of others, and many differ only in zeros.
std::vector<std::string> sorted_keys(std::mt19937_64& random, const std::string& prefix,
                                     std::size_t most) {
  std::set<std::string> keys;
  for (std::size_t left = random() % most; left != 0; --left)
    keys.insert(prefix + random_key(random, random() % 2 == 0 ? "" : "a long way down"));
  return {keys.begin(), keys.end()};
}

std::string some_probe(std::mt19937_64& random, const std::string& prefix,
                       const std::vector<std::string>& keys) {
  if (keys.empty() || random() % 2 == 0) return random_key(random, prefix);
  const std::string& key = keys[random() % keys.size()];
  return random() % 2 == 0 ? key : random_key(random, key);
}

TEST(KeyIndex, RanksAsABinarySearchOfStringsDoes) {
  std::mt19937_64 random(2);
  for (std::size_t round = 0; round < 400; ++round) {
    const std::string prefix(round % 20, round % 3 == 0 ? '\0' : 'p');
    const std::vector<std::string> keys = sorted_keys(random, prefix, round % 7 == 0 ? 6000 : 60);
    KeyList list;
    for (const std::string& key : keys) list.add(key);
    const KeyIndex index(std::move(list));
    for (int probe = 0; probe < 200; ++probe) {
      const std::string key = some_probe(random, prefix, keys);
      ASSERT_EQ(index.rank(key, false), std::ranges::lower_bound(keys, key) - keys.begin());
      ASSERT_EQ(index.rank(key, true), std::ranges::upper_bound(keys, key) - keys.begin());
    }
  }
}

TEST(DenseIndex, RanksAsABinarySearchDoesAndNeverOverstatesADistance) {
  std::mt19937_64 random(4);
  for (std::size_t round = 0; round < 400; ++round) {
    const std::string prefix(round % 20, round % 3 == 0 ? '\0' : 'p');
    const std::vector<std::string> keys = sorted_keys(random, prefix, round % 7 == 0 ? 3000 : 100);
    if (keys.empty()) continue;
    DenseIndexBuilder builder(keys.size());
    for (std::uint32_t i = 0; i < keys.size(); ++i) builder.add(keys[i], i);
    DenseIndex index = builder.finish(keys.back() + '\0');
    const KeyIndex fences(std::move(index.fences));
    for (int probe = 0; probe < 200; ++probe) {
      const std::string key = some_probe(random, prefix, keys);
      const Start start{key, probe % 2 == 0};
      DenseSeek seek(fences, index.size);
      KeyIndex::Descent descent;
      seek.descend(start, descent);
      seek.locate(descent.finish(key));
      const Distance aimed =
          seek.aim(start, seek.has_block() ? &index.blocks[seek.block()] : nullptr);
      const std::size_t rank = seek.rank(start, [&](std::size_t i) -> std::string_view {
        return keys[index.blocks[i / DenseBlock::capacity].places[i % DenseBlock::capacity]];
      });
      ASSERT_EQ(rank, std::ranges::lower_bound(keys, key) - keys.begin());
      if (const std::size_t first = rank - (start.forward ? 0 : 1); first < keys.size()) {
        ASSERT_LE(aimed, start.distance_to(keys[first]));
      }
    }
  }
}

}  // namespace
}  // namespace mckv::detail
