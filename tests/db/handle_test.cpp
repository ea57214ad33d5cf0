#include "support/data.h"

namespace mckv::test {
namespace {

TEST(Handles, ThoseThatOutliveTheirStoreGiveClosed) {
  const Scratch scratch;
  std::optional<Db> db = *Db::open(scratch.path());
  put_numbered(*db, 0, 10);
  ASSERT_OK(db->flush());
  const Snapshot snapshot = db->snapshot();
  Transaction transaction = db->begin();
  Cursor cursor = db->cursor();
  cursor.seek_first();
  db.reset();

  ASSERT_OK(Db::open(scratch.path())->erase_range({}));
  EXPECT_FALSE(cursor.valid());
  EXPECT_EQ(cursor.key(), "");
  cursor.next();
  cursor.seek_last();
  EXPECT_CODE(cursor.status(), closed);
  EXPECT_CODE(snapshot.get(numbered_key(0)), closed);
  EXPECT_CODE(snapshot.cursor().status(), closed);
  EXPECT_CODE(transaction.get(numbered_key(0)), closed);
  EXPECT_CODE(transaction.commit(), closed);
}

TEST(Handles, AClosedOrMovedFromOneGivesClosed) {
  const Scratch scratch;
  std::vector<Db> handles;
  handles.push_back(*Db::open(scratch.path()));
  handles.push_back(Db(std::move(handles[0])));
  ASSERT_OK(handles[1].close());
  for (Db& db : handles) {
    EXPECT_CODE(db.put("k", "v"), closed);
    EXPECT_CODE(db.put("k", std::string(mebibyte, 'v')), closed);
    EXPECT_CODE(db.get("k"), closed);
    EXPECT_CODE(db.multi_get(std::array<std::string_view, 1>{"k"}).at(0), closed);
    EXPECT_CODE(db.snapshot().get("k"), closed);
    EXPECT_CODE(db.begin().commit(), closed);
    EXPECT_CODE(db.sync(), closed);
    EXPECT_CODE(db.backup(scratch / "copy"), closed);
    EXPECT_CODE(db.graph(), closed);
    EXPECT_EQ(db.stats().nodes, 0U);
    EXPECT_OK(db.close());
  }
}

TEST(Handles, AViewStaysWholeWhileItsVisitorErasesTheValue) {
  const Scratch scratch;
  Db db = *Db::open(scratch.path(), {.root_bytes = min_root_bytes});
  ASSERT_OK(db.put("k", "the value"));
  ASSERT_OK(db.flush());
  EXPECT_OK(db.view("k", [&](std::string_view value) {
    EXPECT_OK(db.erase("k"));
    EXPECT_OK(db.compact());
    put_numbered(db, 0, 5000);
    EXPECT_EQ(value, "the value");
  }));
}

TEST(Handles, WhatAVisitorThrowsPassesThrough) {
  const Scratch scratch;
  Db db = *Db::open(scratch.path());
  ASSERT_OK(db.put("k", "v"));
  EXPECT_THROW(
      std::ignore = db.view("k", [](std::string_view) { throw std::domain_error("mine"); }),
      std::domain_error);
  EXPECT_OK(db.close());
}

TEST(Handles, AGetThatFailsLeavesTheStringAlone) {
  const Scratch scratch;
  std::string value = "before";
  EXPECT_CODE(Db::open(scratch.path())->get("absent", value), not_found);
  EXPECT_EQ(value, "before");
}

TEST(Handles, ACursorMaySeekToItsOwnKey) {
  const Scratch scratch;
  Db db = *Db::open(scratch.path());
  put_numbered(db, 0, 3);
  Cursor cursor = db.cursor();
  cursor.seek_last();
  ASSERT_OK(db.compact());
  cursor.seek(cursor.key());
  EXPECT_EQ(cursor.key(), numbered_key(2));
}

}  // namespace
}  // namespace mckv::test
