#include <fcntl.h>
#include <sys/resource.h>

#include <fstream>

#include "base/coding.h"
#include "base/hash.h"
#include "image.h"
#include "support/child.h"
#include "support/clock.h"
#include "support/sanitizers.h"

namespace mckv::test {
namespace {

class Repositories : public testing::Test {
 protected:
  using Path = std::filesystem::path;

  BackupInfo add() {
    const BackupInfo info = backups_.add(db_).value();
    images_[info.id] = image_of(db_);
    return info;
  }
  /// It must be right, or be refused and leave no store.
  bool restores(std::uint64_t id) {
    const Path directory = scratch_ / "restored";
    std::filesystem::remove_all(directory);
    const Status status = backups_.restore(id, directory);
    const Result<Db> restored = Db::open(directory, {.read_only = true});
    EXPECT_TRUE(status.ok() ? image_of(*restored) == images_.at(id)
                            : status.code() == Code::corruption &&
                                  restored.status().code() == Code::not_found)
        << id << ": " << status.message();
    return status.ok();
  }
  void expect_whole() {
    EXPECT_OK(backups_.verify());
    const std::vector<BackupInfo> infos = backups_.list().value();
    for (const BackupInfo& info : infos)
      EXPECT_TRUE(!images_.contains(info.id) || restores(info.id));
  }
  /// Three small backups.
  void add_three() {
    for (std::uint64_t round = 0; round < 3; ++round) {
      put_numbered(db_, 3 * round, 3 * round + 4, 10);
      ASSERT_OK(db_.erase(numbered_key(round)));
      add();
    }
  }
  static std::string bytes_of_file(const Path& path) {
    std::ifstream file(path);
    return {std::istreambuf_iterator<char>(file), {}};
  }

