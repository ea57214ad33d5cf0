// A store on a real file system that has no room. Each test runs in a child, whose SIGBUS is then a
// failure like any other.
#include <random>

#include "disks/disk.h"
#include "support/child.h"
#include "support/data.h"
#include "support/prose.h"

namespace mckv::test {
namespace {

/// How a store came to be where it is.
enum class Origin {
  in_place,
  copied,  ///< By `cp`, which leaves holes for the blocks that were set aside and not written.
  copied_zeros,  ///< The same, with holes inside its values too, which are all zeros.
  reflinked,     ///< It shares its blocks with the original.
};

struct Case {
  std::string file_system;
  Origin origin = Origin::in_place;

  friend void PrintTo(const Case& it, std::ostream* out) {
    constexpr std::array origins = {"in_place", "copied", "copied_zeros", "reflinked"};
    *out << it.file_system << "_" << origins.at(static_cast<std::size_t>(it.origin));
  }
};

class OnADisk : public testing::TestWithParam<Case> {
 protected:
  static constexpr std::size_t small_root_bytes = mebibyte;

  void SetUp() override {
    try {
      disk_.emplace(GetParam().file_system);
    } catch (const CannotMount& reason) {
      GTEST_SKIP() << reason.what();
    }
  }

  /// An assertion that fails anywhere in `test` ends it.
  void run(const std::function<void()>& test) {
    EXPECT_TRUE(Child([&] {
                  GTEST_FLAG_SET(throw_on_failure, true);
                  const detail::Finally restore([] { GTEST_FLAG_SET(throw_on_failure, false); });
                  // A hang must end the child alone, for the parent has a readahead to restore.
                  ::alarm(120);
                  disk().mount();
                  test();
                }).passes());
  }

  [[nodiscard]] const Disk& disk() const { return *disk_; }
  [[nodiscard]] std::filesystem::path store() const { return disk().path() / "store"; }
  [[nodiscard]] Result<Db> open(std::size_t root_bytes = small_root_bytes) const {
    return Db::open(store(), {.root_bytes = root_bytes});
  }

  /// Leaves a closed store with runs, large values, and a log that is partly written.
  void make_store() {
    const Origin origin = GetParam().origin;
    {
      Db db = *open();
      write(db, 3 * mebibyte);
      ASSERT_OK(db.flush());
      write(db, 300 * kibibyte);
      ASSERT_OK(db.close());
    }
    if (origin != Origin::in_place) {
      const std::filesystem::path original = disk().path() / "original";
      std::filesystem::rename(store(), original);
      run_program({"cp", "-r", origin == Origin::reflinked ? "--reflink=always" : "--reflink=never",
                   origin == Origin::copied_zeros ? "--sparse=always" : "--sparse=auto", original,
                   store()});
    }
    disk().remount();
  }

  void write(Db& db, std::size_t size_bytes) {
    for (const std::size_t end = written_bytes_ + size_bytes; written_bytes_ < end;) {
      ASSERT_OK(write_next(db));
    }
  }

  /// What is refused must change nothing.
  void write_until_full(Db& db) {
    // A large value may be refused while small ones still fit.
    for (unsigned refusals = 0; refusals < 3;) {
      const Status status = write_next(db);
      if (status.ok()) continue;
      EXPECT_CODE(status, no_space);
      ++refusals;
    }
    EXPECT_OK(db.sync());
    expect_contents(db);
  }

  /// With no room but what the store has kept for itself.
  void erase_and_compact(Db& db) {
    for (unsigned count = 0; count < 500; ++count) {
      ASSERT_OK(db.erase(numbered_key(contents_.begin()->first)));
      contents_.erase(contents_.begin());
    }
    ASSERT_OK(db.erase_range({numbered_key(key_count / 3), {}}));
    contents_.erase(contents_.lower_bound(key_count / 3), contents_.end());
    ASSERT_OK(db.compact());
    expect_contents(db);
  }

