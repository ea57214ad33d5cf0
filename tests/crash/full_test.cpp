// A file system that fills: a small tmpfs where one can be mounted, and a mock of one anywhere.
#include <sched.h>
#include <sys/mount.h>
#include <sys/resource.h>

#include <fstream>

#include "crash/interpose.h"
#include "crash/sparse_file.h"
#include "crash/subject.h"
#include "db/store.h"
#include "db/testing.h"
#include "support/child.h"
#include "support/data.h"

namespace mckv::test {
namespace {

constexpr std::size_t file_system_bytes = 24 * mebibyte;
constexpr std::size_t filler_value_bytes = 4000;

std::size_t allocated_under(const std::filesystem::path& root) {
  std::size_t total_bytes = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(root)) {
    if (entry.is_regular_file()) total_bytes += detail::File(entry, O_RDONLY).allocated_bytes();
  }
  return total_bytes;
}

/// Refuses what would take the files under a directory past `file_system_bytes`.
class Quota final : public Observer {
 public:
  explicit Quota(std::filesystem::path root) : root_(std::move(root)) {}

  bool has_room(int descriptor, std::size_t offset, std::size_t size_bytes) override {
    SparseFile file("/proc/self/fd/" + std::to_string(descriptor), O_RDWR);
    file.remap();
    std::size_t wanted_bytes = size_bytes;
    for (const std::size_t page : file.filled_pages()) {
      if (offset <= page && page < offset + size_bytes) wanted_bytes -= page_bytes;
    }
    return allocated_under(root_) + wanted_bytes <= file_system_bytes;
  }

 private:
  std::filesystem::path root_;
};

/// Mounts a tmpfs that only this process sees. It must have one thread.
bool mount_small_tmpfs(const std::filesystem::path& at) {
  const std::string user = "0 " + std::to_string(::getuid()) + " 1";
  const std::string group = "0 " + std::to_string(::getgid()) + " 1";
  if (::unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0) return false;
  std::ofstream("/proc/self/setgroups") << "deny";
  std::ofstream("/proc/self/uid_map") << user;
  std::ofstream("/proc/self/gid_map") << group;
  const std::string size = "size=" + std::to_string(file_system_bytes);
  return ::mount("tmpfs", at.c_str(), "tmpfs", 0, size.c_str()) == 0;
}

/// The parameter says whether the file system is real.
class FullFileSystem : public testing::TestWithParam<bool> {
 protected:
  /// Runs a test in a child, whose SIGBUS is then a failure like any other.
  void run(const std::function<void()>& test) {
    if (GetParam() && !Child([&] { ::_exit(mount_small_tmpfs(root()) ? 0 : 1); }).passes()) {
      GTEST_SKIP() << "this user may not mount a tmpfs";
    }
    EXPECT_TRUE(Child([&] {
                  Quota quota(root());
                  const Observing observing(GetParam() ? nullptr : &quota);
                  ASSERT_TRUE(!GetParam() || mount_small_tmpfs(root()));
                  test();
                }).passes());
  }

  [[nodiscard]] const std::filesystem::path& root() const { return scratch_.path(); }
  [[nodiscard]] Result<Db> open() const {
    return detail::open_tuned(
        root() / "store", {.root_bytes = 256 * kibibyte},
        {.workers = GetParam() ? detail::Workers::tbb : detail::Workers::none});
  }

  /// Another program takes all the room but `left_bytes`.
  void crowd_out(std::size_t left_bytes) const {
    const detail::File other(root() / "other", O_CREAT | O_RDWR);
    other.allocate(
        0, other.allocated_bytes() + file_system_bytes - allocated_under(root()) - left_bytes);
  }
  void make_room() const { std::filesystem::remove(root() / "other"); }

  /// Puts keys from `count` on until the store is full, and returns the first that it refused.
  [[nodiscard]] std::uint64_t fill(Db& db, std::uint64_t count) const {
    Status status;
    while ((status = db.put(numbered_key(count), numbered_value(count, filler_value_bytes))).ok()) {
      ++count;
    }
    EXPECT_CODE(status, no_space);
    EXPECT_CODE(db.put("large", std::string(4 * mebibyte, 'v')), no_space);
    // On the mock, to touch a hole is to pass the limit.
    EXPECT_LE(allocated_under(root()), file_system_bytes);
    return count;
  }

  static void expect_keys(const Db& db, std::uint64_t begin, std::uint64_t end) {
    Cursor cursor = db.cursor();
    for (const auto [key, value] : cursor) {
      ASSERT_EQ(key, numbered_key(begin));
      ASSERT_EQ(value, numbered_value(begin++, filler_value_bytes));
    }
    EXPECT_OK(cursor.status());
    EXPECT_EQ(begin, end);
  }

