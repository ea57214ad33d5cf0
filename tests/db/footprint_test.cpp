// What a store looks like from outside: to a mirror, to `du`, and among its process's descriptors.
#include <fcntl.h>
#include <sys/stat.h>

#include <fstream>

#include "support/child.h"
#include "support/data.h"

namespace mckv::test {
namespace {

namespace fs = std::filesystem;

/// In the scratch directory, which is on tmpfs or DAX, and on the disk of the build.
class Footprint : public testing::TestWithParam<bool> {
 protected:
  struct Copy {
    std::size_t digest;
    fs::file_time_type time;
  };
  using Mirror = std::map<fs::path, Copy>;

  [[nodiscard]] Mirror mirror() const {
    Mirror files;
    for (const auto& file : fs::directory_iterator(scratch_.path())) {
      std::string bytes(file.file_size(), '\0');
      std::ifstream(file.path()).read(bytes.data(), std::ssize(bytes));
      files[file.path()] = {std::hash<std::string>()(bytes), file.last_write_time()};
    }
    return files;
  }
  /// As `rsync` and `cp -u` judge it. Returns how many have changed.
  [[nodiscard]] int expect_changed_files_are_newer(const Mirror& before) const {
    int changed = 0;
    for (const auto& [path, file] : mirror()) {
      if (!before.contains(path) || file.digest == before.at(path).digest) continue;
      ++changed;
      EXPECT_GT(std::chrono::floor<std::chrono::seconds>(file.time),
                std::chrono::floor<std::chrono::seconds>(before.at(path).time))
          << path;
    }
    return changed;
  }
  [[nodiscard]] std::size_t blocks_bytes() const {
    std::size_t total_bytes = 0;
    for (const auto& file : fs::directory_iterator(scratch_.path())) {
      struct stat status {};
      EXPECT_EQ(::stat(file.path().c_str(), &status), 0);
      total_bytes += static_cast<std::size_t>(status.st_blocks) * 512;
    }
    return total_bytes;
  }
  [[nodiscard]] Db open(const Options& options = {}) const {
    return *Db::open(scratch_.path(), options);
  }

  Scratch scratch_{GetParam() ? fs::current_path() : scratch_parent()};
};

TEST_P(Footprint, AFileThatHasChangedIsNewer) {
  {
    Db db = open();
    put_numbered(db, 0, 30, mebibyte);
    ASSERT_OK(db.flush());
  }
  const Mirror first = mirror();
  ASSERT_EQ(first.size(), 2U);
  ASSERT_OK(open().put("k", std::string(12 * mebibyte, 'v')));
  EXPECT_EQ(expect_changed_files_are_newer(first), 2);
}

TEST_P(Footprint, SoIsOneWhoseWriterWasKilled) {
  ASSERT_OK(open().put("k", "v"));
  ASSERT_OK(open().flush());
  fs::last_write_time(scratch_ / "pool-0000.mckv",
                      fs::file_time_type::clock::now() - std::chrono::hours(1));
  const Mirror first = mirror();
  std::optional<Db> left_open;
  ASSERT_TRUE(Child([&] { left_open = open(); }).passes());
  EXPECT_EQ(expect_changed_files_are_newer(first), 1);
}

TEST_P(Footprint, QuickRunsEachLeaveALaterTimeThatStaysNearTheClock) {
  ASSERT_OK(open().put("k", "v"));
  const fs::path pool = scratch_ / "pool-0000.mckv";
  for (int run = 0; run < 10; ++run) {
    const fs::file_time_type before = fs::last_write_time(pool);
    ASSERT_OK(open().put("k", "w"));
    EXPECT_GT(fs::last_write_time(pool), before);
  }
  const fs::file_time_type last = fs::last_write_time(pool);
  EXPECT_LT(last, fs::file_time_type::clock::now() + std::chrono::seconds(3));
  ASSERT_OK(open({.read_only = true}).get("k"));
  ASSERT_OK(Db::follow(scratch_.path())->get("k"));
  EXPECT_EQ(fs::last_write_time(pool), last);
}

TEST_P(Footprint, AClosedStoreOfOneKeyIsSmallHoweverOftenItIsOpened) {
  for (unsigned run = 0; run < 4; ++run) {
    Db db = open();
    EXPECT_TRUE(run == 0 || *db.get("k") == numbered_value(run - 1, 5000));
    if (run == 2) {
      ASSERT_OK(db.flush());
    }
    ASSERT_OK(db.put("k", numbered_value(run, 5000)));
    ASSERT_OK(db.close());
    EXPECT_LE(blocks_bytes(), 512 * kibibyte);
    EXPECT_TRUE(check(scratch_.path())->ok());
    EXPECT_EQ(*Db::follow(scratch_.path())->get("k"), numbered_value(run, 5000));
  }
}

TEST_P(Footprint, ASmallStoreTakesThreeDescriptors) {
  const auto descriptors = [] {
    return std::distance(fs::directory_iterator("/proc/self/fd"), fs::directory_iterator());
  };
  const auto before = descriptors();
  {
    Db db = open();
    ASSERT_OK(db.put("k", "v"));
    EXPECT_LE(descriptors() - before, 3);
    const Db follower = *Db::follow(scratch_.path());
    ASSERT_OK(follower.get("k"));
    EXPECT_LE(descriptors() - before, 6);
  }
  const Db reader = open({.read_only = true});
  EXPECT_LE(descriptors() - before, 3);
}

INSTANTIATE_TEST_SUITE_P(On, Footprint, testing::Bool(),
                         [](const auto& on) { return on.param ? "disk" : "scratch"; });

}  // namespace
}  // namespace mckv::test
