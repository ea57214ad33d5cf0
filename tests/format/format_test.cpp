// Stores that released versions wrote must open, whole, in every later one.
//
// An archive here is never changed, and neither is what `write_history` and `prose` put in it. A
// release with a new format adds an archive: run this program with MCKV_WRITE_FIXTURE=NAME.tar.xz.
#include <libpmemobj.h>
#include <mckv/key.h>

#include <memory>

#include "base/error.h"
#include "db/testing.h"
#include "os/file_lock.h"
#include "pool/region.h"
#include "support/data.h"
#include "support/prose.h"

namespace mckv::test {
namespace {

namespace fs = std::filesystem;

using Contents = std::map<std::string, std::string>;
using Pool = std::unique_ptr<PMEMobjpool, decltype(&pmemobj_close)>;

const std::map<std::string, Shape> shapes = {
    {"tree", Shape::tree}, {"list", Shape::list}, {"differential", Shape::differential}};

const Time far_future = Time() + std::chrono::years(250);

/// What version 2 adds. A keyspace has the round's number, and that of round 1 is dropped.
void add_keyspaces(Db& db, std::uint64_t round, Batch& batch) {
  const Keyspace keyspace = *db.keyspace(numbered_key(round));
  batch.put(keyspace, pack("lasting", -1, round), "value");
  batch.put(keyspace, "expiring", numbered_value(round, round % 2 * 70'000), far_future);
  batch.put(keyspace, "expired", "value", Time() + std::chrono::years(1));
  if (round != 5) return;
  EXPECT_OK(db.drop_keyspace(numbered_key(1)));
}

void expect_keyspaces(const Db& db, unsigned version) {
  std::vector<std::string> names;
  for (const std::uint64_t round : {0U, 2U, 3U, 4U, 5U}) {
    const Keyspace keyspace = *db.find_keyspace(names.emplace_back(numbered_key(round)));
    EXPECT_TRUE(everything_in(keyspace) ==
                (Contents{{pack("lasting", -1, round), "value"},
                          {"expiring", numbered_value(round, round % 2 * 70'000)}}));
    EXPECT_EQ(*keyspace.expiry("expiring"), far_future);
  }
  if (version >= 3) names.insert(names.end(), {"packed", "packed bare"});
  EXPECT_EQ(*db.keyspaces(), names);
}

/// What version 3 adds: one keyspace with a dictionary and a packed large value, and one with
/// neither.
Contents packed_contents(std::size_t count) {
  Contents contents;
  for (std::uint64_t number = 0; number < count; ++number)
    contents[numbered_key(number)] = prose(number, number == 99 ? 70'000 : 150);
  return contents;
}
const std::map<std::string, std::size_t> packed_keyspaces = {{"packed", 1200}, {"packed bare", 30}};

void add_packed_keyspaces(Db& db) {
  for (const auto& [name, count] : packed_keyspaces) {
    const Keyspace keyspace = *db.keyspace(name);
    EXPECT_OK(keyspace.set_compression(Compression::zstd));
    for (const auto& [key, value] : packed_contents(count)) EXPECT_OK(keyspace.put(key, value));
  }
  EXPECT_OK(db.compact());
}

void expect_packed_keyspaces(const Db& db) {
  for (const auto& [name, count] : packed_keyspaces) {
    const Keyspace keyspace = *db.find_keyspace(name);
    EXPECT_TRUE(everything_in(keyspace) == packed_contents(count));
    EXPECT_EQ(*keyspace.compression(), Compression::zstd);
    EXPECT_LT(keyspace.footprint()->stored_bytes, keyspace.footprint()->raw_bytes);
  }
}

/// Leaves every kind of record both in runs and in the log, with copies that a snapshot kept.
Contents write_history(Db& db, unsigned version) {
  Contents contents;
  std::optional<Snapshot> snapshot;
  if (version >= 3) add_packed_keyspaces(db);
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
    if (version >= 2) add_keyspaces(db, round, batch);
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
        {.workers = detail::Workers::none,
         .root_bytes = 8 * kibibyte,
         .max_edges = 3,
         .least_trained_bytes = 12 * kibibyte});
    write_history(db, detail::format_version);
  }
  const Pool pool(pmemobj_create((directory / "attached").c_str(), "app", 16 * mebibyte, 0644),
                  pmemobj_close);
  Db db = *attach_to(pool);
  return write_history(db, detail::format_version);
}

void run_tar(const fs::path& archive, const fs::path& directory, const std::string& arguments) {
  // The paths go by the environment, so that the shell never reads them.
  ::setenv("MCKV_ARCHIVE", fs::absolute(archive).c_str(), 1);
  ::setenv("MCKV_DIRECTORY", directory.c_str(), 1);
  ASSERT_EQ(std::system((R"(tar -J -f "$MCKV_ARCHIVE" -C "$MCKV_DIRECTORY" )" + arguments).c_str()),
            0);
}

void expect_whole(const Db& db, const Contents& contents, unsigned version) {
  EXPECT_TRUE(everything_in(db) == contents);
  for (const auto& [key, value] : contents) ASSERT_TRUE(*db.get(key) == value);
  if (version >= 2) expect_keyspaces(db, version);
  if (version >= 3) expect_packed_keyspaces(db);
}

void unpack_fixture(unsigned version, const fs::path& directory) {
  run_tar(fs::path(MCKV_FIXTURES) / detail::concat("version_", version, ".tar.xz"), directory,
          "--extract --no-same-owner");
}

void expect_whole_and_writable(Db db, Contents contents, unsigned version) {
  expect_whole(db, contents, version);
  ASSERT_OK(db.put("new", contents["new"] = "value"));
  ASSERT_OK(db.compact());
  expect_whole(db, contents, version);
}

TEST(Format, StoresOfEveryReleaseOpenWhole) {
  const Scratch fresh;
  const Contents contents = write_stores(fresh.path());
  if (const char* archive = std::getenv("MCKV_WRITE_FIXTURE")) {
    run_tar(archive, fresh.path(),
            "--create --sparse --sort=name --owner=0 --group=0 --numeric-owner .");
  }
  for (unsigned version = 1; version <= detail::format_version; ++version) {
    const Scratch old;
    unpack_fixture(version, old.path());
    for (const auto& [name, shape] : shapes) {
      SCOPED_TRACE(detail::concat("version ", version, ": ", name));
      EXPECT_TRUE(check(old / name)->ok());
      expect_whole(*Db::follow(old / name), contents, version);
      Db db = *Db::open(old / name, {.create_if_missing = false});
      EXPECT_EQ(db.stats().shape, shape);
      expect_whole_and_writable(std::move(db), contents, version);
    }
    const Pool pool(pmemobj_open((old / "attached").c_str(), "app"), pmemobj_close);
    expect_whole_and_writable(*attach_to(pool), contents, version);
  }
}

TEST(Format, AFollowerKeepsTheFirstReleaseOutAndCarriesOnThroughTheUpgrade) {
  const Scratch old;
  unpack_fixture(1, old.path());
  const auto lock_as_its_writer = [&] {
    return detail::FileLock(detail::File(old / "tree", O_RDONLY), ".",
                            detail::FileLock::Kind::whole_file, true);
  };
  {
    const detail::FileLock writer = lock_as_its_writer();
    EXPECT_CODE(Db::follow(old / "tree"), busy);
  }
  const Db follower = *Db::follow(old / "tree");
  EXPECT_TRUE(detail::fails_with(Code::busy, lock_as_its_writer));
  const Snapshot before = follower.snapshot();
  const Contents contents = everything_in(before);

  Db db = *Db::open(old / "tree");
  ASSERT_OK(db.erase_range({}));
  ASSERT_OK(db.compact());
  put_numbered(db, 0, 20'000);
  EXPECT_EQ(everything_in(follower).size(), 20'000U);
  EXPECT_TRUE(everything_in(before) == contents);
}

}  // namespace
}  // namespace mckv::test
