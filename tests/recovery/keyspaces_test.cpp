// Damage to a store with named keyspaces.
#include "db/store.h"
#include "patient.h"

namespace mckv::test {
namespace {

class DamagedKeyspaces : public testing::Test {
 protected:
  using Names = std::vector<std::string>;
  static constexpr std::uint64_t key_count = 2000;
  static constexpr Time far_future{std::chrono::years(200)};

  /// No value but the label holds a keyspace's name, and no key but that in the list of names.
  void SetUp() override {
    Db db = *Db::open(path());
    for (const std::string name : {"", "the-first", "the-second"}) {
      const Keyspace keyspace = *db.keyspace(name);
      for (std::uint64_t i = 0; i < key_count; ++i)
        ASSERT_OK(keyspace.put(numbered_key(i), value(name, i), far_future));
    }
    ASSERT_OK(db.keyspace("empty"));
    ASSERT_OK(db.keyspace("dropped")->put("k", "v"));
    ASSERT_OK(db.drop_keyspace("dropped"));
    ASSERT_OK(db.compact());
  }

  [[nodiscard]] std::filesystem::path path() const { return scratch_ / "store"; }
  static std::string value(const std::string& name, std::uint64_t number) {
    return detail::concat("value ", number, " of ", name.size(), ".");
  }

  /// Changes a byte of each run's copy of `text`.
  void damage(std::string_view text, std::size_t most_copies = SIZE_MAX) {
    std::vector<detail::Location> places;
    {
      const auto storage = detail::open_directory_storage(path(), {.read_only = true});
      const Anatomy anatomy(*storage);
      for (const std::string_view chunk : anatomy.spans(Part::chunk)) {
        for (std::size_t at = 0; (at = chunk.find(text, at)) != std::string_view::npos; ++at)
          places.push_back(storage->locate(chunk.data() + at));
      }
    }
    ASSERT_FALSE(places.empty());
    places.resize(std::min(places.size(), most_copies));
    for (const auto& [file, offset] : places) {
      std::fstream(path() / file, std::ios::binary | std::ios::in | std::ios::out)
          .seekp(static_cast<std::streamoff>(offset))
          .put('!');
    }
  }

  /// Expects a sound store in which each key that is missing has been reported.
  WithKeyspaces<RecoveryReport> salvage(const std::string& second_name = "the-second") {
    auto both = *recover_keyspaces(path(), scratch_ / "saved");
    EXPECT_EQ(describe(*check(scratch_ / "saved")), "");
    Db db = *Db::open(scratch_ / "saved");
    EXPECT_EQ(*db.keyspaces(), both.keyspaces.names);
    std::uint64_t kept = 0;
    for (const std::string name : {"", "the-first", "the-second"}) {
      const Keyspace keyspace = *db.find_keyspace(name == "the-second" ? second_name : name);
      for (std::uint64_t i = 0; i < key_count; ++i) {
        const std::string key = numbered_key(i);
        if (const auto got = keyspace.get(key); got.ok()) {
          EXPECT_EQ(*got, value(name, i));
          EXPECT_EQ(*keyspace.expiry(key), far_future);
          ++kept;
          continue;
        }
        EXPECT_TRUE(std::ranges::any_of(both.keyspaces.lost, [&](const KeyspaceRange& lost) {
          return lost.keyspace == keyspace.name() && lost.keys.contains(key);
        }));
      }
    }
    EXPECT_EQ(both.report.keys, kept);
    EXPECT_GT(kept, 3 * key_count - 100);
    EXPECT_TRUE(everything_in(*db.keyspace("made afterwards")).empty());
    return both;
  }

  Scratch scratch_;
};

TEST_F(DamagedKeyspaces, AFaultNamesItsKeyspaceAndIsNotLaidToTheDefaultOne) {
  damage(value("the-first", 1000));
  const auto [report, keyspaces] = *check_keyspaces(path());
  ASSERT_EQ(report.faults.size(), 1U);
  EXPECT_TRUE(report.faults[0].keys.empty());
  ASSERT_EQ(keyspaces.faults.at(0).size(), 1U);
  EXPECT_EQ(keyspaces.faults[0][0].keyspace, "the-first");
  EXPECT_TRUE(keyspaces.faults[0][0].keys.contains(numbered_key(1000)));
  EXPECT_FALSE(keyspaces.faults[0][0].keys.contains(numbered_key(900)));

  const auto saved = salvage();
  EXPECT_EQ(saved.keyspaces.names, (Names{"empty", "the-first", "the-second"}));
  EXPECT_TRUE(saved.report.lost.empty());
  EXPECT_FALSE(saved.keyspaces.names_in_doubt);
}

TEST_F(DamagedKeyspaces, ANameSurvivesTheLossOfTheListOfNames) {
  damage("second", 1);
  const auto saved = salvage();
  EXPECT_EQ(saved.keyspaces.names, (Names{"empty", "the-first", "the-second"}));
  EXPECT_EQ(saved.keyspaces.renamed, Names());
  EXPECT_TRUE(saved.keyspaces.names_in_doubt);
}

TEST_F(DamagedKeyspaces, KeysThatHaveLostBothCopiesOfTheirNameGetAnother) {
  damage("second");
  EXPECT_EQ(salvage("recovered-1").keyspaces.renamed, Names{"recovered-1"});
}

TEST_F(DamagedKeyspaces, CheckFindsRecordsOfNamesThatAreWrongThoughIntact) {
  const auto erase = [&](const std::string& stored_key) {
    const Db db = *Db::open(path());
    detail::store_of(db).engine().write_one({detail::Kind::tombstone, stored_key});
  };
  EXPECT_EQ(describe(*check(path())), "");
  erase(std::string(detail::last_prefix_key));
  EXPECT_TRUE(says(*check(path()), "names disagree"));
  erase(detail::name_key("the-second"));
  EXPECT_TRUE(says(*check(path()), "a keyspace with no name"));
  EXPECT_EQ(salvage().report.keys, 3 * key_count);
}

}  // namespace
}  // namespace mckv::test
