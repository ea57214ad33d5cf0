// Damage to the files themselves, and the promises of the calls.
#include <cerrno>
#include <csignal>

#include "patient.h"

namespace {

/// Reads that touch this offset of any file fail, as those of a bad sector do.
std::optional<std::size_t> bad_sector;

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): the linker's names for a wrapped function
extern "C" ssize_t __real_pread(int descriptor, void* to, std::size_t size_bytes, off_t offset);
extern "C" ssize_t __wrap_pread(int descriptor, void* to, std::size_t size_bytes, off_t offset) {
  if (!bad_sector || *bad_sector - static_cast<std::size_t>(offset) >= size_bytes) {
    return __real_pread(descriptor, to, size_bytes, offset);
  }
  errno = EIO;
  return -1;
}
// NOLINTEND(readability-identifier-naming)

namespace mckv::test {
namespace {

namespace fs = std::filesystem;
using detail::PoolFile;

constexpr const char* first_pool = "pool-0000.mckv";
/// Enough for three pools.
constexpr Recipe three_pools{
    .keys = 3500, .changes = 0, .value_bytes = 16'000, .root_bytes = 4 * mebibyte};

TEST(Files, ASoundStoreHasNoFaultAndIsCopiedWhole) {
  for (const Shape shape : {Shape::tree, Shape::list, Shape::differential}) {
    const Patient patient({.large_values = 4, .options = {.shape = shape}});
    const auto report = recover(patient.path(), patient.beside("new")).value();
    EXPECT_EQ(describe(report.found), "");
    EXPECT_TRUE(report.lost.empty() && report.stale.empty());
    EXPECT_EQ(report.found.used_bytes,
              Db::open(patient.path(), {.read_only = true})->stats().used_bytes);
    EXPECT_TRUE(check(patient.beside("new")).value().ok());
    const Db copy = Db::open(patient.beside("new")).value();
    EXPECT_EQ(copy.stats().shape, shape);
    EXPECT_EQ(everything_in(copy), patient.specimen().contents());
  }
}

TEST(Files, PmdksMetadataIsNotNeeded) {
  Patient patient;
  patient.scramble({first_pool, 0, PoolFile::region_offset});
  EXPECT_EQ(patient.read_everything(), 0U);
  const auto [report, cost] = patient.salvage();
  EXPECT_TRUE(says(report.found, "pool-0000.mckv at 0: PMDK's header is damaged"));
  EXPECT_EQ(cost, 0U);
}

TEST(Files, APoolsHeaderIsNotNeededForASalvage) {
  Patient patient;
  patient.scramble({first_pool, PoolFile::region_offset, 64});
  EXPECT_CODE(Db::open(patient.path()), corruption);
  const auto [report, cost] = patient.salvage();
  EXPECT_TRUE(says(report.found, "the pool's header is damaged"));
  EXPECT_EQ(cost, 0U);
  EXPECT_TRUE(report.lost.empty());
}

TEST(Files, ASalvageNeedsNoMetadataAndFillsNoHole) {
  for (const char* parent : {"/dev/shm", "/tmp"}) {
    Patient patient({}, parent);
    patient.scramble({first_pool, 0, PoolFile::region_offset + 2 * detail::page_bytes});
    for (const Part part : {Part::catalog, Part::index}) {
      for (const Place& place : patient.places(part)) patient.scramble(place);
    }
    const auto before = patient.fingerprint();
    EXPECT_GE(patient.salvage().report.keys, patient.specimen().contents().size());
    EXPECT_EQ(patient.fingerprint(), before);
  }
}

TEST(Files, AHoleWhereRecordsWereIsDamageAndStaysAHole) {
  const Patient patient;
  const Place& chunk = patient.places(Part::chunk).front();
  detail::File(patient.path() / chunk.file, O_RDWR).punch(chunk.offset, detail::page_bytes);
  const auto before = patient.fingerprint();
  EXPECT_TRUE(says(patient.salvage().report.found, "records of a run are damaged"));
  EXPECT_EQ(patient.fingerprint(), before);
}

TEST(Files, APageThatTheDeviceWillNotReadIsDamage) {
  const Patient patient;
  bad_sector = patient.places(Part::chunk).front().offset;
  const auto [report, cost] = patient.salvage();
  bad_sector.reset();
  EXPECT_TRUE(says(report.found, "records of a run are damaged"));
  EXPECT_TRUE(says(report.found, "the device cannot read 4096 bytes"));
  EXPECT_LT(cost, 64U);
}

TEST(Files, AnUnreadablePageOfALogIsNoTornTail) {
  Patient patient({.changes = 0, .root_bytes = mebibyte, .options = {.medium = Medium::file}});
  Anatomy(*detail::open_directory_storage(patient.path(), {})).logs().at(0).set_watermark(0);
  bad_sector = patient.places(Part::log).at(1).offset + 2 * detail::page_bytes;
  const auto [report, cost] = patient.salvage();
  bad_sector.reset();
  EXPECT_TRUE(says(report.found, "the log is damaged"));
  EXPECT_LT(cost, 100U);
}

/// A file that is cut short under its mapping raises SIGBUS, as a poisoned line does.
TEST(Files, APageThatFailsAtAnyMomentOfASalvageCostsOnlyWhatIsReported) {
  const auto handler = std::signal(SIGBUS, SIG_IGN);
  bool met_a_signal = false;
  for (std::size_t moment = 0, reports = 1; moment < reports; moment += 5) {
    const Patient patient;
    std::vector<std::size_t> chunks;
    for (const Place& place : patient.places(Part::chunk)) chunks.push_back(place.offset);
    reports = 0;
    const RecoveryReport report =
        *recover(patient.path(), patient.beside("new"), [&](std::uint64_t, std::uint64_t) {
          if (reports++ == moment)
            fs::resize_file(patient.path() / first_pool, std::ranges::max(chunks));
        });
    std::size_t cost = 0;
    ASSERT_EQ(patient.specimen().judge_salvage(everything_in(*Db::open(patient.beside("new"))),
                                               report, cost),
              "")
        << moment;
    met_a_signal |= static_cast<bool>(says(report.found, "the device cannot read"));
  }
  EXPECT_TRUE(met_a_signal);
  EXPECT_EQ(std::signal(SIGBUS, handler), SIG_IGN);
}

TEST(FilesDeathTest, ASigbusOfTheApplicationsOwnIsPassedOn) {
  const Patient patient;
  const auto check_with_a_signal = [&] {
    std::signal(SIGBUS, [](int) { ::_exit(7); });
    int reports = 0;
    std::ignore = check(patient.path(), [&](std::uint64_t, std::uint64_t) {
      if (++reports == 2) std::raise(SIGBUS);
    });
  };
  EXPECT_EXIT(check_with_a_signal(), testing::ExitedWithCode(7), "");
}

TEST(Files, ATruncatedPoolGivesWhatIsLeftOfIt) {
  const Patient patient({.keys = 5000, .changes = 2000, .root_bytes = 32 * kibibyte});
  std::vector<std::size_t> chunks;
  for (const Place& place : patient.places(Part::chunk)) chunks.push_back(place.offset + 1001);
  std::ranges::sort(chunks);
  for (const std::size_t size_bytes :
       {31 * mebibyte, chunks.back(), chunks[chunks.size() / 2], PoolFile::region_offset + 100,
        PoolFile::region_offset + 10, kibibyte, std::size_t{0}}) {
    SCOPED_TRACE(size_bytes);
    fs::resize_file(patient.path() / first_pool, size_bytes);
    EXPECT_CODE(Db::open(patient.path()), corruption);
    const auto [report, cost] = patient.salvage();
    EXPECT_TRUE(says(report.found, detail::concat(size_bytes, ": the file is truncated")));
    EXPECT_TRUE(size_bytes != 31 * mebibyte || cost == 0);
    EXPECT_EQ(report.keys != 0, size_bytes > chunks.front());
  }
}

TEST(Files, APoolThatHasGrownCostsNoKey) {
  const Patient patient;
  fs::resize_file(patient.path() / first_pool, 33 * mebibyte + 1);
  const auto [report, cost] = patient.salvage();
  EXPECT_TRUE(says(report.found, "longer than it should be"));
  EXPECT_EQ(cost, 0U);
}

TEST(Files, AMissingOrForeignPoolCostsOnlyWhatItHeld) {
  const Patient patient(three_pools);
  const Patient other;
  ASSERT_TRUE(fs::exists(patient.path() / PoolFile::name(2)));
  for (std::size_t number = 0; number < 3; ++number) {
    SCOPED_TRACE(number);
    const fs::path pool = patient.path() / PoolFile::name(number);
    fs::rename(pool, patient.beside("aside"));
    EXPECT_CODE(Db::open(patient.path()), corruption);
    const auto [report, cost] = patient.salvage();
    EXPECT_TRUE(says(report.found, PoolFile::name(number) + " at 0: the file is missing"));
    EXPECT_LT(cost, 28 * mebibyte / three_pools.value_bytes);

    fs::create_hard_link(other.path() / first_pool, pool);
    const auto foreign = patient.salvage();
    EXPECT_TRUE(says(foreign.report.found, "belongs to another store"));
    EXPECT_EQ(foreign.cost, cost);
    fs::rename(patient.beside("aside"), pool);
  }
}

TEST(Files, ARenamedPoolIsNamed) {
  const Patient patient;
  fs::rename(patient.path() / first_pool, patient.path() / PoolFile::name(1000));
  EXPECT_TRUE(says(check(patient.path()).value(), "should be called pool-0000.mckv"));
}

TEST(Files, SomethingElseInAPoolsPlaceIsAFault) {
  const Scratch scratch;
  ASSERT_EQ(::mkfifo((scratch / first_pool).c_str(), 0600), 0);
  fs::create_directory(scratch / PoolFile::name(1));
  EXPECT_TRUE(says(check(scratch.path()).value(), "pool-0001.mckv at 0"));
}

TEST(Calls, TheyRefuseWhatTheyCannotDoAndChangeNothing) {
  const Patient patient;
  const auto before = patient.fingerprint();
  EXPECT_CODE(check(patient.beside("absent")), not_found);
  EXPECT_CODE(recover(patient.beside("absent"), patient.beside("new")), not_found);
  EXPECT_FALSE(fs::exists(patient.beside("absent")) || fs::exists(patient.beside("new")));

  fs::create_directory_symlink(patient.path(), patient.beside("link"));
  for (const fs::path& into : {patient.path(), patient.path() / "", patient.path() / "new",
                               patient.beside("link") / "new", patient.beside("")}) {
    EXPECT_CODE(recover(patient.path(), into), invalid_argument) << into;
  }
  EXPECT_EQ(patient.fingerprint(), before);

  const Db writer = Db::open(patient.path()).value();
  EXPECT_TRUE(check(patient.path())->ok());
  EXPECT_CODE(recover(patient.path(), patient.beside("new")), busy);
}

TEST(Calls, ANewerFormatIsNotTakenForDamage) {
  Patient patient;
  const Place place{first_pool, PoolFile::region_offset, sizeof(detail::RegionHeader)};
  auto header = detail::load<detail::RegionHeader>(patient.read(place).data());
  ++header.version;
  header.checksum = detail::hash(detail::bytes_of(header).substr(0, 56));
  patient.write(place, std::string(detail::bytes_of(header)));
  EXPECT_CODE(check(patient.path()), unsupported);
  EXPECT_CODE(recover(patient.path(), patient.beside("new")), unsupported);
}

TEST(Calls, ProgressRisesToItsTotal) {
  const Patient patient;
  std::vector<std::uint64_t> left;
  ASSERT_OK(
      recover(patient.path(), patient.beside("new"),
              [&](std::uint64_t done, std::uint64_t total) { left.push_back(total - done); }));
  EXPECT_TRUE(std::ranges::is_sorted(left, std::greater()));
  EXPECT_GT(left.front(), 0U);
  EXPECT_EQ(left.back(), 0U);
}

}  // namespace
}  // namespace mckv::test
