// A store is the directory that was opened, whatever becomes of its path or of its process.
#include <fcntl.h>
#include <sys/stat.h>

#include <fstream>

#include "support/child.h"
#include "support/data.h"

namespace mckv::test {
namespace {

using std::filesystem::perms;

class StoreDirectory : public testing::Test {
 protected:
  static constexpr std::uint64_t keys_for_two_pools = 40;

  static void grow(Db& db) { put_numbered(db, 0, keys_for_two_pools, mebibyte); }
  static perms mode_of(const std::filesystem::path& path) {
    return std::filesystem::status(path).permissions();
  }

  Scratch scratch_;
  std::filesystem::path store_ = scratch_ / "store";
};

TEST_F(StoreDirectory, GrowsWhereItIsAfterALinkToItIsRepointed) {
  {
    Db other = *Db::open(scratch_ / "other");
    grow(other);
  }
  std::filesystem::create_directory(store_);
  std::filesystem::create_directory_symlink(store_, scratch_ / "current");
  Db db = *Db::open(scratch_ / "current");
  std::filesystem::remove(scratch_ / "current");
  std::filesystem::create_directory_symlink(scratch_ / "other", scratch_ / "current");
  grow(db);
  ASSERT_OK(db.close());
  for (const char* name : {"store", "other"}) {
    EXPECT_TRUE(check(scratch_ / name)->ok()) << name;
    EXPECT_EQ(everything_in(*Db::open(scratch_ / name)).size(), keys_for_two_pools);
  }
}

TEST_F(StoreDirectory, GrowsAndSyncsAfterItIsRenamed) {
  Db db = *Db::open(store_);
  std::filesystem::rename(store_, scratch_ / "moved");
  grow(db);
  EXPECT_OK(db.sync());
  EXPECT_OK(db.close());
  EXPECT_EQ(everything_in(*Db::open(scratch_ / "moved")).size(), keys_for_two_pools);
}

TEST_F(StoreDirectory, MayHoldLitterThoughNobodysFiles) {
  const auto fill = [&](const char* directory, std::initializer_list<const char*> names) {
    std::filesystem::create_directories(scratch_ / directory / "@eaDir");
    for (const char* name : names) std::ofstream(scratch_ / directory / name) << "litter";
    return scratch_ / directory;
  };
  fill("store", {".gitkeep", ".DS_Store", "._.DS_Store", "Thumbs.db", "Desktop.ini", ".nfs0001"});
  EXPECT_CODE(Db::follow(store_), not_found);
  EXPECT_CODE(Db::destroy(store_), not_found);
  Result<Db> db = Db::open(store_);
  ASSERT_OK(db);
  EXPECT_OK(db->backup(fill("backup", {".keep"})));
  for (const char* name : {"notes.txt", ".bashrc", ".gitkeeper", "thumbs"}) {
    EXPECT_CODE(Db::open(fill(name, {".gitkeep", name})), invalid_argument);
    EXPECT_CODE(db->backup(scratch_ / name), invalid_argument);
  }
  ASSERT_OK(db->close());
  EXPECT_OK(recover(store_, fill("salvage", {".gitignore"})));
  EXPECT_OK(Db::destroy(store_));
  EXPECT_TRUE(std::filesystem::exists(store_ / ".gitkeep"));
}

TEST_F(StoreDirectory, NeverPutsANewPoolInThePlaceOfAFile) {
  Db db = *Db::open(store_);
  std::ofstream(store_ / "pool-0001.mckv") << "someone's";
  EXPECT_CODE(db.put("large", std::string(40 * mebibyte, 'v')), io_error);
  EXPECT_EQ(std::filesystem::file_size(store_ / "pool-0001.mckv"), 9U);
}

TEST_F(StoreDirectory, OnceItIsDeletedSyncAndCloseSaySo) {
  for (const Medium medium : {Medium::pmem, Medium::file}) {
    for (const std::filesystem::path& deleted : {store_, store_ / "pool-0000.mckv"}) {
      Db db = *Db::open(store_, {.medium = medium});
      ASSERT_OK(db.put("k", "v"));
      std::filesystem::remove_all(deleted);
      EXPECT_CODE(db.sync(), io_error);
      EXPECT_EQ(*db.get("k"), "v");
      EXPECT_NE(db.close().message().find("deleted"), std::string::npos);
    }
  }
}

TEST_F(StoreDirectory, OnceItIsDeletedNoSyncedWriteIsAcknowledged) {
  Db db = *Db::open(store_, {.sync_writes = true, .medium = Medium::file});
  ASSERT_OK(db.put("k", "v"));
  std::filesystem::remove_all(store_);
  EXPECT_CODE(db.put("k", "w"), io_error);
}

TEST_F(StoreDirectory, NoPoolTakesTheNumberOfAStandardDescriptor) {
  ASSERT_TRUE(Child([&] {
                for (int descriptor = 0; descriptor <= STDERR_FILENO; ++descriptor)
                  ::close(descriptor);
                Db db = *Db::open(store_);
                grow(db);
                const std::string logging(5 * mebibyte, 'x');
                for (int descriptor = 0; descriptor <= STDERR_FILENO; ++descriptor) {
                  EXPECT_LT(::write(descriptor, logging.data(), logging.size()), 0);
                }
              }).passes());
  EXPECT_TRUE(check(store_)->ok());
}

TEST_F(StoreDirectory, AForkedChildDoesNotKeepTheLockOfAParentThatDied) {
  std::array<int, 2> started{};
  std::array<int, 2> released{};
  ASSERT_EQ(::pipe(started.data()) + ::pipe(released.data()), 0);
  ASSERT_TRUE(Child([&] {
                const Db db = *Db::open(store_);
                if (char byte = 0; ::fork() == 0) {
                  ::close(released[1]);
                  std::ignore = ::write(started[1], &byte, 1) + ::read(released[0], &byte, 1);
                }
                ::_exit(0);
              }).passes());
  char byte = 0;
  ASSERT_EQ(::read(started[0], &byte, 1), 1);
  EXPECT_OK(Db::open(store_));
  for (const int descriptor : {started[0], started[1], released[0], released[1]})
    ::close(descriptor);
}

/// Two hosts on NFS see this too: a directory whose lock is free, with pools that are in use.
TEST_F(StoreDirectory, ItsPoolsAreLockedUnderAnyName) {
  const Db db = *Db::open(store_);
  std::filesystem::create_directory(scratch_ / "linked");
  std::filesystem::create_hard_link(store_ / "pool-0000.mckv", scratch_ / "linked/pool-0000.mckv");
  EXPECT_CODE(Db::open(scratch_ / "linked"), busy);
  EXPECT_CODE(Db::open(scratch_ / "linked", {.read_only = true}), busy);
  EXPECT_CODE(recover(scratch_ / "linked", scratch_ / "saved"), busy);
}

TEST_F(StoreDirectory, NoCopyAndNoNewPoolIsMoreReadableThanIt) {
  constexpr perms own = perms::owner_read | perms::owner_write;
  const mode_t users_umask = ::umask(022);
  ASSERT_OK(Db::open(store_));
  std::filesystem::permissions(store_ / "pool-0000.mckv", own);
  {
    Db db = *Db::open(store_);
    grow(db);
    ASSERT_OK(db.backup(scratch_ / "backup/"));
  }
  ASSERT_OK(recover(store_, scratch_ / "salvage"));
  for (const char* name : {"store", "backup", "salvage"}) {
    EXPECT_EQ(mode_of(scratch_ / name / "pool-0000.mckv"), own) << name;
    EXPECT_EQ(mode_of(scratch_ / name / "pool-0001.mckv"), own) << name;
  }
  EXPECT_EQ(mode_of(scratch_ / "backup"), perms::owner_all);

  // A store may also be kept private by its directory alone.
  const Db db = *Db::open(scratch_ / "hidden");
  ASSERT_OK(db.backup(scratch_ / "public"));
  EXPECT_EQ(mode_of(scratch_ / "public/pool-0000.mckv"),
            own | perms::group_read | perms::others_read);
  std::filesystem::permissions(scratch_ / "hidden", perms::owner_all);
  ASSERT_OK(db.backup(scratch_ / "private"));
  EXPECT_EQ(mode_of(scratch_ / "private/pool-0000.mckv"), own);
  ::umask(users_umask);
}

}  // namespace
}  // namespace mckv::test
