// The Nth call of each kind fails, for each N.
#include <thread>

#include "crash/trial.h"
#include "crash/workloads.h"
#include "db/testing.h"
#include "support/data.h"
#include "support/prose.h"

namespace mckv::test {
namespace {

struct Sabotage {
  Call call;
  Setting::Mode mode;

  friend void PrintTo(const Sabotage& it, std::ostream* out) {
    const std::array calls = {"allocate", "fallocate", "punch", "mmap", "msync", "fsync"};
    *out << calls.at(static_cast<std::size_t>(it.call)) << '_' << Setting{it.mode}.name();
  }
};

/// Fails the Nth call of one kind that is made within `during`. If the failure `lasts`, so do all
/// that follow it there.
class Saboteur final : public Observer {
 public:
  Saboteur(const Sabotage& sabotage, std::uint64_t number, bool lasts)
      : call_(sabotage.call),
        syncs_writes_(sabotage.mode == Setting::Mode::synced_file),
        number_(number),
        lasts_(lasts) {}

  int refusal(Call call) override {
    if (call != call_ || ++calls_ < number_ || (calls_ > number_ && (!lasts_ || over_))) return 0;
    return call == Call::msync || call == Call::fsync ? EIO
           : call == Call::fallocate                  ? ENOSPC
                                                      : ENOMEM;
  }

  /// Returns what `action` does, which may be an error only if a call has failed.
  template <class Action>
  Status during(const Action& action) {
    over_ = struck();
    Status status = [&] {
      const Observing observing(this);
      return action();
    }();
    const bool is_sync = call_ == Call::msync || call_ == Call::fsync;
    // A write that runs out of memory as it waits for its sync has failed to sync.
    const bool expected = status.code() == Code::io_error
                              ? is_sync || (call_ == Call::allocate && syncs_writes_)
                              : status.code() == Code::no_space && !is_sync;
    needs_reopen_ |= status.code() == Code::io_error && call_ != Call::fsync;
    EXPECT_TRUE(status.ok() || (struck() && expected))
        << to_string(status.code()) << ": " << status.message();
    errors_ += status.ok() ? 0U : 1U;
    return status;
  }

  [[nodiscard]] bool struck() const { return calls_ >= number_; }
  /// Only a failed sync of the store's pages stops it.
  [[nodiscard]] bool needs_reopen() const { return needs_reopen_; }
  [[nodiscard]] unsigned errors() const { return errors_; }

 private:
  Call call_;
  bool syncs_writes_;
  std::uint64_t number_;
  bool lasts_;
  bool over_ = false;
  bool needs_reopen_ = false;
  std::uint64_t calls_ = 0;
  unsigned errors_ = 0;
};

class Failing : public testing::TestWithParam<Sabotage> {
 protected:
  /// Runs `life` with the first call failing, then the second, and so on until it makes no more.
  /// Outside a soak, allocations are taken about `stride` apart.
  void for_each_call(unsigned stride, const std::function<void(Saboteur&)>& life) {
    const Call call = GetParam().call;
    std::mt19937_64 random(crash_seed());
    std::uint64_t failures = 0;
    for (std::uint64_t number = 1; !HasFailure();
         number += call == Call::allocate && !soaking() ? 1 + random() % (2 * stride) : 1) {
      for (const bool lasts : {false, true}) {
        if (!soaking() && lasts != (number % 2 == 0)) continue;
        SCOPED_TRACE(testing::Message() << "call " << number << (lasts ? " and on" : ""));
        Saboteur saboteur(GetParam(), number, lasts);
        life(saboteur);
        if (!saboteur.struck()) {
          std::printf("failed %s calls %s\n", testing::PrintToString(GetParam()).c_str(),
                      std::to_string(failures).c_str());
          EXPECT_NE(failures, 0U);
          return;
        }
        ++failures;
        // Other failures may be got round, but a failed sync must be told.
        if (call == Call::msync || call == Call::fsync) {
          EXPECT_NE(saboteur.errors(), 0U);
        }
      }
    }
  }

  /// Opens the store under sabotage, and if that fails, again without.
  Db open(Saboteur& saboteur) {
    std::optional<Result<Db>> db;
    const auto try_open = [&] {
      return db.emplace(detail::open_tuned(directory_, setting_.options(), setting_.tuning))
          .status();
    };
    if (!saboteur.during(try_open).ok()) std::ignore = try_open();
    return std::move(**db);
  }

  /// A write that fails with `io_error` may be there after a reopen. Any other leaves no trace.
  void write(Saboteur& saboteur, Db& db, const Write& write) {
    const Status status = saboteur.during([&] { return write.apply_to(db); });
    if (status.ok()) {
      model_.apply(write);
      doubtful_.clear();
    } else if (status.code() == Code::io_error) {
      Model with_it = model_;
      with_it.apply(write);
      doubtful_.push_back(with_it.digest());
    }
    if (!status.ok()) {
      EXPECT_EQ(Model(db).digest(), model_.digest());
    }
  }

