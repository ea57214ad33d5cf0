// A power cut tears a large value, and the application puts it again. The retry may take the same
// pages, which makes the record that recovery rejected look whole.
#include "crash/sparse_file.h"
#include "crash/subject.h"
#include "support/child.h"
#include "support/data.h"

namespace mckv::test {
namespace {

class RetryOfATornValue : public testing::Test {
 protected:
  /// Leaves a store with `count` synced puts, and then a large one that lacks a page.
  void tear(std::uint64_t count) {
    ASSERT_TRUE(die_after([&](Db& db) {
      put_numbered(db, 0, count);
      ASSERT_OK(db.sync());
      ASSERT_OK(db.put("large", value_));
    }));
    unsigned torn = 0;
    for (const auto& entry : std::filesystem::directory_iterator(scratch_.path())) {
      SparseFile file(entry.path(), O_RDWR);
      file.remap();
      for (const std::size_t offset : file.filled_pages()) {
        const std::string_view page(file.data() + offset, page_bytes);
        if (page.find(" 10000 ") == std::string_view::npos) continue;
        std::memset(file.data() + offset, 0, page_bytes);
        ++torn;
      }
    }
    ASSERT_EQ(torn, 1U);
  }

  void retry(bool syncs) {
    ASSERT_TRUE(die_after([&](Db& db) {
      EXPECT_CODE(db.get("large"), not_found);
      ASSERT_OK(db.put("large", value_));
      ASSERT_OK(db.put("later", "acknowledged"));
      if (!syncs) return;
      ASSERT_OK(db.sync());
    }));
  }

  void expect_everything(std::uint64_t count) {
    EXPECT_OK(detail::guarded([&] { require_sound(scratch_.path()); }));
    const Result<Db> db = open();
    ASSERT_OK(db);
    auto found = everything_in(*db);
    EXPECT_EQ(found.size(), count + 2);
    EXPECT_EQ(found["later"], "acknowledged");
    EXPECT_TRUE(found["large"] == value_);
  }

 private:
  /// " 0 1 2" and so on, so that a page of it can be found in the files.
  static std::string counting(std::size_t size_bytes) {
    std::string text;
    for (unsigned number = 0; text.size() < size_bytes; ++number) {
      text += " " + std::to_string(number);
    }
    return text.substr(0, size_bytes);
  }

  [[nodiscard]] Result<Db> open() const {
    return Db::open(scratch_.path(), {.medium = Medium::file});
  }

  /// Runs `work` in a process that then ends without closing the store.
  testing::AssertionResult die_after(const std::function<void(Db&)>& work) {
    std::optional<Db> db;
    return Child([&] { work(db.emplace(*open())); }).passes();
  }

  Scratch scratch_;
  std::string value_ = counting(100'000);
};

TEST_F(RetryOfATornValue, ThatWasSyncedLeavesAStoreThatOpens) {
  ASSERT_NO_FATAL_FAILURE(tear(60'000));
  ASSERT_NO_FATAL_FAILURE(retry(true));
  expect_everything(60'000);
}

TEST_F(RetryOfATornValue, ThatWasNotSyncedLosesNoLaterWriteToAKill) {
  ASSERT_NO_FATAL_FAILURE(tear(30'000));
  ASSERT_NO_FATAL_FAILURE(retry(false));
  expect_everything(30'000);
}

}  // namespace
}  // namespace mckv::test
