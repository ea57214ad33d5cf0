// The simulator and its judges, shown to notice what they are there to notice.
#include <set>

#include "crash/trial.h"

namespace mckv::test {
namespace {

/// A machine with one file of a page, whose first line is written with 'a'.
class Simulator : public testing::Test {
 protected:
  Simulator() { store('a'); }

  void store(char byte) {
    machine_.apply({Event::Kind::store, 0, 0, 0, std::string(line_bytes, byte)});
  }
  void flush(int thread) { machine_.apply({Event::Kind::flush, 0, 0, line_bytes, "", thread}); }
  void fence(int thread) { machine_.apply({.kind = Event::Kind::fence, .thread = thread}); }

  /// What each of the first two words may begin with after a power failure; '-' for a zero.
  [[nodiscard]] std::set<std::string> outcomes(std::size_t grain_bytes = line_bytes) const {
    std::set<std::string> found;
    for (std::uint64_t seed = 0; seed < 200; ++seed) {
      const auto file = machine_.cut_power({0.5, grain_bytes, seed}).at("file");
      const Page& page = file->pages.empty() ? zero_page : *file->pages.at(0);
      found.insert({page[0] == 0 ? '-' : page[0], page[8] == 0 ? '-' : page[8]});
    }
    return found;
  }

  Machine machine_{{{"file", std::make_shared<FileImage>(FileImage{page_bytes, {}})}}};
};

using Outcomes = std::set<std::string>;

TEST_F(Simulator, ALineMayTearAtEightBytes) {
  EXPECT_EQ(outcomes(8), (Outcomes{"--", "-a", "a-", "aa"}));
}

TEST_F(Simulator, ALineMayKeepAnyValueThatItHasHad) {
  store('b');
  EXPECT_EQ(outcomes(), (Outcomes{"--", "aa", "bb"}));
}

TEST_F(Simulator, AFenceCoversOnlyWhatItsOwnThreadHasFlushed) {
  flush(1);
  store('b');
  fence(2);
  EXPECT_EQ(outcomes(), (Outcomes{"--", "aa", "bb"}));
  fence(1);
  EXPECT_EQ(outcomes(), (Outcomes{"aa", "bb"}));
}

TEST_F(Simulator, AKilledProcessLeavesItsFlushesUnfenced) {
  flush(1);
  machine_.kill();
  fence(1);
  EXPECT_EQ(outcomes(), (Outcomes{"--", "aa"}));
}

TEST(Judges, TheLedgerTakesOnlyAPrefixWithAllThatWasPromised) {
  Ledger ledger({10});
  ledger.begin(11);
  ledger.promise();
  ledger.begin(12);
  const std::uint64_t crash = tick();
  ledger.begin(13);
  EXPECT_NO_THROW(ledger.require(11, crash));
  EXPECT_NO_THROW(ledger.require(12, crash));
  for (const Digest state : {10U, 13U, 99U})
    EXPECT_ANY_THROW(ledger.require(state, crash)) << state;
}

TEST(Judges, PagesThatAreNeverFreedAreALeak) {
  const Scratch scratch;
  const SmallPools small_pools;
  Subject subject(scratch.path(), {});
  auto held = crowd(subject.db(), 3 * detail::mib);
  EXPECT_ANY_THROW(subject.require_no_leak(false));
  held.reset();
  EXPECT_NO_THROW(subject.require_no_leak(true));
  const detail::File stray(scratch / Subject::directory / "pool.unfinished", O_CREAT | O_WRONLY);
  EXPECT_ANY_THROW(subject.require_no_leak(false));
}

}  // namespace
}  // namespace mckv::test
