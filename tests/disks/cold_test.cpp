// What a store reads from a disk when none of it is cached.
#include <mckv/recovery.h>
#include <sys/resource.h>

#include "disks/disk.h"
#include "support/child.h"
#include "support/data.h"

namespace mckv::test {
namespace {

/// What this process has asked of disks so far.
struct Reads {
  std::size_t size_bytes = 0;
  std::size_t waits = 0;  ///< Faults on pages that nobody had asked for.

  static Reads during(const std::function<void()>& action) {
    rusage before{}, after{};
    ::getrusage(RUSAGE_SELF, &before);
    action();
    ::getrusage(RUSAGE_SELF, &after);
    return {static_cast<std::size_t>(after.ru_inblock - before.ru_inblock) * 512,
            static_cast<std::size_t>(after.ru_majflt - before.ru_majflt)};
  }
};

class OnAColdDisk : public testing::Test {
 protected:
  static constexpr unsigned key_count = 4000;
  static constexpr std::size_t value_bytes = 1000;
  /// A tenth of the faults that reading the values page by page would take.
  static constexpr std::size_t few_waits = key_count * value_bytes / (4 * kibibyte) / 10;

  void SetUp() override {
    try {
      disk_.emplace("ext4");
    } catch (const CannotMount& reason) {
      GTEST_SKIP() << reason.what();
    }
  }

  /// Runs `write` on a new store, and then `test` once nothing of it is cached.
  void run(const std::function<void(Db&)>& write, const std::function<void()>& test) {
    EXPECT_TRUE(Child([&] {
                  GTEST_FLAG_SET(throw_on_failure, true);
                  const detail::Finally restore([] { GTEST_FLAG_SET(throw_on_failure, false); });
                  ::alarm(120);
                  disk_->mount();
                  ASSERT_TRUE(Child([&] {
                                Db db = *Db::open(store());
                                write(db);
                                ASSERT_OK(db.close());
                              }).passes());
                  disk_->remount();
                  test();
                }).passes());
  }

  [[nodiscard]] std::filesystem::path store() const { return disk_->path() / "store"; }
  [[nodiscard]] Db open_to_read() const { return *Db::open(store(), {.read_only = true}); }

  static std::string value_for(unsigned number) {
    std::string value = std::to_string(number);
    value.resize(value_bytes, 'v');
    return value;
  }
  static void fill_logs(Db& db) {
    for (unsigned i = 0; i < key_count; ++i) ASSERT_OK(db.put(numbered_key(i), value_for(i)));
  }
  static void fill_runs(Db& db) {
    fill_logs(db);
    ASSERT_OK(db.compact());
  }

 private:
  std::optional<Disk> disk_;
};

TEST_F(OnAColdDisk, AGetReadsAFewPages) {
  run(fill_runs, [&] {
    constexpr unsigned gets = 20;
    const Reads reads = Reads::during([&] {
      const Db db = open_to_read();
      for (unsigned i = 0; i < key_count; i += key_count / gets)
        EXPECT_EQ(*db.get(numbered_key(i)), value_for(i));
    });
    EXPECT_GE(reads.size_bytes, gets * value_bytes);
    EXPECT_LE(reads.size_bytes, 256 * kibibyte + gets * 16 * kibibyte);
  });
}

TEST_F(OnAColdDisk, ALargeValueIsNotReadPageByPage) {
  const std::string value(key_count * value_bytes, 'v');
  run([&](Db& db) { ASSERT_OK(db.put("large", value)); },
      [&] {
        const Reads reads =
            Reads::during([&] { EXPECT_TRUE(*open_to_read().get("large") == value); });
        EXPECT_GE(reads.size_bytes, value.size());
        EXPECT_LE(reads.waits, few_waits);
      });
}

TEST_F(OnAColdDisk, ALogIsNotReplayedPageByPage) {
  run(
      [](Db& db) {
        Batch batch;
        for (unsigned i = 0; i < key_count; ++i) batch.put(numbered_key(i), value_for(i));
        ASSERT_OK(db.write(batch));
        ::_exit(0);  // A close would flush it.
      },
      [&] {
        const Reads reads =
            Reads::during([&] { EXPECT_EQ(*open_to_read().get(numbered_key(7)), value_for(7)); });
        EXPECT_GE(reads.size_bytes, key_count * value_bytes);
        EXPECT_LE(reads.waits, few_waits);
      });
}

TEST_F(OnAColdDisk, ACheckDoesNotReadPageByPage) {
  run(fill_runs, [&] {
    const Reads reads = Reads::during([&] { EXPECT_TRUE(check(store())->ok()); });
    EXPECT_GE(reads.size_bytes, key_count * value_bytes);
    EXPECT_LE(reads.waits, few_waits);
  });
}

TEST_F(OnAColdDisk, WritesDoNotWaitForEachPageThatTheyReplace) {
  run([](Db&) {},
      [&] {
        Db db = *Db::open(store());
        const Reads reads = Reads::during([&] {
          fill_logs(db);
          ASSERT_OK(db.flush());
          ASSERT_OK(db.put("large", std::string(key_count * value_bytes, 'v')));
        });
        EXPECT_LE(reads.waits, few_waits);
        EXPECT_EQ(*db.get(numbered_key(7)), value_for(7));
      });
}

}  // namespace
}  // namespace mckv::test
