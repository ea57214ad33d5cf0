#include "crash/script.h"
#include "crash/subject.h"
#include "support/child.h"
#include "support/data.h"

namespace mckv::test {
namespace {

TEST(Fork, AChildGetsAnErrorFromEachHandleOfItsParentAndHarmsNothing) {
  const Scratch scratch;
  const std::filesystem::path directory = scratch / "store";
  std::optional<Db> db = *Db::open(directory, {.root_bytes = min_root_bytes});
  put_numbered(*db, 0, 3000);
  ASSERT_OK(db->put("large", std::string(mebibyte, 'v')));
  std::optional<Snapshot> snapshot = db->snapshot();
  std::optional<Transaction> transaction = db->begin();
  std::optional<Cursor> cursor = db->cursor();
  cursor->seek_first();
  // The cursor and the snapshot are now all that keeps the old pages from being freed.
  const Digest before = Model(*snapshot).digest();
  put_numbered(*db, 0, 3000, 50);
  ASSERT_OK(db->compact());
  const Digest after = Model(*db).digest();

  ASSERT_TRUE(Child([&] {
                Batch batch;
                batch.put("k", "v");
                transaction->put("k", "v");
                cursor->next();
                for (const Status& status :
                     {db->put("k", "v"), db->put("k", std::string(mebibyte, 'v')), db->erase("k"),
                      db->erase_range({}), db->write(batch), db->compare_exchange("k", {}, "v"),
                      db->get("k").status(), db->snapshot().get("k").status(), db->sync(),
                      db->flush(), db->compact(), db->backup(scratch / "copy"),
                      db->graph().status(), db->cursor().status(), cursor->status(),
                      snapshot->get("k").status(), transaction->get("k").status(),
                      transaction->commit(), db->close()}) {
                  EXPECT_CODE(status, unsupported);
                }
                EXPECT_CODE(Db::open(directory), busy);
                cursor.reset();
                transaction.reset();
                snapshot.reset();
                db.reset();
              }).passes());

  EXPECT_CODE(Db::open(directory), busy);
  EXPECT_EQ(Model(*snapshot).digest(), before);
  EXPECT_EQ(Model(*db).digest(), after);
  ASSERT_OK(db->close());
  EXPECT_TRUE(require_sound(directory));
  EXPECT_EQ(Model(*Db::open(directory)).digest(), after);
}

TEST(Fork, AChildThatLivesOnDoesNotKeepItsParentsLock) {
  const Scratch scratch;
  Db db = *Db::open(scratch.path());
  const Child idle([] { ::pause(); });
  ASSERT_OK(db.close());
  EXPECT_OK(Db::open(scratch.path()));
}

TEST(Fork, AChildMayOpenAStoreOfItsOwn) {
  const Scratch scratch;
  Db db = *Db::open(scratch / "parent", {.root_bytes = min_root_bytes});
  put_numbered(db, 0, 3000);
  EXPECT_TRUE(Child([&] {
                Db own = *Db::open(scratch / "child", {.root_bytes = min_root_bytes});
                put_numbered(own, 0, 3000);
                EXPECT_OK(own.compact());
                EXPECT_EQ(everything_in(own).size(), 3000U);
              }).passes());
}

}  // namespace
}  // namespace mckv::test