 private:
  Scratch scratch_;
};

TEST_P(FullFileSystem, GivesNoSpaceAndWritesResumeOnceThereIsRoom) {
  run([&] {
    crowd_out(10 * mebibyte);
    Db db = *open();
    const std::uint64_t count = fill(db, 0);
    expect_keys(db, 0, count);

    make_room();
    const std::uint64_t more = fill(db, count);
    EXPECT_GT(more, 2 * count);
    expect_keys(db, 0, more);

    for (std::uint64_t i = 0; i < count; ++i) ASSERT_OK(db.erase(numbered_key(i)));
    ASSERT_OK(db.compact());
    put_numbered(db, more, more + count / 2, filler_value_bytes);
    expect_keys(db, count, more + count / 2);
    ASSERT_OK(db.close());
    EXPECT_TRUE(require_sound(root() / "store"));
  });
}

TEST_P(FullFileSystem, AReopenedStoreStillHasItsReserve) {
  run([&] {
    Db db = *open();
    put_numbered(db, 0, 2000, filler_value_bytes);
    ASSERT_OK(db.erase_range({{}, numbered_key(500)}));
    ASSERT_OK(db.compact());
    {
      // The first free pages become holes, and the reserve lies past them.
      detail::Space& space = detail::store_of(db).graph().space();
      auto first = space.allocate(4 * mebibyte);
      const auto reserve = space.allocate(4 * mebibyte);
      first.reset();
      space.trim(0);
    }
    ASSERT_OK(db.close());
    crowd_out(0);

    db = *open();
    const std::uint64_t count = fill(db, 2000);
    ASSERT_OK(db.erase_range({{}, numbered_key(1500)}));
    ASSERT_OK(db.compact());
    put_numbered(db, count, count + 100, filler_value_bytes);
    expect_keys(db, 1500, count + 100);
  });
}

TEST_P(FullFileSystem, APoolThatHoldsTheReserveStaysUntilThereIsRoomElsewhere) {
  run([&] {
    const std::filesystem::path second_pool = root() / "store" / "pool-0001.mckv";
    // So that the first pool is smaller than the file system.
    rlimit limit{16 * mebibyte, RLIM_INFINITY};
    ASSERT_EQ(::setrlimit(RLIMIT_FSIZE, &limit), 0);
    Db db = *detail::open_tuned(root() / "store", {.root_bytes = 256 * kibibyte},
                                {.workers = detail::Workers::none});
    limit.rlim_cur = RLIM_INFINITY;
    ASSERT_EQ(::setrlimit(RLIMIT_FSIZE, &limit), 0);
    put_numbered(db, 0, 100, filler_value_bytes);
    ASSERT_OK(db.compact());
    {
      // The first pool keeps room for a journal. Its other free pages become holes.
      detail::Space& space = detail::store_of(db).graph().space();
      std::vector<detail::AllocationPtr> first;
      while (!exists(second_pool)) first.push_back(space.allocate(128 * kibibyte));
      const auto reserve = space.allocate(3 * mebibyte);
      first.resize(1);
      space.trim(0);
    }
    crowd_out(0);
    ASSERT_OK(db.close());
    EXPECT_TRUE(exists(second_pool));
    make_room();
    crowd_out(0);  // Again, for what the store gave back.

    db = *open();
    ASSERT_OK(db.erase(numbered_key(0)));
    ASSERT_OK(db.compact());
    make_room();
    ASSERT_OK(db.compact());
    EXPECT_FALSE(exists(second_pool));
    expect_keys(db, 1, 100);
  });
}

TEST_P(FullFileSystem, RefusesANewStoreAndLeavesNothingBehind) {
  run([&] {
    crowd_out(mebibyte);
    EXPECT_CODE(open(), no_space);
    EXPECT_TRUE(std::filesystem::is_empty(root() / "store"));
    make_room();
    EXPECT_OK(open());
  });
}

INSTANTIATE_TEST_SUITE_P(On, FullFileSystem, testing::Bool(),
                         [](const auto& it) { return it.param ? "mounted" : "mocked"; });

TEST(FreeSpace, ThatADeadWriterLeftIsGivenBack) {
  // Where /var/tmp is on a disk, its blocks were set aside and never written.
  for (const char* parent : {"/dev/shm", "/var/tmp"}) {
    const Scratch scratch(parent);
    const std::size_t left_bytes = 20 * mebibyte;
    ASSERT_TRUE(Child([&] {
                  Db db = *Db::open(scratch.path());
                  const auto ballast = crowd(db, 4 * mebibyte);
                  ::_exit(0);
                }).passes());
    ASSERT_GT(allocated_under(scratch.path()), left_bytes);
    ASSERT_OK(Db::open(scratch.path())->close());
    EXPECT_LT(allocated_under(scratch.path()), left_bytes / 2) << parent;
  }
}

}  // namespace
}  // namespace mckv::test
