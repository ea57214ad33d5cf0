// Followers. A lock belongs to its descriptor, so one in the writer's process is like any other.
#include <fcntl.h>

#include <fstream>
#include <random>

#include "db/store.h"
#include "db/testing.h"
#include "support/child.h"
#include "support/clock.h"
#include "support/data.h"

namespace mckv::test {
namespace {

class Following : public testing::Test {
 protected:
  using Contents = std::map<std::string, std::string>;

  [[nodiscard]] Db open(std::size_t root_bytes = 64 * kibibyte) const {
    return *Db::open(store_, {.root_bytes = root_bytes});
  }
  [[nodiscard]] Db follow() const { return *Db::follow(store_); }

  /// Gives 5,000 keys new values of 1,000 bytes, and drops the old ones.
  static void rewrite(Db& db, std::uint64_t round) {
    for (std::uint64_t key = 0; key < 5000; ++key)
      ASSERT_OK(db.put(numbered_key(key), numbered_value(key + round, 1000)));
    ASSERT_OK(db.compact());
  }
  static constexpr std::size_t rewritten_bytes = 5000 * 1016;

  /// A follower in another process, which keeps a snapshot.
  [[nodiscard]] std::unique_ptr<Child> follow_in_child() const {
    const std::filesystem::path ready = scratch_ / "ready";
    auto child = std::make_unique<Child>([&] {
      const Db follower = follow();
      const Snapshot snapshot = follower.snapshot();
      ASSERT_OK(follower.get(numbered_key(0)));
      std::ofstream(ready).close();
      for (;;) ::pause();
    });
    EXPECT_TRUE(eventually([&] { return std::filesystem::remove(ready); }));
    return child;
  }

  [[nodiscard]] std::string first_pool() const {
    std::string bytes(std::filesystem::file_size(store_ / "pool-0000.mckv"), '\0');
    std::ifstream(store_ / "pool-0000.mckv").read(bytes.data(), std::ssize(bytes));
    return bytes;
  }