  Scratch scratch_;
  Path repository_ = scratch_ / "backups";
  Db db_ = *Db::open(scratch_ / "store", {.root_bytes = mebibyte});
  Backups backups_ = *Backups::open(repository_);
  std::map<std::uint64_t, Image> images_;
};

TEST_F(Repositories, ABackupAddsWhatChangedEvenAfterTheErasesAreCompactedAway) {
  put_numbered(db_, 0, 30'000);
  ASSERT_OK(db_.compact());
  const BackupInfo first = add();
  EXPECT_TRUE(first.is_full && first.keys == 30'000);
  for (const bool compacts : {false, true}) {
    for (std::uint64_t key = compacts; key < 30'000; key += 1000)
      ASSERT_OK(db_.erase(numbered_key(key)));
    ASSERT_OK(db_.erase_range(
        {numbered_key(compacts ? 5100 : 7100), numbered_key(compacts ? 5900 : 7900)}));
    ASSERT_OK(compacts ? db_.compact() : db_.flush());
    const BackupInfo next = add();
    EXPECT_FALSE(next.is_full || (next.read_all && !compacts));
    EXPECT_EQ(next.keys, images_[next.id].size());
    EXPECT_LT(next.added_bytes, 1000);
  }
  expect_whole();
}

TEST_F(Repositories, AStoreThatIsPutBackIsComparedThoughItsTimestampsComeAgain) {
  ASSERT_OK(db_.put("k", "v"));
  std::filesystem::copy(scratch_ / "store", scratch_ / "older");
  ASSERT_OK(db_.put("first", "v"));
  add();
  db_ = *Db::open(scratch_ / "older");
  ASSERT_OK(db_.put("second", "v"));
  ASSERT_OK(db_.put("third", "v"));
  EXPECT_TRUE(add().read_all);
  ASSERT_OK(db_.put("fourth", "v"));
  ASSERT_OK(db_.close());
  db_ = *Db::open(scratch_ / "older");
  EXPECT_FALSE(add().read_all);
  expect_whole();
}

TEST_F(Repositories, AKeyThatAWrongClockHasEndedIsNotRestored) {
  const SetClock clock;
  ASSERT_OK(db_.put("lease", "v", SetClock::start + std::chrono::hours(1)));
  add();
  SetClock::set(SetClock::start + std::chrono::hours(2));
  EXPECT_CODE(db_.get("lease"), not_found);
  SetClock::set(SetClock::start);
  EXPECT_EQ(add().keys, 0);
  expect_whole();
}

TEST_F(Repositories, TheLargestKeysAndNamesAndLargeValuesAreKept) {
  const std::string longest(max_key_bytes, '\xff');
  const Keyspace named = db_.keyspace(longest).value();
  for (char last = 0; last < 100; ++last) ASSERT_OK(named.put(longest.substr(1) + last, ""));
  ASSERT_OK(db_.put("", std::string(5 * mebibyte, 'v')));
  add();
  ASSERT_OK(named.erase_range({}));
  add();
  expect_whole();
}

TEST_F(Repositories, KeepingTheLastFreesTheRestAndNoFileEverChanges) {
  std::map<Path, std::string> seen;
  for (std::uint64_t round = 0; round < 6; ++round) {
    ASSERT_OK(db_.erase_range({}));
    put_numbered(db_, round * 5000, (round + 1) * 5000);
    const BackupInfo info = add();
    ASSERT_OK(backups_.keep_last(2));
    EXPECT_LT(bytes_in(repository_), info.added_bytes * 5 / 2);
    for (const auto& file : std::filesystem::directory_iterator(repository_))
      EXPECT_TRUE(seen.try_emplace(file, bytes_of_file(file)).first->second == bytes_of_file(file));
  }
  expect_whole();
  EXPECT_CODE(backups_.restore(4, scratch_ / "other"), not_found);
  ASSERT_OK(backups_.keep_last(0));
  EXPECT_LT(bytes_in(repository_), 200);
  EXPECT_EQ(add().id, 7);
}

TEST_F(Repositories, EveryDamagedOrMissingByteIsFoundWithTheBackupsThatItTouches) {
  add_three();
  const std::array touched{"backups 1 to 3", "backups 2 to 3", "touches backup 3"};
  const std::vector<Path> paths(std::filesystem::directory_iterator(repository_), {});
  for (const Path& path : paths) {
    const std::string name = path.filename();
    const std::uint64_t id = name.starts_with("pack-") ? std::stoull(name.substr(5)) : 0;
    const std::string whole = bytes_of_file(path);
    for (std::size_t at = 0; at < 2 * whole.size(); ++at) {
      std::string damaged = whole.substr(0, at < whole.size() ? whole.size() : at - whole.size());
      if (at < whole.size()) damaged[at] ^= 1;
      std::ofstream(path) << damaged;
      const Status status = backups_.verify();
      ASSERT_EQ(status.code(), Code::corruption) << name << " " << at;
      const char* expected = id != 0             ? touched.at(id - 1)
                             : at < whole.size() ? "touches no backup"
                                                 : "touches";
      ASSERT_NE(status.message().find(expected), std::string::npos) << status.message();
      if (at % 61 != 0) continue;
      restores(3);
      ASSERT_TRUE(id <= 1 || restores(id - 1));
    }
    std::filesystem::remove(path);
    EXPECT_CODE(backups_.verify(), corruption);
    EXPECT_FALSE(restores(3));
    std::ofstream(path) << whole;
  }
  expect_whole();
}

TEST_F(Repositories, AKillAtAnyMomentLeavesTheEarlierBackupsWhole) {
  if (under_tsan) GTEST_SKIP() << "TSan lets no child of a process with threads start one";

  put_numbered(db_, 100, 5000);
  add_three();
  for (int round = 0; round < 25; ++round) {
    Child child([&] {
      const Db follower = *Db::follow(scratch_ / "store");
      for (;; std::filesystem::remove_all(scratch_ / "partial")) {
        const std::uint64_t id = backups_.add(follower).value().id;
        ASSERT_OK(backups_.keep_last(3));
        if (round % 5 != 0) continue;
        ASSERT_OK(backups_.restore(id, scratch_ / "partial"));
      }
    });
    std::this_thread::sleep_for(std::chrono::microseconds(1000 + 700 * round));
    ASSERT_TRUE(child.kill());
    std::filesystem::remove_all(scratch_ / "partial");
    const std::vector<BackupInfo> infos = backups_.list().value();
    ASSERT_GE(infos.size(), 3);
    for (const BackupInfo& info : infos) images_.try_emplace(info.id, images_.at(3));
    expect_whole();
  }
  ASSERT_OK(backups_.keep_last(1));
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(repository_), {}), 2);
}

TEST_F(Repositories, AWriteThatFailsAtAnyByteChangesNothing) {
  if (under_tsan) GTEST_SKIP() << "TSan lets no child of a process with threads start one";

  add_three();
  ASSERT_OK(db_.put("k", "v"));
  const std::uint64_t before_bytes = bytes_in(repository_);
  Child child([&] {
    const Db follower = *Db::follow(scratch_ / "store");
    std::signal(SIGXFSZ, SIG_IGN);
    for (rlim_t limit_bytes = 0;; ++limit_bytes) {
      const rlimit limit{limit_bytes, RLIM_INFINITY};
      ASSERT_EQ(::setrlimit(RLIMIT_FSIZE, &limit), 0);
      if (backups_.add(follower).ok() || backups_.keep_last(2).ok()) break;
      ASSERT_EQ(bytes_in(repository_), before_bytes);
      ASSERT_OK(backups_.verify());
    }
  });
  EXPECT_TRUE(child.passes());
  expect_whole();
}

TEST_F(Repositories, CallsFromSeveralThreadsTakeTurns) {
  put_numbered(db_, 0, 2000);
  std::vector<std::jthread> threads;
  for (int thread = 0; thread < 3; ++thread) {
    threads.emplace_back([&] {
      Backups own = Backups::open(scratch_ / "shared").value();
      for (int round = 0; round < 4; ++round) {
        EXPECT_OK(own.add(db_));
        EXPECT_OK(own.keep_last(2));
        EXPECT_OK(own.verify());
      }
    });
  }
  threads.clear();
  EXPECT_EQ(Backups::find(scratch_ / "shared")->list()->back().id, 12);
}

TEST_F(Repositories, OneOfTheFirstFormatIsRestoredAndOneOfALaterIsRefused) {
  std::filesystem::remove_all(repository_);
  // NOLINTBEGIN(concurrency-mt-unsafe)
  ::setenv("MCKV_DIRECTORY", scratch_.path().c_str(), 1);
  ASSERT_EQ(std::system("tar -xJf '" MCKV_FIXTURES R"(/repository_1.tar.xz' -C "$MCKV_DIRECTORY")"),
            0);
  // NOLINTEND(concurrency-mt-unsafe)
  ASSERT_OK(backups_.verify());
  ASSERT_OK(backups_.restore(2, scratch_ / "restored"));
  const Image image = image_of(*Db::open(scratch_ / "restored"));
  EXPECT_EQ(image.size(), 2);
  EXPECT_EQ(image.at({"", "kept"}), std::pair(std::string("1"), Time::max()));
  EXPECT_EQ(image.at({"named", "changed"}).first, "2");
  EXPECT_NE(image.at({"named", "changed"}).second, Time::max());

  const std::string head =
      "mckvback" + std::string(8, '\0') + std::string(detail::bytes_of(std::uint32_t{2}));
  std::ofstream(repository_ / "list-00000099")
      << head << detail::bytes_of(detail::high_half(detail::hash(head)));
  EXPECT_CODE(backups_.add(db_), unsupported);
}

TEST_F(Repositories, OtherDirectoriesAreLeftAlone) {
  EXPECT_CODE(Backups::open(scratch_ / "store"), invalid_argument);
  EXPECT_CODE(Backups::open(scratch_ / "store/pool-0000.mckv"), invalid_argument);
  EXPECT_CODE(Backups::open(""), invalid_argument);
  EXPECT_CODE(Backups::find(scratch_ / "absent"), not_found);
  EXPECT_CODE(backups_.restore(add().id, scratch_.path()), invalid_argument);
  ASSERT_OK(db_.close());
  EXPECT_CODE(backups_.add(db_), closed);
  expect_whole();
}

TEST_F(Repositories, AStreamThatIsCutOrDamagedAnywhereLeavesNoStore) {
  add_three();
  const Path stream = scratch_ / "stream";
  const int output = ::open(stream.c_str(), O_WRONLY | O_CREAT, S_IRUSR | S_IWUSR);
  ASSERT_OK(write_backup(db_, output));
  ::close(output);
  EXPECT_CODE(write_backup(db_, -1), io_error);
  const std::string whole = bytes_of_file(stream);
  const auto restore = [&](const std::string& bytes) {
    std::ofstream(stream) << bytes;
    const int input = ::open(stream.c_str(), O_RDONLY);
    Status status = restore_backup(input, scratch_ / "restored");
    ::close(input);
    return status;
  };
  for (std::size_t at = 0; at < whole.size(); at += 5) {
    EXPECT_CODE(restore(whole.substr(0, at)), corruption);
    EXPECT_CODE(restore(std::string(whole).replace(at, 1, 1, static_cast<char>(~whole[at]))),
                corruption);
    ASSERT_EQ(Db::open(scratch_ / "restored", {.read_only = true}).status().code(),
              Code::not_found);
  }
  ASSERT_OK(restore(whole));
  EXPECT_TRUE(image_of(*Db::open(scratch_ / "restored")) == image_of(db_));
}

}  // namespace
}  // namespace mckv::test
