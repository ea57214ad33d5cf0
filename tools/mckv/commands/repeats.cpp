#include "commands/repeats.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "base/failure.h"
#include "base/units.h"

namespace mckv::cli {
namespace {

constexpr std::size_t hash_bytes = sizeof(std::uint64_t);
constexpr std::size_t max_held_hashes = (std::size_t{4} << 20) / hash_bytes;
constexpr unsigned part_bits = 6;

std::uint64_t take_repeats(std::vector<std::uint64_t>& hashes) {
  std::ranges::sort(hashes);
  const std::uint64_t repeats = std::ranges::unique(hashes).size();
  hashes.clear();
  return repeats;
}

}  // namespace

void KeyOrder::enter(std::string_view keyspace) {
  if (keyspace == keyspace_) return;
  ascends_ = ascends_ && keyspace > keyspace_;
  keyspace_ = keyspace;
  key_.reset();
}

void KeyOrder::see(std::string_view key) {
  ascends_ = ascends_ && (!key_ || key > *key_);
  if (ascends_) key_ = key;
}

void Repeats::see(std::string_view keyspace, std::string_view key) {
  if (!problem_.empty()) return;
  constexpr std::hash<std::string_view> hash;
  // The factor keeps the key "a" of the keyspace "b" apart from the key "b" of "a".
  hashes_.push_back(3 * hash(keyspace) + hash(key));
  if (hashes_.size() == max_held_hashes) unless_given_up([this] { spill(); });
}

std::optional<std::string> Repeats::remark() {
  std::uint64_t repeats = 0;
  unless_given_up([&] { repeats = count(); });
  if (!problem_.empty()) return "keys that repeat were not counted: " + problem_;
  if (repeats == 0) return {};
  return fmt::format("{} replaced because {}; the last row for each key was kept",
                     counted(repeats, "row"),
                     repeats == 1 ? "its key repeats" : "their key repeats");
}

void Repeats::spill() {
  std::vector<std::string> blocks(std::size_t{1} << part_bits);
  for (const std::uint64_t& hash : hashes_) {
    blocks[hash >> (64 - part_bits)].append(reinterpret_cast<const char*>(&hash), hash_bytes);
  }
  hashes_.clear();
  while (parts_.size() < blocks.size()) parts_.emplace_back("Set TMPDIR to a directory with room.");
  for (std::size_t part = 0; part < blocks.size(); ++part) parts_[part].add({"", blocks[part]});
}

std::uint64_t Repeats::count() {
  if (parts_.empty()) return take_repeats(hashes_);
  spill();
  std::uint64_t repeats = 0;
  for (Spool& part : parts_) {
    part.replay({[this](const Record& block) {
      for (std::size_t at = 0; at < block.value.size(); at += hash_bytes) {
        std::memcpy(&hashes_.emplace_back(), &block.value[at], hash_bytes);
      }
    }});
    repeats += take_repeats(hashes_);
  }
  return repeats;
}

void Repeats::unless_given_up(const std::function<void()>& work) {
  if (!problem_.empty()) return;
  try {
    work();
  } catch (const Failure& failure) {
    problem_ = failure.what();
    parts_.clear();
  }
}

}  // namespace mckv::cli
