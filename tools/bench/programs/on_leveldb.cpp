// A program that links only LevelDB, set up as in the race. It puts each key in random order and
// then gets each. Usage: mckv-leveldb-program DIRECTORY KEYS SPOIL
#include <leveldb/db.h>
#include <leveldb/filter_policy.h>

#include <algorithm>
#include <iostream>
#include <memory>
#include <numeric>

#include "cliffs/timing.h"

int main(int argc, char** argv) {
  using namespace mckv::bench;
  if (argc != 4) return 2;
  const auto count = static_cast<std::uint32_t>(std::stoul(argv[2]));
  const auto stamp = static_cast<Stamp>(1 + std::stoul(argv[3]));
  const std::unique_ptr<const leveldb::FilterPolicy> filter(leveldb::NewBloomFilterPolicy(10));
  leveldb::Options options;
  options.create_if_missing = true;
  options.compression = leveldb::kNoCompression;
  options.filter_policy = filter.get();
  options.write_buffer_size = std::size_t{64} << 20;
  leveldb::DB* opened = nullptr;
  leveldb::Status status = leveldb::DB::Open(options, argv[1], &opened);
  const std::unique_ptr<leveldb::DB> db(opened);

  std::vector<Slot> slots(count);
  std::iota(slots.begin(), slots.end(), 0);
  std::mt19937 random;
  const auto rate_of = [&](const auto& call) {
    std::shuffle(slots.begin(), slots.end(), random);
    const RandomKeys keys(count);
    NumberKey key;
    return 1e3 / mean_microseconds(0, count, [&](std::uint32_t turn) {
             const Slot slot = slot_of(slots[turn]);
             if (status.ok()) call(slot, leveldb::Slice(keys(slot, key).data(), key.size()));
           });
  };
  Values values(100);
  const double puts = rate_of([&](Slot slot, const leveldb::Slice& key) {
    const std::string_view value = values.make({slot, stamp});
    status = db->Put({}, key, {value.data(), value.size()});
  });
  std::string found;
  bool wrong = false;
  const double gets = rate_of([&](Slot slot, const leveldb::Slice& key) {
    status = db->Get({}, key, &found);
    const Values::Label label = values.read(found);
    wrong |= label.slot != slot || label.stamp != 1;
  });
  if (wrong) return 3;
  if (!status.ok()) std::cerr << status.ToString() << '\n';
  std::cout << puts << ' ' << gets << '\n';
  return status.ok() ? 0 : 1;
}
