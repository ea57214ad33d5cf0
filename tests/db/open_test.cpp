#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <fcntl.h>

#include <fstream>
#include <sstream>

#include "base/hash.h"
#include "pool/pool_file.h"
#include "support/data.h"

namespace mckv::test {
namespace {

namespace fs = std::filesystem;

/// A hash of each file's bytes.
std::map<fs::path, std::uint64_t> fingerprint(const fs::path& directory) {
  std::map<fs::path, std::uint64_t> files;
  for (const auto& entry : fs::directory_iterator(directory)) {
    std::ostringstream bytes;
    bytes << std::ifstream(entry.path(), std::ios::binary).rdbuf();
    files[entry.path()] = detail::hash(bytes.view());
  }
  return files;
}

/// Changes the header of a store's first pool, and gives it a valid checksum.
template <class Change>
void rewrite_header(const fs::path& directory, const Change& change) {
  const detail::PoolFile pool({directory / detail::PoolFile::name(0), O_RDWR}, 0, true);
  auto header = detail::load<detail::RegionHeader>(pool.region().data);
  change(header);
  header.checksum =
      detail::hash(detail::bytes_of(header).substr(0, sizeof header - sizeof header.checksum));
  detail::store(pool.region().data, header);
}

TEST(Open, CreatesTheDirectoryAndItsParents) {
  const Scratch scratch;
  ASSERT_OK(Db::open(scratch / "a/b/store")->put("k", "v"));
  EXPECT_EQ(*Db::open(scratch / "a/b/store")->get("k"), "v");
}

TEST(Open, CreatesNothingUnlessAllowed) {
  const Scratch scratch;
  EXPECT_CODE(Db::open(scratch / "store", {.create_if_missing = false}), not_found);
  EXPECT_CODE(Db::open(scratch / "store", {.read_only = true}), not_found);
  EXPECT_CODE(Db::open(scratch / "store", {.root_bytes = min_root_bytes - 1}), invalid_argument);
  EXPECT_CODE(Db::open(scratch / "store", {.max_bytes = min_max_bytes - 1}), invalid_argument);
  EXPECT_TRUE(fs::is_empty(scratch.path()));
}

TEST(Open, LeavesADirectoryOfOtherFilesUntouched) {
  const Scratch scratch;
  std::ofstream(scratch / "notes.txt") << "mine";
  const auto before = fingerprint(scratch.path());
  const auto db = Db::open(scratch.path());
  EXPECT_CODE(db, invalid_argument);
  EXPECT_NE(db.status().message().find("notes.txt"), std::string::npos);
  EXPECT_CODE(Db::open(scratch / "notes.txt"), invalid_argument);
  EXPECT_EQ(fingerprint(scratch.path()), before);
}

TEST(Open, LeavesANewerFormatUntouched) {
  const Scratch scratch;
  ASSERT_OK(Db::open(scratch.path())->put("k", "v"));
  rewrite_header(scratch.path(), [](auto& header) { ++header.version; });
  const auto before = fingerprint(scratch.path());
  const auto db = Db::open(scratch.path());
  EXPECT_CODE(db, unsupported);
  EXPECT_NE(
      db.status().message().find(detail::concat("format version ", detail::format_version + 1)),
      std::string::npos);
  EXPECT_EQ(fingerprint(scratch.path()), before);

  rewrite_header(scratch.path(),
                 [](auto& header) { --header.version, header.features = 1U << 31; });
  EXPECT_CODE(Db::open(scratch.path()), unsupported);
}

TEST(Open, AFollowerStopsOnceANewerFormatIsWritten) {
  const Scratch scratch;
  Db writer = *Db::open(scratch.path());
  ASSERT_OK(writer.put("k", "v"));
  const Db follower = *Db::follow(scratch.path());
  ASSERT_OK(follower.get("k"));
  rewrite_header(scratch.path(), [](auto& header) { ++header.version; });
  ASSERT_OK(writer.flush());
  EXPECT_CODE(follower.get("k"), unsupported);
}

TEST(Open, AWriterExcludesEveryoneAndReadersExcludeWriters) {
  const Scratch scratch;
  Db writer = *Db::open(scratch.path());
  EXPECT_CODE(Db::open(scratch.path()), busy);
  EXPECT_CODE(Db::open(scratch.path(), {.read_only = true}), busy);
  ASSERT_OK(writer.close());

  const auto first = Db::open(scratch.path(), {.read_only = true});
  EXPECT_OK(first);
  EXPECT_OK(Db::open(scratch.path(), {.read_only = true}));
  EXPECT_CODE(Db::open(scratch.path()), busy);
}

TEST(Open, TheStoredShapeHolds) {
  const Scratch scratch;
  ASSERT_OK(Db::open(scratch.path(), {.shape = Shape::list}));
  EXPECT_EQ(Db::open(scratch.path(), {.shape = Shape::tree})->stats().shape, Shape::list);
}

TEST(ReadOnly, SeesTheLogAndChangesNoByte) {
  const Scratch scratch;
  {
    Db db = *Db::open(scratch.path());
    put_numbered(db, 0, 100);
    ASSERT_OK(db.flush());
    put_numbered(db, 100, 200);
  }
  const auto before = fingerprint(scratch.path());
  Db db = *Db::open(scratch.path(), {.read_only = true});
  EXPECT_EQ(everything_in(db).size(), 200U);
  EXPECT_CODE(db.put("k", "v"), unsupported);
  EXPECT_CODE(db.put("k", std::string(mebibyte, 'v')), unsupported);
  EXPECT_CODE(db.erase_range({}), unsupported);
  EXPECT_CODE(db.compare_exchange("k", std::nullopt, "v"), unsupported);
  EXPECT_CODE(db.flush(), unsupported);
  EXPECT_CODE(db.compact(), unsupported);
  EXPECT_OK(db.close());
  EXPECT_EQ(fingerprint(scratch.path()), before);
}

TEST(ReadOnly, NeedsNoWritePermission) {
  const Scratch scratch;
  ASSERT_OK(Db::open(scratch.path())->put("k", "v"));
  for (const auto& entry : fs::directory_iterator(scratch.path()))
    ::chmod(entry.path().c_str(), 0444);
  ::chmod(scratch.path().c_str(), 0555);
  const pid_t child = ::fork();
  if (child == 0) {
    constexpr uid_t nobody = 65534;  // Root may write anything.
    if (::getuid() == 0 && ::setuid(nobody) != 0) ::_exit(2);
    const bool as_expected = Db::open(scratch.path()).status().code() == Code::io_error &&
                             *Db::open(scratch.path(), {.read_only = true})->get("k") == "v";
    ::_exit(as_expected ? 0 : 1);
  }
  int outcome = -1;
  ::waitpid(child, &outcome, 0);
  ::chmod(scratch.path().c_str(), 0755);
  EXPECT_EQ(outcome, 0);
}

TEST(Backup, OpensBesideTheOriginalAndGoesItsOwnWay) {
  const Scratch scratch;
  Db db = *Db::open(scratch / "store", {.shape = Shape::differential});
  put_numbered(db, 0, 30'000);
  put_numbered(db, 30'000, 30'002, mebibyte);
  std::uint64_t last_done = 0;
  ASSERT_OK(db.backup(scratch / "copy", [&](std::uint64_t done, std::uint64_t total) {
    EXPECT_LE(std::exchange(last_done, done), done);
    EXPECT_LE(done, total);
  }));
  EXPECT_GT(last_done, 5 * mebibyte);

  Db copy = *Db::open(scratch / "copy");
  EXPECT_TRUE(everything_in(copy) == everything_in(db));
  EXPECT_EQ(copy.stats().shape, Shape::differential);
  ASSERT_OK(copy.put("only", "here"));
  EXPECT_CODE(db.get("only"), not_found);
}

TEST(Backup, OneThatFailsLeavesItsDirectoryEmpty) {
  const Scratch scratch;
  Db db = *Db::open(scratch / "store");
  const auto give_up = [](std::uint64_t, std::uint64_t) { throw std::runtime_error("no"); };
  ASSERT_OK(db.put("k", std::string(2 * mebibyte, 'v')));
  EXPECT_CODE(db.backup(scratch / "copy", give_up), io_error);
  EXPECT_TRUE(fs::is_empty(scratch / "copy"));
  EXPECT_OK(db.backup(scratch / "copy"));
}

TEST(Backup, RefusesADirectoryThatIsInUse) {
  const Scratch scratch;
  ASSERT_OK(Db::open(scratch / "other")->put("k", "v"));
  const auto before = fingerprint(scratch / "other");
  const Db db = *Db::open(scratch / "store");
  EXPECT_CODE(db.backup(scratch / "other"), invalid_argument);
  EXPECT_FALSE(db.backup(scratch / "store").ok());
  EXPECT_EQ(fingerprint(scratch / "other"), before);
}

}  // namespace
}  // namespace mckv::test
