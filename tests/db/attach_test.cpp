#include <libpmemobj.h>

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
