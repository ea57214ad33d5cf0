// Damage in the log, against the torn tail that a crash leaves.
#include "fuzz/seal.h"
#include "patient.h"

namespace mckv::test {
namespace {

/// A store that is all in one log.
class Log : public testing::TestWithParam<Medium> {
 protected:
  static constexpr std::size_t record_bytes = detail::record_bytes(11, 40);

  [[nodiscard]] Place header() const { return patient_.places(Part::log).at(0); }
  [[nodiscard]] Place records() const { return patient_.places(Part::log).at(1); }
  [[nodiscard]] Place last_record() const {
    return records().part(records().size_bytes - record_bytes, record_bytes);
  }

  /// As a crash may: the watermark is never flushed.
  void lower_watermark(std::size_t durable_bytes) {
    const auto storage = detail::open_directory_storage(patient_.path(), {});
    Anatomy(*storage).logs().at(0).set_watermark(durable_bytes);
  }

  Patient patient_{{.changes = 0, .root_bytes = mebibyte, .options = {.medium = GetParam()}}};
};
INSTANTIATE_TEST_SUITE_P(Media, Log, testing::Values(Medium::pmem, Medium::file),
                         [](const auto& medium) {
                           return medium.param == Medium::pmem ? "pmem" : "file";
                         });

TEST_P(Log, RecoveryReplaysItIntoRuns) {
  const auto report = recover(patient_.path()).value();
  EXPECT_TRUE(report.found.ok() && !report.found.torn_tail);
  EXPECT_GT(report.found.log_records, 600U);
  EXPECT_EQ(report.keys, patient_.specimen().contents().size());
  EXPECT_EQ(check(patient_.path()).value().log_records, 0U);
  EXPECT_EQ(patient_.read_everything(), 0U);
}

TEST_P(Log, ATornBatchIsNoFaultAndIsDroppedWhole) {
  const std::uint64_t whole = check(patient_.path()).value().log_records;
  lower_watermark(100 * record_bytes);
  patient_.scramble(last_record().part(20, 8));

  const auto salvaged = recover(patient_.path(), patient_.beside("new")).value();
  EXPECT_TRUE(salvaged.found.ok() && salvaged.found.torn_tail) << describe(salvaged.found);
  EXPECT_LE(salvaged.found.log_records, whole - 2);
  EXPECT_TRUE(salvaged.lost.empty() && salvaged.stale.empty());
  EXPECT_EQ(everything_in(Db::open(patient_.beside("new")).value()),
            everything_in(Db::open(patient_.path()).value()));
}

TEST_P(Log, TheSameBytesAreDamageOnceTheyWereDurable) {
  patient_.scramble(last_record().part(20, 8));
  EXPECT_CODE(Db::open(patient_.path()), corruption);
  const auto [report, cost] = patient_.salvage();
  EXPECT_TRUE(says(report.found, "the log is damaged"));
  EXPECT_FALSE(report.found.torn_tail);
  EXPECT_EQ(cost, 1U);
}

TEST_P(Log, DamageInTheMiddleCostsNoLaterWrite) {
  const Place place = records().part(300 * record_bytes, record_bytes);
  patient_.wipe(place);
  EXPECT_CODE(Db::open(patient_.path()), corruption);
  const auto [report, cost] = patient_.salvage();
  ASSERT_EQ(report.found.faults.size(), 1U);
  EXPECT_EQ(report.found.faults[0].offset, place.offset);
  EXPECT_EQ(cost, 1U);
}

TEST_P(Log, AboveTheWatermarkALaterWriteProvesDamageOnlyIfWritesAreFenced) {
  lower_watermark(100 * record_bytes);
  patient_.scramble(records().part(300 * record_bytes, 8));
  const CheckReport report = check(patient_.path()).value();
  // The kernel writes a file's pages back in any order.
  const bool fenced = GetParam() == Medium::pmem;
  EXPECT_EQ(report.ok(), !fenced);
  EXPECT_EQ(report.torn_tail, !fenced);
  EXPECT_EQ(Db::open(patient_.path(), {.read_only = true}).ok(), !fenced);
  if (fenced) {
    EXPECT_EQ(patient_.salvage().cost, 1U);
  } else {
    EXPECT_EQ(report.log_records, 300U);
  }
}

TEST_P(Log, AnIntactRecordThatIsOutOfPlaceInItsWriteEndsItForCheckAsForAnOpen) {
  lower_watermark(100 * record_bytes);
  {
    const auto storage = detail::open_directory_storage(patient_.path(), {});
    const Anatomy anatomy(*storage);
    const std::string_view records = anatomy.spans(Part::log).at(1);
    char* const last = writable(records.data() + records.size() - record_bytes);
    auto header = detail::load<detail::RecordHeader>(last);
    header.stamp ^= detail::RecordHeader::begins_write;
    detail::store(last, header);
    seal_records(records, 0,
                 [&](std::size_t at) { return detail::salt(anatomy.logs()[0].id(), at); });
  }
  const RecoveryReport report = recover(patient_.path(), patient_.beside("new")).value();
  // It now starts a write, and where writes are fenced that proves the one before it damaged.
  ASSERT_EQ(report.found.ok(), GetParam() == Medium::file);
  ASSERT_EQ(Db::open(patient_.path(), {.read_only = true}).ok(), report.found.ok());
  if (!report.found.ok()) return;
  EXPECT_EQ(everything_in(Db::open(patient_.beside("new")).value()),
            everything_in(Db::open(patient_.path()).value()));
}

TEST_P(Log, AWipedLogIsNotTakenForAnEmptyOne) {
  patient_.wipe(header());
  patient_.wipe(records());
  EXPECT_CODE(Db::open(patient_.path()), corruption);
  EXPECT_EQ(patient_.salvage().report.lost, std::vector{Range{}});
}

TEST_P(Log, ALostHeaderCostsNoKey) {
  patient_.scramble(header());
  const auto [report, cost] = patient_.salvage();
  EXPECT_TRUE(says(report.found, "the header of a log is damaged"));
  EXPECT_EQ(cost, 0U);
}

TEST_P(Log, ItIsFoundWithNeitherTheCatalogNorItsListOfExtents) {
  patient_.wipe(patient_.places(Part::catalog).at(0));
  patient_.scramble(header().part(detail::RedoLog::extents_offset, 8));
  EXPECT_EQ(patient_.salvage().cost, 0U);
}

TEST(VersionOneLog, ARecordThatItRejectedGivesWayToTheLogAfterIt) {
  const Scratch scratch;
  const std::string large(100'000, 'v');
  const auto write = [&](const std::vector<std::pair<const char*, std::string>>& entries) {
    Db db = *detail::open_tuned(scratch.path(), {.medium = Medium::file},
                                {.workers = detail::Workers::none});
    for (const auto& [key, value] : entries) ASSERT_OK(db.put(key, value));
  };
  // Leaves the first log open, with only its first record known to be durable.
  const auto crash = [&](bool tears_value) {
    const auto storage = detail::open_directory_storage(scratch.path(), {});
    const Anatomy anatomy(*storage);
    anatomy.logs().at(0).set_watermark(detail::record_bytes(2, 1));
    if (tears_value) *const_cast<char*>(anatomy.spans(Part::blob).at(0).data()) = 0;
  };
  write({{"a", "1"}, {"rejected", large}});
  crash(true);
  write({{"retried", large}, {"b", "2"}});
  crash(false);
  EXPECT_EQ(describe(*check(scratch.path())), "");
  EXPECT_EQ(everything_in(*Db::open(scratch.path())),
            Contents({{"a", "1"}, {"b", "2"}, {"retried", large}}));
}

}  // namespace
}  // namespace mckv::test
