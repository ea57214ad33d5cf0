// What LevelDB's headers promise, or its programs rely on, where the transcript cannot compare the
// two libraries. It knows only LevelDB, and test_adapter.py runs it on the adapter in a directory
// where the store `damaged` has a bad value under key010000.
#include <gtest/gtest.h>
#include <leveldb/c.h>
#include <leveldb/db.h>
#include <leveldb/env.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <filesystem>
#include <fstream>
#include <memory>
#include <thread>

namespace {

using Rows = std::unique_ptr<leveldb::Iterator>;

std::unique_ptr<leveldb::DB> open(const std::string& name, leveldb::Logger* logger = nullptr) {
  leveldb::Options options;
  options.create_if_missing = true;
  options.info_log = logger;
  leveldb::DB* db = nullptr;
  const leveldb::Status status = leveldb::DB::Open(options, name, &db);
  if (!status.ok()) throw std::runtime_error(status.ToString());
  return std::unique_ptr<leveldb::DB>(db);
}

struct CountingLogger final : leveldb::Logger {
  void Logv(const char* /*format*/, std::va_list /*arguments*/) override { ++lines; }
  int lines = 0;
};

TEST(Iterator, KeepsACorruptionThroughEveryKindOfSeek) {
  const auto db = open("damaged");
  const Rows rows(db->NewIterator({}));
  rows->Seek("key010000");
  rows->Seek("key000005");
  EXPECT_EQ(rows->key(), "key000005");
  EXPECT_TRUE(rows->status().IsCorruption());
  rows->SeekToFirst();
  rows->SeekToLast();
  rows->Seek("past the end");
  EXPECT_TRUE(rows->status().IsCorruption());
  EXPECT_TRUE(Rows(db->NewIterator({}))->status().ok());
}

TEST(Iterator, KeepsACorruptionThatAStepMet) {
  const auto db = open("damaged");
  for (const bool forward : {true, false}) {
    const Rows rows(db->NewIterator({}));
    for (rows->Seek(forward ? "key009000" : "key011000"); rows->Valid();)
      forward ? rows->Next() : rows->Prev();
    rows->SeekToFirst();
    EXPECT_TRUE(rows->status().IsCorruption());
  }
}

TEST(Iterator, ChangesNothingInTheCallsThatThreadsMayShare) {
  CountingLogger logger;
  const auto db = open("damaged", &logger);
  const Rows rows(db->NewIterator({}));
  rows->Seek("key010000");
  EXPECT_EQ(logger.lines, 1);
  EXPECT_FALSE(rows->Valid());
  EXPECT_EQ(logger.lines, 1);
}

TEST(Log, IsAFileInTheDirectoryIfTheProgramHasNone) {
  std::filesystem::remove("damaged/LOG");
  const auto db = open("damaged");
  Rows(db->NewIterator({}))->Seek("key010000");
  std::string line;
  std::getline(std::ifstream("damaged/LOG"), line);
  EXPECT_TRUE(line.starts_with("mckv ended a walk early")) << line;
}

TEST(Ranges, MayBeBackwardsOrLongerThanAnyKey) {
  CountingLogger logger;
  const auto db = open("ranges", &logger);
  ASSERT_TRUE(db->Put({}, "m", std::string(1000, 'v')).ok());
  const std::string low(70'000, 'a');
  const std::string high(70'000, 'z');
  const std::array<leveldb::Range, 2> ranges{{{low, high}, {high, low}}};
  for (const leveldb::Range& range : ranges) db->CompactRange(&range.start, &range.limit);
  std::array<std::uint64_t, 2> sizes{};
  db->GetApproximateSizes(ranges.data(), 2, sizes.data());
  EXPECT_GT(sizes[0], 0U);
  EXPECT_EQ(sizes[1], 0U);
  EXPECT_EQ(logger.lines, 0);
}

class Snapshot : public testing::Test {
 protected:
  void SetUp() override {
    ASSERT_TRUE(db_->Put({}, "key", "old").ok());
    then_.snapshot = db_->GetSnapshot();
    ASSERT_TRUE(db_->Put({}, "key", "new").ok());
  }

  std::unique_ptr<leveldb::DB> db_ = open("snapshots");
  leveldb::ReadOptions then_;
  std::string value_;
};

TEST_F(Snapshot, GivesAnErrorOnceReleasedThoughAnotherHasBeenTaken) {
  db_->ReleaseSnapshot(then_.snapshot);
  db_->GetSnapshot();
  EXPECT_TRUE(db_->Get(then_, "key", &value_).IsInvalidArgument());
  const Rows rows(db_->NewIterator(then_));
  rows->SeekToFirst();
  EXPECT_FALSE(rows->Valid());
  EXPECT_TRUE(rows->status().IsInvalidArgument());
}

TEST_F(Snapshot, ReleasedTwiceEndsNoOther) {
  db_->ReleaseSnapshot(then_.snapshot);
  leveldb::ReadOptions now;
  now.snapshot = db_->GetSnapshot();
  db_->ReleaseSnapshot(then_.snapshot);
  ASSERT_TRUE(db_->Delete({}, "key").ok());
  EXPECT_TRUE(db_->Get(now, "key", &value_).ok());
  EXPECT_EQ(value_, "new");
}

TEST_F(Snapshot, MeansNothingToAnotherDatabase) {
  const auto other = open("other");
  EXPECT_TRUE(other->Get(then_, "key", &value_).IsInvalidArgument());
  other->ReleaseSnapshot(then_.snapshot);
  EXPECT_TRUE(db_->Get(then_, "key", &value_).ok());
  EXPECT_EQ(value_, "old");
}

TEST_F(Snapshot, LastsInAnIteratorThatWasMadeBeforeItsRelease) {
  const Rows rows(db_->NewIterator(then_));
  db_->ReleaseSnapshot(then_.snapshot);
  db_->CompactRange(nullptr, nullptr);
  rows->SeekToFirst();
  EXPECT_EQ(rows->value(), "old");
}

TEST_F(Snapshot, ReleasedDuringAReadGivesItsValueOrAnError) {
  std::atomic<const leveldb::Snapshot*> latest = db_->GetSnapshot();
  const std::jthread churn([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) db_->ReleaseSnapshot(latest.exchange(db_->GetSnapshot()));
  });
  for (int turn = 0; turn < 100'000; ++turn) {
    then_.snapshot = latest;
    const leveldb::Status status = db_->Get(then_, "key", &value_);
    ASSERT_TRUE(status.ok() ? value_ == "new" : status.IsInvalidArgument()) << status.ToString();
  }
}

TEST_F(Snapshot, IsRefusedAfterForkWhateverOtherThreadsWereDoing) {
  const std::jthread churn([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) db_->ReleaseSnapshot(db_->GetSnapshot());
  });
  for (int turn = 0; turn < 20; ++turn) {
    if (::fork() == 0) {
      ::alarm(20);
      db_->ReleaseSnapshot(db_->GetSnapshot());
      ::_exit(db_->Get(then_, "key", &value_).IsNotSupportedError() ? 0 : 1);
    }
    int ending = -1;
    ::wait(&ending);
    ASSERT_EQ(ending, 0);
  }
}

TEST(CApi, ReadOptionsThatKeepAReleasedSnapshotGiveAnError) {
  char* error = nullptr;
  leveldb_options_t* const options = leveldb_options_create();
  leveldb_options_set_create_if_missing(options, 1);
  leveldb_t* const db = leveldb_open(options, "snapshots", &error);
  ASSERT_STREQ(error, nullptr);
  leveldb_readoptions_t* const reading = leveldb_readoptions_create();
  const leveldb_snapshot_t* const snapshot = leveldb_create_snapshot(db);
  leveldb_readoptions_set_snapshot(reading, snapshot);
  leveldb_release_snapshot(db, snapshot);
  std::size_t size_bytes = 0;
  EXPECT_EQ(leveldb_get(db, reading, "key", 3, &size_bytes, &error), nullptr);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "released", error);
  leveldb_free(error);
  leveldb_readoptions_destroy(reading);
  leveldb_close(db);
  leveldb_options_destroy(options);
}

}  // namespace
