// Bad bytes in the parts of a store.
#include "patient.h"
#include "run/slice_reader.h"

namespace mckv::test {
namespace {

class RandomDamage : public testing::TestWithParam<Shape> {
 protected:
  static void try_rounds(bool compressed);
};
INSTANTIATE_TEST_SUITE_P(Shapes, RandomDamage, every_shape(), shape_name);

TEST_P(RandomDamage, NeverGivesAWrongAnswerOrAnUnreportedLoss) { try_rounds(false); }
TEST_P(RandomDamage, NorDoesItInACompressedStore) { try_rounds(true); }

void RandomDamage::try_rounds(bool compressed) {
  const Medium medium = GetParam() == Shape::list ? Medium::file : Medium::pmem;
  Patient patient({.value_bytes = compressed ? 120U : 40U,
                   .large_values = 4,
                   .options = {.medium = medium, .shape = GetParam()},
                   .compressed = compressed});
  const std::array parts{Part::chunk,   Part::index, Part::blob,
                         Part::catalog, Part::log,   compressed ? Part::dictionary : Part::guide};
  const std::size_t rounds = number_from_environment("MCKV_ROUNDS", 60);
  std::size_t noticed = 0;
  for (std::size_t round = 0; round < rounds && !HasFailure(); ++round) {
    SCOPED_TRACE(round);
    for (std::size_t wound = 0; wound <= round % 3; ++wound) {
      const Place place = patient.somewhere_in(parts[(round + 2 * wound) % parts.size()],
                                               std::array{1U, 8U, 64U, 5000U}[round % 4]);
      round % 7 < 2 ? patient.wipe(place) : patient.scramble(place);
    }
    const std::size_t refused = patient.read_everything();
    const bool sound = patient.salvage().report.found.ok();
    EXPECT_TRUE(!sound || refused == 0) << "check missed damage that a read met";
    noticed += sound ? 0 : 1;
    patient.heal();
  }
  EXPECT_GT(noticed, rounds * 3 / 4);
}

TEST(Damage, SixtyFourBadBytesCostUnderOnePercentOf200000Keys) {
  Patient patient({.keys = 200'000, .changes = 20'000, .value_bytes = 8, .root_bytes = mebibyte});
  std::vector<Place> wounds;
  for (const Part part : {Part::chunk, Part::index, Part::log}) {
    wounds.push_back(patient.places(part).front().part(0, 64));
    wounds.push_back(patient.places(part).back().part(32, 64));
    for (auto i = number_from_environment("MCKV_WOUNDS", 2); i != 0; --i) {
      wounds.push_back(patient.somewhere_in(part, 64));
    }
  }
  for (const Place& place : patient.places(Part::catalog)) wounds.push_back(place.part(0, 64));
  const Place& journal = patient.places(Part::catalog).back();
  wounds.push_back(journal.part(journal.size_bytes / 2, 64));
  wounds.push_back(journal.part(journal.size_bytes - 64, 64));
  wounds.push_back({"pool-0000.mckv", detail::PoolFile::region_offset, 64});

  std::size_t worst = 0;
  for (const Place& wound : wounds) {
    patient.scramble(wound);
    worst = std::max(worst, patient.salvage().cost);
    EXPECT_LT(worst, 2000U) << wound.file << " at " << wound.offset;
    patient.heal();
  }
  EXPECT_GT(worst, 0U);
  RecordProperty("worst_cost", std::to_string(worst));
}

/// One run of 5,000 keys, in which a test can aim at a key.
class OneRun : public testing::Test {
 protected:
  OneRun() {
    Db db = Db::open(patient_.path()).value();
    EXPECT_OK(db.compact());
  }

  /// Spoils the group with the newest copy of a key, and returns where it lies.
  Place spoil(std::size_t number) {
    const auto storage = detail::open_directory_storage(patient_.path(), {.read_only = true});
    const Anatomy anatomy(*storage);
    const detail::Slice& slice = *anatomy.slices().at(0);
    detail::SliceReader reader(slice);
    reader.seek(detail::concat(detail::default_prefix, Specimen::key(number)));
    first_spoilt_ = number - detail::index_in_group(reader.position());
    detail::Group group;
    slice.read(detail::group_of(reader.position()), group);
    spoilt_keys_ = group.records().size();
    const auto [file, offset] = storage->locate(reader.place());
    Place place{file, offset, group.size_bytes()};
    patient_.scramble(place.part(20, 1));
    return place;
  }

