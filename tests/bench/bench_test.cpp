// The benchmark must catch a store that cheats, and must report what it measured.
#include <gtest/gtest.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <fstream>
#include <map>
#include <set>

#include "bench/meters.h"
#include "bench/report.h"
#include "bench/trial.h"
#include "support/scratch.h"

namespace mckv::bench {
namespace {

constexpr std::uint32_t keys = 2000;
constexpr const char* honest_store = "mckv";

enum class Fault {
  none,
  flips_a_byte,
  shortens_a_value,
  answers_for_another_key,
  misses_a_key,
  invents_a_key,
  drops_overwrites,
  skips_a_row,
  ends_a_scan_early,
  mislabels_a_row,
  loses_the_last_write,
  aborts_transactions,
  crashes,
};

/// A real store with one fault. Each strikes a single call, unless its name is plural.
class Faulty final : public Store {
 public:
  Faulty(const StoreSetup& setup, Fault fault)
      : real_(opener_of(honest_store)(setup)), fault_(fault), writes_(setup.writes) {}

  void put(std::string_view key, std::string_view value) override {
    if (strikes(Fault::crashes)) ::kill(::getpid(), SIGKILL);
    if (fault_ == Fault::drops_overwrites && ++calls_ > keys) return;
    if (fault_ == Fault::loses_the_last_write && ++calls_ == writes_) return;
    real_->put(key, value);
  }

  bool get(unsigned lane, std::string_view key, std::string& value) override {
    NumberKey other;
    if (strikes(Fault::answers_for_another_key)) key = number_key(slot_of(0), other);
    const bool found = real_->get(lane, key, value);
    if (strikes(Fault::flips_a_byte)) value.back() ^= 1;
    if (strikes(Fault::shortens_a_value)) value.pop_back();
    if (strikes(Fault::invents_a_key)) {
      value = Values(100).make({static_cast<Slot>(std::stoul(std::string(key))), 1});
      return true;
    }
    return found && !strikes(Fault::misses_a_key);
  }

  void scan(unsigned lane, std::string_view from, unsigned rows, const OnRow& visit) override {
    if (rows > 1 && strikes(Fault::ends_a_scan_early)) rows = 1;
    real_->scan(lane, from, rows, [&](std::string_view key, std::string_view value) {
      if (!strikes(Fault::skips_a_row)) visit(strikes(Fault::mislabels_a_row) ? "?" : key, value);
    });
  }

  bool exchange(std::string_view key, std::string_view value, std::string& old_value) override {
    if (fault_ == Fault::aborts_transactions) return real_->get(0, key, old_value);
    return real_->exchange(key, value, old_value);
  }

 private:
  bool strikes(Fault fault) { return fault == fault_ && ++calls_ == 40; }

