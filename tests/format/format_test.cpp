// Stores that released versions wrote must open, whole, in every later one.
//
// An archive here is never changed, and neither is `write_history`, which says what each holds. A
// release with a new format adds an archive: run this program with MCKV_WRITE_FIXTURE=NAME.tar.xz.
#include <libpmemobj.h>

#include <memory>

#include "db/testing.h"
#include "support/data.h"

namespace mckv::test {
namespace {

namespace fs = std::filesystem;

using Contents = std::map<std::string, std::string>;
using Pool = std::unique_ptr<PMEMobjpool, decltype(&pmemobj_close)>;

const std::map<std::string, Shape> shapes = {
    {"tree", Shape::tree}, {"list", Shape::list}, {"differential", Shape::differential}};

/// Leaves every kind of record both in runs and in the log, with copies that a snapshot kept.
Contents write_history(Db& db) {
  Contents contents;
  std::optional<Snapshot> snapshot;
  for (std::uint64_t round = 0; round < 6; ++round) {
    EXPECT_OK(db.flush());
    while (detail::run_one_job(db)) {
    }
    if (round == 2) snapshot = db.snapshot();
    Batch batch;
    const auto put = [&](const std::string& key, const std::string& value) {
      batch.put(key, contents[key] = value);
    };
    for (std::uint64_t number = round; number < 900; number += 1 + round % 3) {
      put(numbered_key(number), numbered_value(number + round, number % 50));
    }
    put(std::string(round, '\0'), "nul");
    put(std::string(round + 1, '\xfe'), numbered_value(round, 65'533 + round));
    put("\xff\xff", "past the last");
    batch.erase(numbered_key(7 * round));
    contents.erase(numbered_key(7 * round));
    for (const Range& range : {Range{numbered_key(100 * round), numbered_key(100 * round + 30)},
                               Range{"\xff", std::nullopt}}) {
      batch.erase_range(range);
      std::erase_if(contents, [&](const auto& entry) { return range.contains(entry.first); });
    }
    EXPECT_OK(db.write(batch));
  }
  EXPECT_OK(db.close());
  return contents;
}

Result<Db> attach_to(const Pool& pool) {
  return Db::attach(
      pool.get(), static_cast<PMEMoid*>(pmemobj_direct(pmemobj_root(pool.get(), sizeof(PMEMoid)))));
}

/// A store of each shape, and one inside an application's pool. They all hold the same.
Contents write_stores(const fs::path& directory) {
  for (const auto& [name, shape] : shapes) {
    Db db = *detail::open_tuned(
        directory / name,
        {.medium = shape == Shape::list ? Medium::file : Medium::pmem, .shape = shape},
        {.workers = detail::Workers::none, .root_bytes = 8 * kibibyte, .max_edges = 3});
    write_history(db);
  }
  const Pool pool(pmemobj_create((directory / "attached").c_str(), "app", 16 * mebibyte, 0644),
                  pmemobj_close);
  Db db = *attach_to(pool);
  return write_history(db);
}

void run_tar(const fs::path& archive, const fs::path& directory, const std::string& arguments) {
  // The paths go by the environment, so that the shell never reads them.
  ::setenv("MCKV_ARCHIVE", fs::absolute(archive).c_str(), 1);
  ::setenv("MCKV_DIRECTORY", directory.c_str(), 1);
  ASSERT_EQ(std::system((R"(tar -J -f "$MCKV_ARCHIVE" -C "$MCKV_DIRECTORY" )" + arguments).c_str()),
            0);
}

void expect_whole_and_writable(Db db, Contents contents) {
  EXPECT_TRUE(everything_in(db) == contents);
  for (const auto& [key, value] : contents) ASSERT_TRUE(*db.get(key) == value);
  ASSERT_OK(db.put("new", contents["new"] = "value"));
  ASSERT_OK(db.compact());
  EXPECT_TRUE(everything_in(db) == contents);
}

TEST(Format, StoresOfEveryReleaseOpenWhole) {
  const Scratch fresh;
  const Contents contents = write_stores(fresh.path());
  if (const char* archive = std::getenv("MCKV_WRITE_FIXTURE")) {
    run_tar(archive, fresh.path(),
            "--create --sparse --sort=name --owner=0 --group=0 --numeric-owner .");
  }
  for (const char* archive : {"version_1.tar.xz"}) {
    const Scratch old;
    run_tar(fs::path(MCKV_FIXTURES) / archive, old.path(), "--extract --no-same-owner");
    for (const auto& [name, shape] : shapes) {
      SCOPED_TRACE(archive + (": " + name));
      EXPECT_TRUE(check(old / name)->ok());
      Db db = *Db::open(old / name, {.create_if_missing = false});
      EXPECT_EQ(db.stats().shape, shape);
      expect_whole_and_writable(std::move(db), contents);
    }
    const Pool pool(pmemobj_open((old / "attached").c_str(), "app"), pmemobj_close);
    expect_whole_and_writable(*attach_to(pool), contents);
  }
}

}  // namespace
}  // namespace mckv::test