  std::size_t first_spoilt_ = 0;
  std::size_t spoilt_keys_ = 0;
  Patient patient_{{.keys = 5000, .changes = 0, .root_bytes = mebibyte}};
};

TEST_F(OneRun, AFaultNamesItsFileOffsetAndKeys) {
  const Place place = spoil(2500);
  const CheckReport report = check(patient_.path()).value();
  ASSERT_EQ(report.faults.size(), 1U) << describe(report);
  EXPECT_EQ(report.faults[0].file, place.file);
  EXPECT_EQ(report.faults[0].offset, place.offset);
  EXPECT_EQ(report.faults[0].keys, (Range{Specimen::key(first_spoilt_ - 1) + '\0',
                                          Specimen::key(first_spoilt_ + spoilt_keys_)}));
  EXPECT_EQ(report.records, patient_.specimen().contents().size() - spoilt_keys_);
}

TEST_F(OneRun, UndamagedKeysStayReadableAndAreAllSalvaged) {
  spoil(2500);
  EXPECT_EQ(patient_.read_everything(), spoilt_keys_);
  const auto [report, cost] = patient_.salvage();
  EXPECT_EQ(cost, spoilt_keys_);
  EXPECT_EQ(report.lost, std::vector{report.found.faults.at(0).keys});
  EXPECT_TRUE(report.stale.empty());
}

TEST_F(OneRun, AnOlderCopyThatComesBackIsReportedAsStale) {
  {
    Db db = Db::open(patient_.path()).value();
    ASSERT_OK(db.erase(Specimen::key(7)));
    ASSERT_OK(db.flush());
  }
  spoil(7);
  const auto report = recover(patient_.path(), patient_.beside("new")).value();
  EXPECT_OK(Db::open(patient_.beside("new"))->get(Specimen::key(7)));
  EXPECT_EQ(report.stale, (std::vector{Range{Specimen::key(7), Specimen::key(7) + '\0'}}));
}

TEST_F(OneRun, RecoveryInPlaceLeavesADamagedStoreAsItIs) {
  spoil(2500);
  const auto before = patient_.fingerprint();
  EXPECT_FALSE(recover(patient_.path()).value().found.ok());
  EXPECT_EQ(patient_.fingerprint(), before);
}

/// A compressed store with one dictionary.
class DamagedDictionary : public testing::Test {
 protected:
  [[nodiscard]] const Place& copy(std::size_t number) const {
    return patient_.places(Part::dictionary).at(number);
  }