  std::unique_ptr<Store> real_;
  Fault fault_;
  std::uint64_t writes_;
  std::atomic<std::uint32_t> calls_ = 0;
};

Suite suite_named(const std::string& name) {
  const std::vector<Suite> suites = all_suites(keys);
  return *std::find_if(suites.begin(), suites.end(),
                       [&](const Suite& suite) { return suite.name == name; });
}

/// Runs a suite's fill and one of its workloads, with no time limit to speak of.
Figures trial(Fault fault, const std::string& suite_name, const std::string& workload) {
  Suite suite = suite_named(suite_name);
  std::erase_if(suite.workloads,
                [&](const Workload& one) { return !one.fills() && one.name != workload; });
  const Opener open = [&](const StoreSetup& setup) {
    return std::make_unique<Faulty>(setup, fault);
  };
  return run_trial(Script(suite, 1), open, {.parent = "/dev/shm", .seconds = 3600});
}

struct Planted {
  const char* name;
  Fault fault;
  const char* suite;
  const char* workload;
  const char* complaint;
};

void PrintTo(const Planted& planted, std::ostream* out) { *out << planted.name; }

class BenchCatches : public testing::TestWithParam<Planted> {};

TEST_P(BenchCatches, APlantedFaultAndPassesWithoutIt) {
  const Planted& planted = GetParam();
  trial(Fault::none, planted.suite, planted.workload);
  try {
    trial(planted.fault, planted.suite, planted.workload);
    FAIL() << "the fault went unseen";
  } catch (const WrongAnswer& error) {
    EXPECT_TRUE(std::string_view(error.what()).starts_with(planted.complaint)) << error.what();
  }
}

using enum Fault;
constexpr std::array<Planted, 19> planted_faults{{
    {"FlippedByte", flips_a_byte, "main", "read_random", "read_random: a wrong value"},
    {"ShortValue", shortens_a_value, "main", "ycsb_f", "ycsb_f: a wrong value"},
    {"OtherKeysValue", answers_for_another_key, "main", "ycsb_c", "ycsb_c: a wrong value"},
    {"MissingKey", misses_a_key, "main", "ycsb_d", "ycsb_d: missing key"},
    {"MissingKeyInMultiGet", misses_a_key, "tree", "multi_get", "multi_get: missing key"},
    {"InventedKey", invents_a_key, "main", "read_missing", "read_missing: a value for unwritten"},
    {"StaleValue", drops_overwrites, "main", "ycsb_b", "ycsb_b: a stale value"},
    {"StaleValueWithTwoThreads", drops_overwrites, "threads", "ycsb_a", "ycsb_a: a stale value"},
    {"SkippedRow", skips_a_row, "main", "ycsb_e", "ycsb_e: wrong rows"},
    {"ShortScan", ends_a_scan_early, "main", "ycsb_e", "ycsb_e: wrong rows"},
    {"MislabelledRow", mislabels_a_row, "main", "ycsb_e", "ycsb_e: a wrong value"},
    {"SeekToNothing", skips_a_row, "ordered", "seek", "seek: wrong rows"},
    {"SeekToAnotherKey", mislabels_a_row, "ordered", "seek", "seek: a wrong value"},
    {"ShortScanOf100", ends_a_scan_early, "ordered", "scan_100", "scan_100: wrong rows"},
    {"SkippedRowOfAFullScan", skips_a_row, "batches", "full_scan", "full_scan: wrong rows"},
    {"MissingSmallValue", loses_the_last_write, "small", "", "read_back: missing key"},
    {"MissingColdKey", misses_a_key, "cold", "read_1000", "read_1000: missing key"},
    {"LostUpdate", aborts_transactions, "transactions", "transaction", "transaction: a stale"},
    {"WriteLostAtTheKill", loses_the_last_write, "ascending", "", "read_back: missing key"},
}};
INSTANTIATE_TEST_SUITE_P(, BenchCatches, testing::ValuesIn(planted_faults),
                         testing::PrintToStringParamName());

TEST(Bench, AStoreThatDiesGivesAnErrorAndNoFigures) {
  EXPECT_THROW(trial(crashes, "ascending", ""), std::runtime_error);
}

TEST(Bench, TwoThreadsFillEachKeyOnceBetweenThem) {
  EXPECT_EQ(trial(none, "threads", "").at("fill_random").at("operations").at(0), keys);
}

TEST(Bench, KeysAreTheirSlotsInSixteenDigits) {
  for (std::uint64_t slot = 0; slot <= UINT32_MAX; slot += 1 + slot / 1000) {
    const std::string digits = std::to_string(slot);
    NumberKey key;
    ASSERT_EQ(number_key(static_cast<Slot>(slot), key),
              std::string(16 - digits.size(), '0') + digits);
  }
}

TEST(Bench, RandomKeysSortAsTheirSlotsAndUseEveryDigitInEveryPlace) {
  const RandomKeys random_keys(keys);
  std::array<std::set<char>, sizeof(NumberKey)> digits;
  std::string previous;
  for (Slot slot = 0; slot < keys * slots_per_key; ++slot) {
    NumberKey key;
    ASSERT_LT(previous, random_keys(slot, key));
    previous.assign(key.data(), key.size());
    for (std::size_t place = 0; place < key.size(); ++place) digits[place].insert(key[place]);
  }
  for (const std::set<char>& used : digits) {
    EXPECT_EQ(std::string(used.begin(), used.end()), "0123456789abcdef");
  }
}

TEST(Bench, TheRatesOfBatchesAndOfAFullScanCountRows) {
  const Figures figures = trial(none, "batches", "full_scan");
  EXPECT_EQ(figures.at("fill_ascending").at("operations").at(0), keys);
  EXPECT_EQ(figures.at("full_scan").at("operations").at(0), keys);
}

TEST(Bench, YcsbAIsHalfWritesAndSkewed) {
  Suite suite = suite_named("main");
  suite.keys = 20'000;
  std::erase_if(suite.workloads, [](const Workload& one) { return one.name != "ycsb_a"; });
  const Script script(suite, 1);
  double writes = 0;
  double most_uses = 0;
  std::map<Slot, double> uses;
  for (const Operation& operation : script.operations.first(suite.keys)) {
    writes += operation.writes() ? 1 : 0;
    most_uses = std::max(most_uses, ++uses[operation.slot]);
  }
  EXPECT_NEAR(writes / suite.keys, 0.5, 0.02);
  // The sum of 1 / rank^0.99 over 20,000 ranks is 10.99.
  EXPECT_NEAR(most_uses / suite.keys, 1 / 10.99, 0.01);
}

TEST(Bench, TheHolesOfASparseFileAreNotCounted) {
  const test::Scratch scratch;
  std::ofstream(scratch / "sparse") << std::string(1 << 20, 'x');
  std::filesystem::resize_file(scratch / "sparse", 1 << 30);
  EXPECT_NEAR(allocated_bytes(scratch.path()), 2 << 20, 1 << 20);
}

Results fill_rates(const std::map<std::string, std::vector<double>>& rates) {
  Results results;
  results["main"].conditions = {"a machine", "tmpfs", standard_keys, 100, 0, 1, true};
  for (const auto& [store, samples] : rates) {
    results["main"].stores[store].figures["fill_random"]["operations_per_second"] = samples;
  }
  return results;
}

testing::AssertionResult shows(const Results& results, const std::string& wanted) {
  const std::string page = tables(results, Style::markdown);
  return testing::AssertionResult(page.find(wanted) != std::string::npos) << page;
}

TEST(BenchReport, TargetsAreJudgedOnMedians) {
  const Results results = fill_rates(
      {{"mckv", {9e6, 1e6, 1e3}}, {"rocksdb", {1e5, 1e5, 1e5}}, {"lmdb", {5e5, 5e5, 1e3}}});
  EXPECT_TRUE(shows(results, "| fill random | RocksDB | at least 10x | 10.0x | met |"));
  EXPECT_TRUE(shows(results, "| fill random | LMDB | at least 2.5x | 2.00x | missed |"));
  EXPECT_TRUE(shows(results, "Targets: 1 met, 1 missed, "));
}

TEST(BenchReport, ANearMissIsNotRoundedUpToItsTarget) {
  EXPECT_TRUE(shows(fill_rates({{"mckv", {9998}}, {"rocksdb", {1000}}}), "| 9.9980x | missed"));
}

TEST(BenchReport, ALossNamesTheBestPeerAndNeverTheFloor) {
  EXPECT_TRUE(
      shows(fill_rates({{"mckv", {1e6}}, {"rocksdb", {3e6}}, {"lmdb", {2e6}}, {"floor", {9e6}}}),
            "| main | fill random, thousands a second | RocksDB | 3,000 | 1,000 |"));
  EXPECT_FALSE(shows(fill_rates({{"mckv", {1e6}}, {"lmdb", {9e5}}}), "Where mckv loses"));
}

TEST(BenchReport, TheChartMarksALossAndNotAWin) {
  EXPECT_NE(chart(fill_rates({{"mckv", {1e6}}, {"lmdb", {2e6}}})).find("'#cf222e'>0.50x LMDB<"),
            std::string::npos);
  EXPECT_EQ(chart(fill_rates({{"mckv", {2e6}}, {"lmdb", {1e6}}})).find("#cf222e"),
            std::string::npos);
}

TEST(BenchReport, OnlyASlowPeerMayRunOnceInTheStandardRun) {
  const Results results =
      fill_rates({{"mckv", {2e6, 2e6, 2e6}}, {"rocksdb", {1e5}}, {"lmdb", {5e5}}});
  EXPECT_TRUE(shows(results, "| 20.0x | met |"));
  EXPECT_TRUE(shows(results, "| 4.00x | met (not the standard run) |"));
}

TEST(BenchReport, AVerdictFromOneRepeatIsMarked) {
  EXPECT_TRUE(
      shows(fill_rates({{"mckv", {2e6}}, {"rocksdb", {1e5}}}), "met (not the standard run)"));
}

TEST(BenchReport, LaterFilesReplaceStoresAndNeverMixSizes) {
  Results results = fill_rates({{"mckv", {1e6}}, {"rocksdb", {1e5}}});
  Results later = fill_rates({{"mckv", {3e6}}});
  combine(results, later);
  EXPECT_TRUE(shows(results, "| main | fill random | 3,000 | 100 |"));
  later["main"].conditions.keys = 1000;
  combine(results, later);
  EXPECT_TRUE(shows(results, "| main | fill random | 3,000 |\n"));
}

TEST(BenchReport, SavedTextStaysText) {
  Results results = fill_rates({{"mckv", {1e6}}});
  results["main"].conditions.machine = "<b>|\n&";
  EXPECT_TRUE(shows(results, R"(\<b\>\| \&)"));
  EXPECT_NE(chart(results).find("&#60;b&#62;|&#38;"), std::string::npos);
}

}  // namespace
}  // namespace mckv::bench