  void close_and_examine(Saboteur& saboteur, Db& db) {
    std::ignore = saboteur.during([&] { return db.close(); });
    doubtful_.push_back(model_.digest());
    examine(
        stage_.path(), setting_, [&](Db& it) { Ledger(doubtful_).require(Model(it).digest(), 0); },
        false);
    doubtful_.clear();
  }

  Setting setting_{GetParam().mode};
  Stage stage_{Stage::Detail::lean};
  std::filesystem::path directory_ = stage_.path() / Subject::directory;
  SmallPools small_pools_;
  Model model_;
  std::vector<Digest> doubtful_;
};

TEST_P(Failing, InCreationOrGrowthLosesNothing) {
  for_each_call(16, [&](Saboteur& saboteur) {
    stage_.show({});
    model_ = {};
    Script script(crash_seed(), {});
    Db db = open(saboteur);
    write(saboteur, db, script.next(model_));
    // The reserve is more than is left, so the next large value needs another pool.
    std::shared_ptr<const void> ballast;
    std::ignore = detail::guarded([&] { ballast = crowd(db, 256 * kibibyte); });
    write(saboteur, db, script.large_put());
    write(saboteur, db, script.large_put());
    ballast.reset();
    close_and_examine(saboteur, db);
  });
}

class FailingLater : public Failing {
 protected:
  /// Keeps the store that `workload` leaves when it is killed, for each `restore`.
  void prepare(const Workload& workload) {
    const Trial trial = record(setting_, [&](Driver& driver) {
      driver.recorder().keep_points(0);
      workload(driver);
      at_first_ = driver.model();
    });
    for_each_point(trial, [&](const Machine& machine, const Event&) {
      image_ = machine.cut_power(everything_survives);
      return true;
    });
  }
  void restore() {
    stage_.show(image_);
    model_ = at_first_;
  }