  Patient patient_{{.keys = 2000,
                    .changes = 0,
                    .value_bytes = 150,
                    .root_bytes = 256 * kibibyte,
                    .compressed = true}};
};

TEST_F(DamagedDictionary, IsReportedAndItsOtherCopySavesEveryKey) {
  ASSERT_EQ(patient_.places(Part::dictionary).size(), 2U);
  for (const std::size_t number : {0U, 1U}) {
    for (const std::size_t offset :
         {std::size_t{9}, std::size_t{33}, copy(number).size_bytes - 1}) {
      patient_.scramble(copy(number).part(offset, 1));
      const auto [report, cost] = patient_.salvage();
      EXPECT_TRUE(says(report.found, "a copy of a dictionary is damaged"));
      EXPECT_EQ(report.found.faults.at(0).offset, copy(number).offset);
      EXPECT_EQ(cost + report.lost.size() + patient_.read_everything(), 0U);
      patient_.heal();
    }
  }
}

TEST_F(DamagedDictionary, ItsOtherCopyIsFoundWithNoCatalog) {
  patient_.scramble(copy(0).part(100, 1));
  for (const Place& place : patient_.places(Part::catalog)) patient_.wipe(place);
  EXPECT_EQ(patient_.salvage().cost, 0U);
}

TEST_F(DamagedDictionary, ACompactionReplacesIt) {
  patient_.scramble(copy(0).part(100, 1));
  ASSERT_OK(Db::open(patient_.path())->compact());
  EXPECT_TRUE(check(patient_.path())->ok());
  EXPECT_EQ(patient_.read_everything(), 0U);
}

TEST_F(DamagedDictionary, WithBothCopiesLostReadsNameTheCause) {
  for (const std::size_t number : {0U, 1U}) patient_.scramble(copy(number).part(100, 1));
  const Status status = Db::follow(patient_.path())->get(Specimen::key(1000)).status();
  EXPECT_CODE(status, corruption);
  EXPECT_NE(status.message().find("each copy of a dictionary"), std::string::npos)
      << status.message();
  EXPECT_GT(patient_.read_everything(), 1900U);
  EXPECT_GT(patient_.salvage().cost, 1900U);
}

TEST(Damage, CompactionNeverLaundersIt) {
  std::size_t refusals = 0;
  for (const Part part : {Part::chunk, Part::index, Part::blob}) {
    for (std::size_t round = 0; round < 6; ++round) {
      Patient patient({.large_values = 4});
      const Place& place = patient.places(part)[round * 5 % patient.places(part).size()];
      patient.scramble(place.part(place.size_bytes * round / 7, 48));
      {
        Db db = Db::open(patient.path()).value();
        const Status status = db.compact();
        EXPECT_TRUE(status.ok() || status.code() == Code::corruption) << status.message();
        refusals += status.ok() ? 0 : 1;
      }
      // Both judge against the history, so bad bytes under a good checksum would show.
      patient.read_everything();
      patient.salvage();
    }
  }
  EXPECT_GT(refusals, 0U);
}

TEST(Damage, OneBadByteInAnIndexOrALabelIsAFault) {
  Patient patient({.keys = 30, .changes = 0, .root_bytes = 1024});
  const Place& index = patient.places(Part::index).at(0);
  for (const Place& place :
       {patient.places(Part::guide).at(0), index.part(0, 64),
        index.part(256, index.size_bytes - 256), patient.places(Part::chunk).at(0).part(0, 32),
        patient.places(Part::log).at(0).part(0, 32)}) {
    for (std::size_t i = 0; i < place.size_bytes; i += 3) {
      patient.scramble(place.part(i, 1));
      EXPECT_FALSE(check(patient.path()).value().ok()) << place.offset << " + " << i;
      patient.heal();
    }
  }
}

TEST(Damage, ALostIndexCostsNoKey) {
  Patient patient;
  for (const Place& place : patient.places(Part::index)) patient.scramble(place);
  const auto [report, cost] = patient.salvage();
  EXPECT_TRUE(says(report.found, "the index of a run is damaged"));
  EXPECT_EQ(cost, 0U);
  EXPECT_TRUE(report.lost.empty() && report.stale.empty());
}

TEST(Damage, ALostGuideCostsNoKeyAndACompactionRemovesIt) {
  Patient patient;
  ASSERT_FALSE(patient.places(Part::guide).empty());
  for (const Place& place : patient.places(Part::guide)) patient.scramble(place);
  EXPECT_EQ(patient.read_everything(), 0U);
  const auto [report, cost] = patient.salvage();
  EXPECT_TRUE(says(report.found, "the guide to some runs is damaged"));
  EXPECT_EQ(cost, 0U);
  EXPECT_TRUE(report.lost.empty() && report.stale.empty());

  ASSERT_OK(Db::open(patient.path())->compact());
  EXPECT_TRUE(check(patient.path())->ok());
  EXPECT_EQ(everything_in(*Db::open(patient.path())), patient.specimen().contents());
}

// A seek steers by a block before it has verified that.
TEST(Damage, WrongHeadsNeverMisleadASeek) {
  Patient patient;
  std::array<std::vector<Place>, 2> heads;
  {
    const auto storage = detail::open_directory_storage(patient.path(), {.read_only = true});
    const Anatomy anatomy(*storage);
    const auto place_of = [&](const auto& array) {
      const auto [file, offset] = storage->locate(detail::bytes_of(array).data());
      return Place{file, offset, sizeof array};
    };
    for (const detail::Guide* guide : anatomy.guides())
      heads[0].push_back(place_of(guide->block(0).heads));
    for (const detail::Slice* slice : anatomy.slices())
      heads[1].push_back(place_of(slice->run().block(0).heads));
  }
  const Contents& contents = patient.specimen().contents();
  for (const std::vector<Place>& places : heads) {
    for (const Place& place : places) patient.wipe(place);
    const Db db = *Db::open(patient.path(), {.read_only = true});
    std::size_t refused = 0;
    for (const auto& [key, value] : contents) {
      Cursor cursor = db.cursor();
      cursor.seek(key);
      if (cursor.status().code() == Code::corruption) {
        ++refused;
      } else {
        ASSERT_EQ(cursor.key(), key);
        ASSERT_EQ(cursor.value(), value);
      }
    }
    EXPECT_GT(refused, 0U);
    patient.heal();
  }
}

TEST(Damage, AGuideThatIsIntactButWrongIsAFault) {
  Patient patient;
  detail::DenseBlock block{};
  Place place;
  {
    const auto storage = detail::open_directory_storage(patient.path(), {.read_only = true});
    const Anatomy anatomy(*storage);
    const detail::Guide& guide = *anatomy.guides().at(0);
    const auto [file, offset] = storage->locate(guide.pages().at(0));
    place = {file, offset, sizeof block};
    block = guide.block(0);
    std::swap(block.places[0], block.places[1]);
    block.checksum = detail::index_checksum(detail::bytes_of(block), guide.facts().id, 0);
  }
  patient.write(place, std::string(detail::bytes_of(block)));
  const auto [report, cost] = patient.salvage();
  EXPECT_TRUE(says(report.found, "the guide to some runs does not agree with them"));
  EXPECT_EQ(cost, 0U);
}

TEST(Damage, ALargeValueCostsJustItsOwnKey) {
  Patient patient({.changes = 0, .large_values = 4});
  for (const Place& place : patient.places(Part::blob)) {
    patient.scramble(place.part(place.size_bytes - 1, 1));
    const auto [report, cost] = patient.salvage();
    EXPECT_TRUE(says(report.found, "a large value is damaged"));
    EXPECT_EQ(cost, 1U);
    ASSERT_EQ(report.lost.size(), 1U);
    EXPECT_EQ(report.lost[0].end, *report.lost[0].begin + '\0');
    patient.heal();
  }
}

TEST(Damage, ALostCatalogCostsNoLiveKey) {
  Patient patient({.large_values = 4});
  for (const Place& place : patient.places(Part::catalog)) {
    patient.scramble(place);
    EXPECT_CODE(Db::open(patient.path()), corruption);
    const auto report = patient.salvage().report;
    EXPECT_TRUE(says(report.found, "the catalog"));
    EXPECT_EQ(report.stale, std::vector{Range{}});

    ASSERT_OK(recover(patient.path(), patient.beside("new")));
    const Contents salvaged = everything_in(Db::open(patient.beside("new")).value());
    EXPECT_TRUE(std::ranges::includes(salvaged, patient.specimen().contents()));
    std::filesystem::remove_all(patient.beside("new"));
    patient.heal();
  }
}

TEST(Damage, RangeTombstonesOutliveADamagedCommit) {
  Patient patient({.changes = 0, .root_bytes = mebibyte});
  {
    Db db = detail::open_tuned(patient.path(), {}, {.workers = detail::Workers::none}).value();
    ASSERT_OK(db.flush());
    ASSERT_OK(db.erase_range({Specimen::key(100), std::nullopt}));
    ASSERT_OK(db.flush());
  }
  patient.scramble(patient.places(Part::catalog).back().part(0, 64));
  const auto report = recover(patient.path(), patient.beside("new")).value();
  EXPECT_TRUE(says(report.found, "the catalog is damaged"));
  EXPECT_LE(report.keys, 100U);
  EXPECT_GT(report.keys, 90U);
}

}  // namespace
}  // namespace mckv::test
