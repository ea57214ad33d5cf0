#include <libpmemobj.h>

#include <fstream>

#include "support/clock.h"
#include "support/data.h"

namespace mckv::test {
namespace {

class Destroy : public testing::Test {
 protected:
  void make_store() { ASSERT_OK(Db::open(path_)->put("k", "v")); }

  Scratch scratch_;
  std::filesystem::path path_ = scratch_ / "store";
};

TEST_F(Destroy, RemovesOnlyAStoreThatIsClosed) {
  make_store();
  for (const bool read_only : {false, true}) {
    const Db db = *Db::open(path_, {.read_only = read_only});
    EXPECT_CODE(Db::destroy(path_), busy);
    EXPECT_EQ(*db.get("k"), "v");
  }
  ASSERT_OK(Db::destroy(path_));
  EXPECT_FALSE(std::filesystem::exists(path_));
  EXPECT_CODE(Db::destroy(path_), not_found);
}

TEST_F(Destroy, LeavesWhatIsNotTheStores) {
  EXPECT_CODE(Db::destroy(scratch_.path()), not_found);
  make_store();
  std::ofstream(path_ / "notes") << "mine";
  EXPECT_CODE(Db::destroy(scratch_.path()), invalid_argument);
  EXPECT_CODE(Db::destroy(path_ / "notes"), invalid_argument);
  ASSERT_OK(Db::destroy(path_));
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(path_), {}), 1);
  EXPECT_EQ(std::filesystem::file_size(path_ / "notes"), 4U);
  EXPECT_CODE(Db::destroy(path_), invalid_argument);
}

TEST_F(Destroy, RemovesADamagedStoreAndAnInterruptedCopy) {
  make_store();
  std::filesystem::resize_file(path_ / "pool-0000.mckv", 100);
  std::ofstream(path_ / "INCOMPLETE").flush();
  std::ofstream(path_ / "pool.unfinished").flush();
  ASSERT_OK(Db::destroy(path_));
  EXPECT_FALSE(std::filesystem::exists(path_));
}

TEST_F(Destroy, FreesOnlyTheObjectsOfAnAttachedStore) {
  const std::unique_ptr<PMEMobjpool, void (*)(PMEMobjpool*)> pool(
      pmemobj_create((scratch_ / "app.pool").c_str(), "app", 32 * mebibyte, 0600), pmemobj_close);
  ASSERT_NE(pool, nullptr);
  auto* anchor =
      static_cast<PMEMoid*>(pmemobj_direct(pmemobj_root(pool.get(), 2 * sizeof(PMEMoid))));
  PMEMoid* own = anchor + 1;
  ASSERT_EQ(pmemobj_strdup(pool.get(), own, "mine", 1), 0);
  EXPECT_CODE(Db::destroy(pool.get(), anchor), not_found);
  EXPECT_CODE(Db::destroy(pool.get(), own), invalid_argument);
  {
    Db db = *Db::attach(pool.get(), anchor);
    put_numbered(db, 0, 3000, 1000);
    EXPECT_CODE(Db::destroy(pool.get(), anchor), busy);
  }
  ASSERT_EQ(pmemobj_tx_begin(pool.get(), nullptr, TX_PARAM_NONE), 0);
  EXPECT_CODE(Db::destroy(pool.get(), anchor), invalid_argument);
  pmemobj_tx_commit();
  pmemobj_tx_end();

  ASSERT_OK(Db::destroy(pool.get(), anchor));
  EXPECT_TRUE(OID_IS_NULL(*anchor));
  EXPECT_EQ(pmemobj_first(pool.get()).off, own->off);
  EXPECT_TRUE(OID_IS_NULL(pmemobj_next(*own)));
  EXPECT_TRUE(everything_in(*Db::attach(pool.get(), anchor)).empty());
}

TEST_F(Destroy, TheNextStoreInThePoolDoesNotInheritTheTime) {
  const std::unique_ptr<PMEMobjpool, void (*)(PMEMobjpool*)> pool(
      pmemobj_create((scratch_ / "app.pool").c_str(), "app", 32 * mebibyte, 0600), pmemobj_close);
  ASSERT_NE(pool, nullptr);
  auto* anchor = static_cast<PMEMoid*>(pmemobj_direct(pmemobj_root(pool.get(), sizeof(PMEMoid))));
  for (int life = 0; life < 2; ++life) {
    const SetClock clock;
    const Time expires = SetClock::start + std::chrono::seconds(1);
    Db db = *Db::attach(pool.get(), anchor);
    ASSERT_OK(db.put("k", "v", expires));
    EXPECT_OK(db.get("k"));
    SetClock::set(expires);
    EXPECT_CODE(db.get("k"), not_found);
    ASSERT_OK(db.close());
    ASSERT_OK(Db::destroy(pool.get(), anchor));
  }
}

}  // namespace
}  // namespace mckv::test
