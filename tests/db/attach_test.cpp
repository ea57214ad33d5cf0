#include <libpmemobj.h>

#include <sched.h>
#include <sys/mount.h>

#include <fstream>

#include "support/child.h"
#include "support/data.h"

namespace mckv::test {
namespace {

class Attach : public testing::Test {
 protected:
  /// The application's root object.
  struct Home {
    PMEMoid first;
    PMEMoid second;
    PMEMoid own;
  };

  void SetUp() override { use(pmemobj_create(path().c_str(), "app", 48 * mebibyte, 0600)); }
  void TearDown() override { pmemobj_close(pool_); }

  [[nodiscard]] std::filesystem::path path() const { return scratch_ / "app.pool"; }
  void use(PMEMobjpool* pool) {
    ASSERT_NE(pool_ = pool, nullptr);
    home_ = static_cast<Home*>(pmemobj_direct(pmemobj_root(pool_, sizeof(Home))));
  }
  void reopen() {
    pmemobj_close(pool_);
    use(pmemobj_open(path().c_str(), "app"));
  }

  Scratch scratch_;
  PMEMobjpool* pool_ = nullptr;
  Home* home_ = nullptr;
};

TEST_F(Attach, TwoStoresLiveBesideTheApplicationsObjects) {
  ASSERT_EQ(pmemobj_strdup(pool_, &home_->own, "mine", 1), 0);
  {
    Db first = *Db::attach(pool_, &home_->first);
    Db second = *Db::attach(pool_, &home_->second, {.root_bytes = min_root_bytes});
    put_numbered(first, 0, 20'000);
    put_numbered(second, 20'000, 30'000);
    EXPECT_CODE(Db::attach(pool_, &home_->first), busy);
  }
  reopen();
  EXPECT_STREQ(static_cast<const char*>(pmemobj_direct(home_->own)), "mine");
  EXPECT_EQ(everything_in(*Db::attach(pool_, &home_->first)).size(), 20'000U);
  EXPECT_EQ(everything_in(*Db::attach(pool_, &home_->second, {.read_only = true})).size(), 10'000U);
}

TEST_F(Attach, AnAnchorThatIsNotAStoresIsRefused) {
  PMEMoid outside = OID_NULL;
  ASSERT_EQ(pmemobj_strdup(pool_, &home_->own, "mine", 1), 0);
  EXPECT_CODE(Db::attach(pool_, &outside), invalid_argument);
  EXPECT_CODE(Db::attach(nullptr, &home_->first), invalid_argument);
  EXPECT_CODE(Db::attach(pool_, &home_->own), invalid_argument);
  EXPECT_CODE(Db::attach(pool_, &home_->first, {.create_if_missing = false}), not_found);
}

TEST_F(Attach, AFullPoolGivesNoSpaceUntilSomethingIsErased) {
  Db db = *Db::attach(pool_, &home_->first);
  std::uint64_t count = 0;
  Status status;
  while ((status = db.put(numbered_key(count), numbered_value(count, 1000))).ok()) ++count;
  EXPECT_CODE(status, no_space);
  EXPECT_GT(count * 1000, 24 * mebibyte);
  ASSERT_OK(db.erase_range({std::nullopt, numbered_key(count / 2)}));
  put_numbered(db, 0, count / 4, 1000);
}

TEST_F(Attach, AStoreIsBusyThoughItsAnchorHasMoved) {
  const Db db = *Db::attach(pool_, &home_->first);
  auto* const moved = static_cast<Home*>(pmemobj_direct(pmemobj_root(pool_, mebibyte)));
  ASSERT_NE(moved, home_);
  EXPECT_CODE(Db::attach(pool_, &moved->first), busy);
  EXPECT_CODE(check_attached(pool_, &moved->first), busy);
}

TEST_F(Attach, AStoreIsNotCreatedInATransactionAndAnAbortUndoesNoWrite) {
  ASSERT_OK(Db::attach(pool_, &home_->first));
  ASSERT_EQ(pmemobj_tx_begin(pool_, nullptr, TX_PARAM_NONE), 0);
  pmemobj_tx_add_range_direct(home_, sizeof *home_);
  EXPECT_CODE(Db::attach(pool_, &home_->second), invalid_argument);
  Db db = *Db::attach(pool_, &home_->first);
  put_numbered(db, 0, 20'000);
  pmemobj_tx_abort(ECANCELED);
  pmemobj_tx_end();
  ASSERT_OK(db.close());
  reopen();
  EXPECT_EQ(everything_in(*Db::attach(pool_, &home_->first)).size(), 20'000U);
}

TEST_F(Attach, APoolSetMayHaveSeveralPartsButNoReplica) {
  for (const bool replicated : {false, true}) {
    const Scratch set;
    std::ofstream(set / "pool.set")
        << "PMEMPOOLSET\n8M " << (set / "a").string() << "\n24M " << (set / "b").string()
        << (replicated ? "\nREPLICA\n32M " + (set / "c").string() : "") << '\n';
    pmemobj_close(pool_);
    use(pmemobj_create((set / "pool.set").c_str(), "app", 0, 0600));
    Result<Db> db = Db::attach(pool_, &home_->first);
    if (replicated) {
      EXPECT_CODE(db, unsupported);
      EXPECT_TRUE(OID_IS_NULL(home_->first));
    } else {
      put_numbered(*db, 0, 2000, 4000);
      ASSERT_OK(db->close());
      EXPECT_EQ(recover_attached(pool_, &home_->first)->keys, 2000U);
    }
  }
}

TEST_F(Attach, ADiskFileThatIsMountedInTmpfsIsStillOnADisk) {
  const Scratch disk("/var/tmp");
  const Scratch memory("/dev/shm");
  const auto mount_file = [&] {
    return ::unshare(CLONE_NEWNS) == 0 &&
           ::mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) == 0 &&
           ::mount((disk / "pool").c_str(), (memory / "pool").c_str(), nullptr, MS_BIND, nullptr) ==
               0;
  };
  pmemobj_close(pmemobj_create((disk / "pool").c_str(), "app", PMEMOBJ_MIN_POOL, 0600));
  std::ofstream(memory / "pool").flush();
  if (!Child([&] { ::_exit(mount_file() ? 0 : 1); }).passes())
    GTEST_SKIP() << "this user may not mount a file";
  const Guarantee on_disk = Db::open(disk / "store")->stats().guarantee;
  EXPECT_TRUE(Child([&] {
                ASSERT_TRUE(mount_file());
                use(pmemobj_open((memory / "pool").c_str(), "app"));
                EXPECT_EQ(Db::attach(pool_, &home_->first)->stats().guarantee, on_disk);
              }).passes());
}

TEST_F(Attach, HandlesMayOutliveThePool) {
  Db db = *Db::attach(pool_, &home_->first);
  put_numbered(db, 0, 1000);
  ASSERT_OK(db.flush());
  Cursor cursor = db.cursor();
  cursor.seek_first();
  ASSERT_OK(db.backup(scratch_ / "copy"));
  ASSERT_OK(db.close());
  pmemobj_close(std::exchange(
      pool_, pmemobj_create((scratch_ / "other").c_str(), "", PMEMOBJ_MIN_POOL, 0600)));
  cursor.next();
  EXPECT_CODE(cursor.status(), closed);
  EXPECT_EQ(everything_in(*Db::open(scratch_ / "copy")).size(), 1000U);
}

}  // namespace
}  // namespace mckv::test