  Scratch scratch_;
  std::filesystem::path store_ = scratch_ / "store";
};

TEST_F(Following, EachReadSeesAllThatWasAcknowledgedThroughCompactionsAndReopens) {
  std::optional<Db> db = open();
  const Db follower = follow();
  std::mt19937_64 random(1);
  Contents contents;
  std::vector<std::pair<Snapshot, Contents>> snapshots;
  for (std::uint64_t write = 0; write < 6000; ++write) {
    const std::string key = numbered_key(random() % 1500);
    Batch batch;
    if (write % 200 == 7) {
      const Range range{key, numbered_key(std::stoul(key) + 40)};
      batch.erase_range(range);
      std::erase_if(contents, [&](const auto& entry) { return range.contains(entry.first); });
    }
    // Some batches are larger than the root.
    for (std::uint64_t i = 0; i < (write % 1000 == 500 ? 9000 : write % 3); ++i)
      batch.put(numbered_key(i % 1500), contents[numbered_key(i % 1500)] = std::to_string(write));
    batch.put(key, contents[key] = numbered_value(write, write % 150 == 0 ? 80'000 : 200));
    ASSERT_OK(db->write(batch));
    if (write % 1100 == 0) {
      db.reset();
      ASSERT_TRUE(*follower.get(key) == contents[key]);
      db = open();
    }
    // For a while it falls behind by whole logs.
    if (write / 1000 == 3) continue;
    ASSERT_TRUE(*follower.get(key) == contents[key]) << write;
    if (write % 400 == 0) snapshots.emplace_back(follower.snapshot(), contents);
  }
  EXPECT_TRUE(everything_in(follower) == contents);
  const std::vector<std::string_view> keys{contents.begin()->first, "absent"};
  EXPECT_EQ(*follower.multi_get(keys)[0], contents.begin()->second);
  EXPECT_NEAR(static_cast<double>(follower.estimate({})->keys), 1500, 400);
  ASSERT_OK(db->compact());
  for (const auto& [snapshot, then] : snapshots) EXPECT_TRUE(everything_in(snapshot) == then);
  ASSERT_OK(follower.backup(scratch_ / "copy"));
  EXPECT_TRUE(everything_in(*Db::open(scratch_ / "copy")) == contents);
}

TEST_F(Following, KeyspacesComeAndGoAndKeysExpire) {
  const SetClock clock;
  Db db = open();
  Db follower = follow();
  EXPECT_CODE(follower.keyspace("users"), not_found);
  for (const bool flushes : {false, true}) {
    ASSERT_OK(db.keyspace("users")->put("ann", "1"));
    const Keyspace users = *follower.keyspace("users");
    EXPECT_EQ(*users.get("ann"), "1");
    const Snapshot before = follower.snapshot().in(users);
    ASSERT_OK(db.drop_keyspace("users"));
    if (flushes) std::ignore = db.compact();
    EXPECT_CODE(users.get("ann"), closed);
    EXPECT_EQ(*before.get("ann"), "1");
    EXPECT_TRUE(follower.keyspaces()->empty());
  }

  ASSERT_OK(db.put("session", "1", SetClock::start + std::chrono::seconds(5)));
  EXPECT_OK(follower.get("session"));
  SetClock::set(SetClock::start + std::chrono::seconds(6));
  EXPECT_CODE(db.get("session"), not_found);
  SetClock::set(SetClock::start);
  EXPECT_CODE(follower.get("session"), not_found) << "the writer has seen it expire";
}

TEST_F(Following, ItNeedsNoWritePermissionChangesNoByteAndRefusesWrites) {
  EXPECT_CODE(Db::follow(store_), not_found);
  EXPECT_TRUE(Child([&] {
                Db db = open();
                put_numbered(db, 0, 2000);
                ::_exit(0);
              }).passes());
  const std::string before = first_pool();
  for (const auto& path : {scratch_.path(), store_, store_ / "pool-0000.mckv"})
    ASSERT_EQ(::chmod(path.c_str(), 0555), 0);
  EXPECT_TRUE(Child([&] {
                ASSERT_TRUE(::geteuid() != 0 || ::setuid(65534) == 0);
                Db follower = follow();
                EXPECT_EQ(everything_in(follower).size(), 2000U);
                EXPECT_CODE(follower.put("key", "value"), unsupported);
                EXPECT_CODE(follower.compare_exchange("key", std::string(70'000, 'v'), ""),
                            unsupported);
                EXPECT_CODE(follower.compact(), unsupported);
                Transaction transaction = follower.begin();
                EXPECT_OK(transaction.get(numbered_key(0)));
                transaction.put("key", "value");
                EXPECT_CODE(transaction.commit(), unsupported);
                const Snapshot snapshot = follower.snapshot();
                EXPECT_OK(follower.close());
                EXPECT_CODE(snapshot.get("key"), closed);
                EXPECT_CODE(follower.snapshot().get("key"), closed);
              }).passes());
  for (const auto& path : {scratch_.path(), store_}) ::chmod(path.c_str(), 0755);
  EXPECT_TRUE(first_pool() == before);
}

TEST_F(Following, OneThatIsIdlePinsNothing) {
  Db db = open();
  rewrite(db, 0);
  const Db follower = follow();
  ASSERT_OK(follower.get(numbered_key(0)));
  rewrite(db, 1);
  EXPECT_TRUE(eventually([&] { return db.stats().used_bytes < rewritten_bytes * 3 / 2; }));
  EXPECT_EQ(*follower.get(numbered_key(0)), numbered_value(1, 1000));
}

TEST_F(Following, OneThatIsStoppedPinsOnlyWhatItCanSeeAndNothingOnceKilled) {
  EXPECT_TRUE(Child([&] {
                Db db = open();
                rewrite(db, 0);
              }).passes());
  const std::unique_ptr<Child> child = follow_in_child();
  child->stop();
  Db db = open();
  for (std::uint64_t round = 1; round <= 5; ++round) rewrite(db, round);
  for (const Stats& stats : {db.stats(), follow().stats()}) {
    EXPECT_GT(stats.pinned_bytes, rewritten_bytes * 9 / 10);
    EXPECT_LT(stats.pinned_bytes, rewritten_bytes * 3 / 2);
    EXPECT_LT(stats.used_bytes, rewritten_bytes * 3);
  }
  ASSERT_TRUE(child->kill());
  EXPECT_TRUE(eventually([&] { return follow().stats().pinned_bytes == 0; }));
  EXPECT_LT(db.stats().used_bytes, rewritten_bytes * 3 / 2);
}

TEST_F(Following, ASnapshotOutlivesManyWritersAndKeepsNothingOfTheirs) {
  std::optional<Db> db = open();
  rewrite(*db, 0);
  ASSERT_OK(db->put("large", numbered_value(0, 200'000)));
  const Contents contents = everything_in(*db);
  const Db follower = follow();
  const Snapshot snapshot = follower.snapshot();
  for (std::uint64_t round = 1; round <= 6; ++round) {
    ASSERT_OK(db->put("large", numbered_value(round, 200'000)));
    rewrite(*db, round);
    detail::store_of(*db).graph().restart_catalog();
    ASSERT_OK(follower.get("large"));
    db.reset();
    db = open();
  }
  EXPECT_TRUE(everything_in(snapshot) == contents);
  EXPECT_TRUE(eventually([&] { return db->stats().pinned_bytes < rewritten_bytes * 3 / 2; }));
  EXPECT_TRUE(check(store_)->ok());
}

TEST_F(Following, PoolsComeAndGoAndComeAgain) {
  Db db = open(mebibyte);
  const Db follower = follow();
  const auto has_second_pool = [&] { return std::filesystem::exists(store_ / "pool-0001.mckv"); };
  for (std::uint64_t round = 0; round < 2; ++round) {
    ASSERT_OK(db.put("small", "so that the large one needs no commit"));
    ASSERT_OK(follower.get("small"));
    ASSERT_OK(db.put("large", numbered_value(round, 40 * mebibyte)));
    ASSERT_TRUE(has_second_pool());
    EXPECT_TRUE(*follower.get("large") == numbered_value(round, 40 * mebibyte));
    ASSERT_OK(db.erase("large"));
    ASSERT_TRUE(eventually([&] { return db.compact().ok() && !has_second_pool(); }));
  }
  // An open file would keep its space.
  EXPECT_TRUE(eventually([&] {
    std::ifstream maps("/proc/self/maps");
    const std::string all(std::istreambuf_iterator<char>(maps), {});
    return all.find(".mckv (deleted)") == std::string::npos;
  }));
}

TEST_F(Following, AWriteThatItsDeadWriterNeverShowedCountsForAllAtOnce) {
  Db db = open();
  ASSERT_OK(db.put("key", "old"));
  const Db follower = follow();
  // The writer is made to look as if it had stopped just short of moving the clock, and then died.
  detail::Sharing& sharing = *detail::store_of(db).engine().storage().sharing();
  ASSERT_OK(db.put("key", "new"));
  --sharing.board().clock;
  EXPECT_EQ(*follower.get("key"), "old");
  sharing.close();
  EXPECT_EQ(*follow().get("key"), "new");
  EXPECT_EQ(*follower.get("key"), "new");
  detail::store_of(db).graph().space().freeze();
}

TEST_F(Following, DamageIsAnErrorForItAndAFaultForACheckOfTheLiveStore) {
  Db db = open();
  const Db follower = follow();
  ASSERT_OK(db.put("flushed", "a value in a run"));
  ASSERT_OK(db.flush());
  ASSERT_OK(db.put("logged", "a value in the log"));
  EXPECT_EQ(check(store_)->log_records, 1U);
  EXPECT_TRUE(check(store_)->ok());

  const std::string pool = first_pool();
  std::fstream file(store_ / "pool-0000.mckv");
  const auto damage = [&](const char* value) {
    for (std::size_t at = pool.find(value); at != std::string::npos; at = pool.find(value, at + 1))
      file.seekp(static_cast<std::streamoff>(at)).put('!').flush();
  };
  damage("a value in a run");
  EXPECT_EQ(check(store_)->faults.size(), 1U);
  damage("a value in the log");
  EXPECT_EQ(check(store_)->faults.size(), 2U);
  EXPECT_CODE(follower.get("logged"), corruption);
  EXPECT_CODE(follower.snapshot().get("logged"), corruption);
}

TEST_F(Following, ACheckBesideABusyWriterFindsNoFault) {
  Db db = open();
  std::atomic<bool> done = false;
  std::thread writer([&] {
    for (std::uint64_t write = 0; !done; ++write) {
      EXPECT_OK(db.put(numbered_key(write * 7919 % 3000),
                       numbered_value(write, write % 500 == 0 ? 70'000 : 100)));
    }
  });
  for (int round = 0; round < 30; ++round) {
    const Result<CheckReport> report = check(store_);
    EXPECT_TRUE(report.ok() && report->ok())
        << (report.ok() ? report->faults.front().what : report.status().message());
  }
  done = true;
  writer.join();
}

TEST_F(Following, ItsStoreCannotBeDestroyed) {
  ASSERT_OK(open().close());
  Db follower = follow();
  EXPECT_CODE(Db::destroy(store_), busy);
  ASSERT_OK(follower.close());
  EXPECT_OK(Db::destroy(store_));
}

}  // namespace
}  // namespace mckv::test