 private:
  Image image_;
  Model at_first_;
};

TEST_P(FailingLater, InRecoveryWritesOrCompactionLosesNothing) {
  prepare([](Driver& driver) {
    driver.open();
    driver.write_some(12);
    driver.write_large();  // Only the log names it, and an open that fails must leave it be.
  });
  for_each_call(4, [&](Saboteur& saboteur) {
    restore();
    Script script(crash_seed(), {});
    Db db = open(saboteur);
    EXPECT_EQ(Model(db).digest(), model_.digest());
    write(saboteur, db, script.large_put());
    for (int i = 0; i < 6; ++i) write(saboteur, db, script.next(model_));
    std::ignore = saboteur.during([&] { return db.sync(); });
    const auto read_all = [&] {
      Cursor cursor = db.cursor();
      for (cursor.seek_first(); cursor.valid();) cursor.next();
      return cursor.status();
    };
    std::ignore = saboteur.during(read_all);
    std::ignore = saboteur.during([&] { return db.compact(); });
    EXPECT_EQ(Model(db).digest(), model_.digest());
    const bool was_over = saboteur.struck() && !saboteur.needs_reopen();
    const unsigned errors = saboteur.errors();
    write(saboteur, db, script.next(model_));
    EXPECT_FALSE(was_over && saboteur.errors() != errors) << "writes did not resume";
    close_and_examine(saboteur, db);
  });
}

TEST_P(FailingLater, WhileRecordsArePackedLosesNothing) {
  prepare([](Driver& driver) {
    driver.open();
    for (unsigned key = 0; key < 9; ++key)
      driver.write({.changes = {{std::to_string(key), prose(key, key == 0 ? 70'000 : 300)}}});
    detail::throw_unless_ok(driver.db().flush());
    detail::throw_unless_ok(driver.db().set_compression(Compression::zstd));
  });
  for_each_call(4, [&](Saboteur& saboteur) {
    restore();
    Db db = open(saboteur);
    std::ignore = saboteur.during([&] { return db.compact(); });
    std::ignore = saboteur.during([&] { return db.get("0").status(); });
    EXPECT_EQ(Model(db).digest(), model_.digest());
    close_and_examine(saboteur, db);
  });
}

TEST_P(FailingLater, WhilePoolsAreGivenBackLosesNothing) {
  prepare([](Driver& driver) {
    driver.open({.large_one_in = 1'000'000});
    driver.write_some(3);
    strand_in_new_regions(driver);
  });
  for_each_call(16, [&](Saboteur& saboteur) {
    restore();
    Db db = open(saboteur);
    std::ignore = saboteur.during([&] { return db.compact(); });
    EXPECT_EQ(Model(db).digest(), model_.digest());
    EXPECT_TRUE(saboteur.struck() || !std::filesystem::exists(directory_ / "pool-0001.mckv"));
    close_and_examine(saboteur, db);
  });
}

auto every_sabotage() {
  using Mode = Setting::Mode;
  return testing::Values(
      Sabotage{Call::allocate, Mode::pmem}, Sabotage{Call::allocate, Mode::synced_file},
      Sabotage{Call::fallocate, Mode::pmem}, Sabotage{Call::punch, Mode::pmem},
      Sabotage{Call::mmap, Mode::pmem}, Sabotage{Call::msync, Mode::file},
      Sabotage{Call::msync, Mode::synced_file}, Sabotage{Call::fsync, Mode::file});
}

INSTANTIATE_TEST_SUITE_P(Each, Failing, every_sabotage(), testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(Each, FailingLater, every_sabotage(), testing::PrintToStringParamName());

/// Fails one call that some other thread than its maker's makes.
class BackgroundSaboteur final : public Observer {
 public:
  explicit BackgroundSaboteur(Call call) : call_(call) {}

  int refusal(Call call) override {
    return call == call_ && std::this_thread::get_id() != maker_ && !struck.exchange(true) ? EIO
                                                                                           : 0;
  }

  std::atomic<bool> struck = false;

 private:
  Call call_;
  std::thread::id maker_ = std::this_thread::get_id();
};

/// Writes until a background job has met a failure of `call`. Returns how many were acknowledged.
std::uint64_t write_until_struck(Db& db, BackgroundSaboteur& saboteur) {
  std::uint64_t count = 0;
  while (!saboteur.struck && count < 1'000'000 &&
         db.put(numbered_key(count), numbered_value(count, 1000)).ok()) {
    if (++count % 32 == 0) std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  EXPECT_TRUE(saboteur.struck);
  return count;
}

TEST(BackgroundFailure, OfASyncStopsWritesUntilAReopenAndReadsGoOn) {
  const Scratch scratch;
  BackgroundSaboteur saboteur(Call::msync);
  const Observing observing(&saboteur);
  Db db = *Db::open(scratch.path(), {.medium = Medium::file, .root_bytes = min_root_bytes});
  const std::uint64_t count = write_until_struck(db, saboteur);

  EXPECT_TRUE(eventually([&] { return db.sync().code() == Code::io_error; }));
  EXPECT_CODE(db.put("k", "v"), io_error);
  EXPECT_EQ(everything_in(db).size(), count);
  EXPECT_CODE(db.close(), io_error);

  db = *Db::open(scratch.path());
  EXPECT_EQ(everything_in(db).size(), count);
  EXPECT_OK(db.put("k", "v"));
}

/// One thread's `msync` takes the error that a page of another's has had, and is slow to return.
class ErrorThief final : public Observer {
 public:
  int refusal(Call call) override {
    if (call != Call::msync || std::this_thread::get_id() != thief.load()) return 0;
    stealing = true;
    // Long enough for a write that does not wait for this call to be acknowledged.
    std::this_thread::sleep_for(std::chrono::milliseconds(300));
    return EIO;
  }

  std::atomic<std::thread::id> thief;
  std::atomic<bool> stealing = false;
};

TEST(BackgroundFailure, OfASyncFailsTheWriteWhoseSyncOverlappedIt) {
  const Scratch scratch;
  Db db = *detail::open_tuned(
      scratch.path(), {.sync_writes = true, .medium = Medium::file, .root_bytes = min_root_bytes},
      {.workers = detail::Workers::none});
  put_numbered(db, 0, 70, 1000);  // One memtable is sealed, and waits for its flush.
  ErrorThief observer;
  const Observing observing(&observer);
  const std::jthread compaction([&] {
    observer.thief = std::this_thread::get_id();
    detail::run_one_job(db);
  });
  ASSERT_TRUE(eventually([&] { return observer.stealing.load(); }));
  EXPECT_CODE(db.put("k", "v"), io_error);
}

TEST(BackgroundFailure, OfAnythingElseIsToldOnceAndTheWorkIsDoneAgain) {
  const Scratch scratch;
  BackgroundSaboteur saboteur(Call::fallocate);
  const Observing observing(&saboteur);
  Db db = *Db::open(scratch.path(), {.root_bytes = min_root_bytes});
  const std::uint64_t count = write_until_struck(db, saboteur);

  Status told;
  EXPECT_TRUE(eventually([&] { return !(told = db.sync()).ok(); }));
  EXPECT_CODE(told, io_error);
  EXPECT_NE(told.message().find("allocate space"), std::string::npos) << told.message();
  EXPECT_OK(db.compact());
  EXPECT_EQ(everything_in(db).size(), count);
  EXPECT_OK(db.close());
}

}  // namespace
}  // namespace mckv::test