  /// All that was acknowledged and nothing else, by a scan and by searches.
  void expect_contents(const Db& db) const {
    auto expected = contents_.begin();
    Cursor cursor = db.cursor();
    for (const auto [key, value] : cursor) {
      ASSERT_TRUE(expected != contents_.end()) << key;
      ASSERT_EQ(key, numbered_key(expected->first));
      ASSERT_TRUE(value == value_of(expected->second)) << key;
      if (expected->first % 16 == 0) {
        ASSERT_TRUE(*db.get(key) == value) << key;
      }
      ++expected;
    }
    ASSERT_OK(cursor.status());
    ASSERT_TRUE(expected == contents_.end()) << "key " << expected->first << " is missing";
  }

  /// Of a store that is closed, from what is on the disk.
  void expect_sound_and_readable() const {
    disk().remount();
    const Result<CheckReport> report = check(store());
    ASSERT_OK(report);
    ASSERT_TRUE(report->ok()) << report->faults.front().what;
    expect_contents(*Db::open(store(), {.read_only = true}));
    expect_contents(*Db::follow(store()));
  }

  /// Only a store that was written in place is sure to have the room that an open needs.
  [[nodiscard]] std::optional<Db> open_on_full_disk() const {
    Result<Db> db = open();
    if (GetParam().origin != Origin::in_place && db.status().code() == Code::no_space) return {};
    return std::move(*db);
  }

  void expect_writes_to_resume(Db db) {
    disk().make_room(SIZE_MAX);
    write(db, 4 * mebibyte);
    ASSERT_OK(db.close());
  }

 private:
  static constexpr std::uint64_t key_count = 1'000'000;

  static std::string value_of(std::uint64_t write) {
    const std::size_t size_bytes = write % 100 == 99 ? 100'000 : write % 10 == 9 ? 12'000 : 500;
    if (GetParam().origin == Origin::copied_zeros) return std::string(size_bytes, '\0');
    return numbered_value(write, size_bytes);
  }

  /// The keys come in no order, so that compaction has to merge.
  Status write_next(Db& db) {
    std::map<std::uint64_t, std::uint64_t> changes;
    Batch batch;
    for (unsigned left = random_() % 8 == 0 ? 5 : 1; left != 0; --left) {
      const std::uint64_t key = random_() % key_count;
      changes[key] = ++writes_;
      batch.put(numbered_key(key), value_of(writes_));
    }
    Status status = batch.size() == 1
                        ? db.put(numbered_key(changes.begin()->first), value_of(writes_))
                        : db.write(batch);
    if (!status.ok()) return status;
    for (const auto& [key, write] : changes) contents_[key] = write;
    written_bytes_ += batch.size_bytes();
    return status;
  }

