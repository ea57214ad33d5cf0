#include "support/data.h"

namespace mckv::test {
namespace {

class Cursors : public testing::Test {
 protected:
  void SetUp() override {
    for (const char* key : {"a", "b", "c"}) ASSERT_OK(db_.put(key, key));
  }

  static std::string walk(Cursor& cursor) {
    std::string rows;
    for (const auto [key, value] : cursor) rows.append(key).append(value);
    return rows;
  }

  Scratch scratch_;
  Db db_ = *Db::open(scratch_.path());
};

TEST_F(Cursors, ARangeForYieldsNothingAfterASeekThatFoundNothing) {
  Cursor cursor = db_.cursor();
  cursor.seek("d");
  EXPECT_EQ(walk(cursor), "");
  cursor.seek_for_prev("A");
  EXPECT_EQ(walk(cursor), "");
  cursor.seek("b");
  EXPECT_EQ(walk(cursor), "bbcc");
}

TEST_F(Cursors, ARangeForStartsOverOnOneThatIsNewOrHasBeenWalkedToItsEnd) {
  Cursor cursor = db_.cursor();
  EXPECT_EQ(walk(cursor), "aabbcc");
  EXPECT_EQ(walk(cursor), "aabbcc");
}

TEST_F(Cursors, KeysHaveNoValues) {
  const Snapshot before = db_.snapshot();
  ASSERT_OK(db_.put("d", std::string(mebibyte, 'v')));
  Cursor present = db_.keys({"b", std::nullopt});
  Cursor past = before.keys();
  EXPECT_EQ(walk(present), "bcd");
  EXPECT_EQ(walk(past), "abc");
}

}  // namespace
}  // namespace mckv::test
