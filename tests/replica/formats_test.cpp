// The log, images, records and messages: whole, torn, damaged and malformed.
#include "replica/coding.h"
#include "replica/folder.h"
#include "replica/records.h"
#include "scene.h"

namespace mckv::test {
namespace {

using replica::Entry;
using replica::guarded;
using replica::Log;

class Logs : public testing::Test {
 protected:
  /// Several segments.
  void fill() {
    Log::create(disk_);
    Log log(disk_, limits_);
    log.reset({{1, 1}, 1, {}});
    for (int i = 0; i < 20; ++i) log.append({2, Entry::Kind::writes, {}, std::to_string(i)});
    log.sync();
  }
  Status reopen() {
    return guarded([&] { const Log log(disk_, limits_); });
  }
  std::string contents(const std::string& name) { return disk_.open(name)->read(0, SIZE_MAX); }

  Chance chance_{1};
  SimulatedDisk disk_{chance_};
  replica::Limits limits_{.segment_bytes = 400};
};

TEST_F(Logs, AnyDamagedByteIsFoundEvenInTheLastEntryOfALogThatWasNotClosed) {
  fill();
  ASSERT_GE(disk_.list().size(), 4);
  for (const std::string& name : disk_.list()) {
    const std::string whole = contents(name);
    for (std::size_t at = 0; at < whole.size(); ++at) {
      disk_.open(name)->write(at, std::string(1, static_cast<char>(whole[at] ^ 1)));
      ASSERT_TRUE(says(reopen(), Code::corruption, "the Raft log is damaged")) << name << " " << at;
      disk_.replace(name, whole);
    }
  }
  EXPECT_OK(reopen());
}

TEST_F(Logs, AFileThatIsCutShortOrMissingIsFound) {
  fill();
  for (const std::string& name : disk_.list()) {
    const std::string whole = contents(name);
    disk_.open(name)->truncate(whole.size() - 1);
    EXPECT_CODE(reopen(), corruption) << name;
    disk_.remove(name);
    // Without its first segment it is a log that has been trimmed.
    EXPECT_EQ(reopen().ok(), name.ends_with("00001")) << name;
    disk_.replace(name, whole);
  }
}

TEST_F(Logs, APowerFailureAtAnyStepKeepsWhatWasSyncedAndBringsNothingBack) {
  for (std::uint64_t run = 0; run < 1000; ++run) {
    fill();
    Index kept = 4;  // The entries of term 3 up to this one.
    bool has_cut = false;
    disk_.fuse = 1 + run % 40;
    std::ignore = guarded([&] {
      Log log(disk_, limits_);
      log.truncate(5);
      has_cut = true;
      for (int i = 1; i <= 15; ++i) {
        log.append({3, Entry::Kind::writes, {}, "new"});
        if (i % 4 == 0) log.sync();
        kept = log.synced();
      }
    });
    disk_.fuse = 0;
    disk_.has_blown = false;
    disk_.lose_power();
    Log log(disk_, limits_);
    ASSERT_GE(log.last().index, kept);
    for (Index index = 5; has_cut && index <= log.last().index; ++index)
      ASSERT_EQ(log.read(index).bytes, "new");
  }
}

TEST(Folders, AFileThatIsAppendedToReadsAsWrittenAndIsSoAfterEachSync) {
  const Scratch scratch(std::filesystem::current_path());  // A real disk, if the build is on one.
  replica::Folder folder(scratch / "log");
  folder.create("file");
  const std::unique_ptr<replica::File> file = folder.open_to_append("file");
  Chance chance(1);
  std::string expected;
  for (int step = 0; step < 1500; ++step) {
    if (chance.one_in(100)) {
      expected.resize(chance.below(expected.size() + 1));
      file->truncate(expected.size());
    }
    const std::string bytes(1 + chance.below(chance.one_in(30) ? 150'000 : 3000),
                            static_cast<char>(1 + step % 200));
    file->write(expected.size(), bytes);
    expected += bytes;
    const std::size_t offset =
        expected.size() - 1 -
        chance.below(std::min<std::size_t>(expected.size(), chance.one_in(2) ? 5000 : 200'000));
    ASSERT_TRUE(file->read(offset, expected.size() - offset) == expected.substr(offset)) << step;
    if (chance.one_in(3)) continue;
    file->sync();
    ASSERT_TRUE(folder.open("file")->read(offset, expected.size() - offset) ==
                expected.substr(offset))
        << step;
  }
}

TEST(Images, ReplaceEveryKeyspaceByNameAndKeepExpiriesAndCompression) {
  Chance chance(1);
  SimulatedDisk from(chance);
  SimulatedDisk to(chance);
  const auto records_of = [](std::initializer_list<BatchEntry> entries) {
    replica::RecordWriter records;
    for (const BatchEntry& entry : entries) records.add(entry);
    return std::move(records).finish();
  };
  constexpr auto put = BatchEntry::Kind::put;
  const std::string large(1000, 'v');
  replica::StateMachine ahead(from.store(), from, 1);
  ahead.apply(9, {},
              records_of({{put, "a", "", large, far_future},
                          {put, "a", "m", large},
                          {put, "b", "k", "in b"},
                          {BatchEntry::Kind::erase, "emptied", "k"}}));
  ahead.compress("b");
  replica::StateMachine behind(to.store(), to, 2);
  behind.apply(2, {},
               records_of({{put, "b", "old"},
                           {put, "emptied", "k"},
                           {put, "a", "c"},
                           {put, "a", "z"},
                           {put, "", "old"}}));

  std::string image;
  for (replica::ImageReader reader(ahead, {{9, 1}, 1, {}}, 1, 100); !reader.is_at_end();)
    image += reader.read();
  const auto install = [&](std::string_view bytes) {
    to.replace("image", bytes);
    return guarded([&] { replica::ImageFile(to, "image").install(behind, false); });
  };
  for (std::size_t at = 0; at < image.size(); at += 7) {
    std::string damaged = image;
    damaged[at] ^= 1;
    EXPECT_CODE(install(damaged), corruption);
    EXPECT_CODE(install(image.substr(0, at)), corruption);
  }
  EXPECT_EQ(behind.applied().index, 2);
  ASSERT_OK(install(image));
  EXPECT_EQ(behind.applied().index, 9);
  EXPECT_EQ(behind.applied().last_expiry, far_future);
  EXPECT_EQ(contents_of(to.store()), contents_of(from.store()));
  EXPECT_EQ(*to.store().keyspace("b")->compression(), Compression::zstd);
}

TEST(Records, ThatAreGarbledApplyWholeOrNotAtAll) {
  Chance chance(1);
  SimulatedDisk disk(chance);
  replica::StateMachine machine(disk.store(), disk, 1);
  replica::RecordWriter writer;
  writer.add({BatchEntry::Kind::put, "a", "k", "v", far_future});
  writer.add({BatchEntry::Kind::erase_range, "", "a", "", Time::max(), "b"});
  writer.add({BatchEntry::Kind::erase, "b", "k"});
  const std::string records = std::move(writer).finish();
  std::map<Code, int> outcomes;
  for (int i = 0; i < 500; ++i) {
    std::string garbled = records;
    chance.among(garbled) = static_cast<char>(chance.below(8));
    const Contents before = contents_of(disk.store());
    const Index index = machine.applied().index;
    const Status status = guarded([&] { machine.apply(index + 1, {}, garbled); });
    ++outcomes[status.code()];
    if (status.ok()) continue;
    ASSERT_EQ(contents_of(disk.store()), before);
    ASSERT_EQ(machine.applied().index, index);
  }
  EXPECT_EQ(outcomes.size(), 2);
  EXPECT_GT(outcomes[Code::corruption], 0);
}

// Only a checksum that was forged would let these through. The member may stop, but not the
// process.
TEST(Messages, ThatAreGarbledEndNoProcess) {
  int stops = 0;
  for (std::uint64_t seed = 1; seed <= number_from_environment("MCKV_SEEDS", 100); ++seed) {
    Scene scene(3, seed);
    Chance& chance = scene.world.chance;
    scene.world.filter = [&](auto&, Machine& to, const replica::Message& message) {
      std::string bytes = replica::encode(message);
      if (!chance.one_in(5)) return true;
      chance.among(bytes) = static_cast<char>(chance.one_in(2) ? chance.below(8) : chance.bits());
      to.deliver(chance.one_in(10) ? bytes.substr(0, chance.below(bytes.size())) : bytes);
      return false;
    };
    try {
      for (int i = 0; i < 100; ++i) {
        Machine& machine = *chance.among(scene.group);
        Scene::start_write(machine, put_of("k", "v"));
        if (chance.one_in(20)) machine.kill();
        scene.world.run_for(100ms);
        stops += !machine.stopped.ok();
        machine.start();
      }
    } catch (const Violation&) {
      ++stops;  // A forged message can well make two leaders.
    }
  }
  EXPECT_GT(stops, 0);
}

}  // namespace
}  // namespace mckv::test