  std::optional<Disk> disk_;
  std::mt19937_64 random_{1};
  std::map<std::uint64_t, std::uint64_t> contents_;  // Each key's last write.
  std::uint64_t writes_ = 0;
  std::size_t written_bytes_ = 0;
};

class NewStore : public OnADisk {
 protected:
  void fill_the_disk_and_go_on(std::size_t root_bytes) {
    disk().fill();
    disk().make_room(30 * mebibyte);
    {
      Db db = *open(root_bytes);
      write(db, 4 * mebibyte);
      write_until_full(db);
      ASSERT_OK(db.close());
    }
    disk().fill();
    expect_sound_and_readable();
    Db db = *open(root_bytes);
    write_until_full(db);
    erase_and_compact(db);
    write(db, 300 * kibibyte);
    expect_writes_to_resume(std::move(db));
    expect_sound_and_readable();
  }
};

TEST_P(NewStore, ThatFillsTheDiskStillErasesAndCompacts) {
  run([&] { fill_the_disk_and_go_on(Options().root_bytes); });
}

TEST_P(NewStore, WithASmallRootThatFillsTheDiskStillErasesAndCompacts) {
  run([&] { fill_the_disk_and_go_on(256 * kibibyte); });
}

TEST_P(NewStore, IsRefusedUntilThereIsRoomForIt) {
  run([&] {
    disk().fill();
    EXPECT_CODE(open(), no_space);
    Result<Db> db = open();
    for (unsigned steps = 0; steps < 20 && !db.ok(); ++steps) {
      EXPECT_CODE(db, no_space);
      disk().make_room(1500 * kibibyte);
      db = open();
    }
    ASSERT_OK(db);
    write_until_full(*db);
    expect_writes_to_resume(std::move(*db));
    expect_sound_and_readable();
  });
}

TEST_P(NewStore, ThatWasCompressedAndCompactedOpensOnAFullDiskAndDropsAKeyspace) {
  run([&] {
    {
      Db db = *open(Options().root_bytes);
      ASSERT_OK(db.set_compression(Compression::zstd));
      // Without these it would be so small as to keep no reserve at all.
      for (std::uint64_t number = 0; number < 3000; ++number)
        ASSERT_OK(db.keyspace("noise")->put(numbered_key(number), noise(number, 1000)));
      write(db, 12 * mebibyte);
      ASSERT_OK(db.compact());
    }
    disk().fill();
    Db db = *open(Options().root_bytes);
    expect_contents(db);
    ASSERT_OK(db.drop_keyspace("noise"));
    disk().make_room(2 * mebibyte);
    erase_and_compact(db);
    expect_writes_to_resume(std::move(db));
    expect_sound_and_readable();
  });
}

TEST_P(NewStore, ARepositoryThatHasNoRoomKeepsItsBackups) {
  run([&] {
    Db db = *open();
    Backups backups = *Backups::open(disk().path() / "backups");
    for (int round = 0; round < 3; ++round) {
      write(db, mebibyte);
      ASSERT_TRUE(round == 2 || backups.add(db).ok());
    }
    disk().fill();
    EXPECT_CODE(backups.add(db), no_space);
    EXPECT_CODE(backups.keep_last(1), no_space);
    EXPECT_CODE(backups.restore(2, disk().path() / "restored"), no_space);
    EXPECT_OK(backups.verify());
    disk().make_room(12 * mebibyte);
    EXPECT_EQ(backups.add(db)->id, 3);
    EXPECT_OK(backups.keep_last(1));
  });
}

using OldStore = OnADisk;

TEST_P(OldStore, GivesNoSpaceWhenTheDiskFillsAfterItsOpen) {
  run([&] {
    make_store();
    Db db = *open();
    disk().fill();
    write_until_full(db);
    if (GetParam().origin == Origin::in_place) erase_and_compact(db);
    expect_writes_to_resume(std::move(db));
    expect_sound_and_readable();
  });
}

TEST_P(OldStore, CanBeReadAndGivesNoSpaceOnADiskThatIsFullAlready) {
  run([&] {
    make_store();
    disk().fill();
    expect_sound_and_readable();
    // Room comes back in amounts that are no multiple of what the store takes at a time.
    for (const std::size_t room_kib : {0U, 700U, 2500U, 5000U}) {
      disk().make_room(room_kib * kibibyte);
      std::optional<Db> db = open_on_full_disk();
      if (!db) continue;
      write_until_full(*db);
      if (GetParam().origin == Origin::in_place && room_kib == 0) erase_and_compact(*db);
      ASSERT_OK(db->close());
    }
    disk().fill();
    expect_sound_and_readable();
    disk().make_room(20 * mebibyte);
    expect_writes_to_resume(*open());
    expect_sound_and_readable();
  });
}

std::vector<Case> cases_of(std::initializer_list<Origin> origins) {
  std::vector<Case> cases;
  for (const std::string file_system : {"ext4", "xfs", "ext3", "tmpfs"}) {
    for (const Origin origin : origins) {
      if (origin != Origin::reflinked || file_system == "xfs") {
        cases.push_back({file_system, origin});
      }
    }
  }
  return cases;
}

INSTANTIATE_TEST_SUITE_P(On, NewStore, testing::ValuesIn(cases_of({Origin::in_place})),
                         testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(On, OldStore,
                         testing::ValuesIn(cases_of({Origin::in_place, Origin::copied,
                                                     Origin::copied_zeros, Origin::reflinked})),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace mckv::test
