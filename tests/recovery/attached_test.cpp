// `check` and `recover` of stores in an application's pool, open or closed.
#include <libpmemobj.h>

#include "patient.h"

namespace mckv::test {
namespace {

class AttachedPatient : public testing::Test {
 protected:
  static constexpr std::uint64_t key_count = 5000;
  static constexpr std::size_t pool_bytes = 32 * mebibyte;

  void SetUp() override {
    pool_.reset(pmemobj_create(path_.c_str(), "app", pool_bytes, 0600));
    anchors_ =
        static_cast<PMEMoid*>(pmemobj_direct(pmemobj_root(pool_.get(), 2 * sizeof(PMEMoid))));
    Db db = *Db::attach(pool_.get(), anchors_);
    put_numbered(db, 0, key_count);
    ASSERT_OK(db.put(
        "marked", "a value that is there once" + std::string(1000, '.')));  // A group of its own.
    ASSERT_OK(db.flush());
    ASSERT_OK(db.put("logged", "value"));
  }

  /// Changes a byte of each place that holds `text`.
  void damage(std::string_view text) {
    char* const bytes = reinterpret_cast<char*>(pool_.get());
    const std::string_view whole(bytes, pool_bytes);
    for (auto at = whole.find(text); at != std::string_view::npos; at = whole.find(text, at))
      bytes[at] ^= 1;
  }
  [[nodiscard]] std::size_t keys_in(const char* name) const {
    return everything_in(*Db::open(scratch_ / name)).size();
  }

  Scratch scratch_;
  std::filesystem::path path_ = scratch_ / "app.pool";
  std::unique_ptr<PMEMobjpool, void (*)(PMEMobjpool*)> pool_{nullptr, pmemobj_close};
  PMEMoid* anchors_ = nullptr;
};

TEST_F(AttachedPatient, ASoundStoreIsRecoveredInPlace) {
  EXPECT_EQ(check_attached(pool_.get(), anchors_)->log_records, 1U);
  EXPECT_EQ(recover_attached(pool_.get(), anchors_)->keys, key_count + 2);
  const CheckReport after = *check_attached(pool_.get(), anchors_);
  EXPECT_EQ(describe(after), "");
  EXPECT_EQ(after.log_records, 0U);
  EXPECT_CODE(check_attached(pool_.get(), anchors_ + 1), not_found);
}

TEST_F(AttachedPatient, DamageIsFoundAndTheRestSalvagedWithThePoolOpenOrClosed) {
  damage("a value that is there once");
  const RecoveryReport open = *recover_attached(pool_.get(), anchors_, scratch_ / "open");
  EXPECT_TRUE(says(open.found, "records of a run are damaged"));
  EXPECT_EQ(open.found.faults.at(0).file, "app.pool");
  EXPECT_EQ(keys_in("open"), key_count + 1);
  EXPECT_EQ(std::filesystem::status(scratch_ / "open").permissions(),
            std::filesystem::perms::owner_all);

  EXPECT_CODE(check(path_), busy);
  pool_.reset();
  EXPECT_EQ(describe(*check(path_)), describe(open.found));
  EXPECT_EQ(recover(path_, scratch_ / "closed")->lost, open.lost);
  EXPECT_EQ(keys_in("closed"), key_count + 1);
}

TEST_F(AttachedPatient, TheHeadersOfItsRegionsAreNotNeededForASalvage) {
  damage("mckvpool");
  EXPECT_CODE(Db::attach(pool_.get(), anchors_), corruption);
  EXPECT_TRUE(
      says(recover_attached(pool_.get(), anchors_, scratch_ / "new")->found, "header of a region"));
  EXPECT_EQ(keys_in("new"), key_count + 2);
}

TEST_F(AttachedPatient, EachStoreIsSalvagedFromAPoolThatPmdkCannotOpen) {
  ASSERT_OK(Db::attach(pool_.get(), anchors_ + 1)->put("other", "store"));
  pool_.reset();
  detail::File(path_, O_RDWR).punch(0, mebibyte);
  ASSERT_EQ(pmemobj_open(path_.c_str(), "app"), nullptr);
  EXPECT_EQ(recover(path_, scratch_ / "new")->keys, key_count + 3);
  EXPECT_EQ(std::set({keys_in("new/store-1"), keys_in("new/store-2")}),
            std::set<std::size_t>({1, key_count + 2}));
}

TEST_F(AttachedPatient, AFileWithNoStoreIsRefused) {
  std::ofstream(scratch_ / "text") << "not a pool";
  EXPECT_CODE(check(scratch_ / "text"), invalid_argument);
}

TEST_F(AttachedPatient, PagesThatRaiseSigbusAreAFault) {
  const std::string_view whole(reinterpret_cast<const char*>(pool_.get()), pool_bytes);
  std::filesystem::resize_file(path_, whole.rfind("mckv-lg2"));
  const Result<RecoveryReport> report = recover_attached(pool_.get(), anchors_, scratch_ / "new");
  std::filesystem::resize_file(path_, pool_bytes);
  EXPECT_TRUE(says(report->found, "the device cannot read"));
  EXPECT_FALSE(report->lost.empty());
}

}  // namespace
}  // namespace mckv::test
