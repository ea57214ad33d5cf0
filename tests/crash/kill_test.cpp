// Writers that get SIGKILL. This process never opens a store, so that its children use TBB.
#include <sys/mman.h>

#include <thread>

#include "crash/trial.h"
#include "pool/pool_file.h"
#include "support/child.h"

namespace mckv::test {
namespace {

class Kill : public testing::TestWithParam<Setting> {
 protected:
  Kill() {
    setting_.tuning = {.root_bytes = 8192, .max_edges = 4, .max_tiers = 3};
    void* memory =
        ::mmap(nullptr, page_bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    mapping_ = {memory, page_bytes};
    shared_ = new (memory) Shared;
  }

  [[nodiscard]] std::filesystem::path directory() const { return scratch_ / Subject::directory; }
  [[nodiscard]] bool is_making_a_pool() const {
    return std::filesystem::exists(directory() / detail::PoolFile::unfinished_name);
  }
  [[nodiscard]] std::uint64_t acknowledged() const { return shared_->acknowledged; }
  std::uint64_t below(std::uint64_t limit) { return random_() % limit; }

  /// Kills a child a random moment after `is_time` first holds.
  void kill_when(Child& child, const std::function<bool()>& is_time, unsigned most_microseconds) {
    while (!is_time() && child.running())
      std::this_thread::sleep_for(std::chrono::microseconds(50));
    std::this_thread::sleep_for(std::chrono::microseconds(below(most_microseconds)));
    ASSERT_TRUE(child.kill());
  }

  /// Lets a writer go on from where the last one died. Afterwards the store must hold each write
  /// that was acknowledged, and perhaps the whole of the next.
  void kill_writer(const Mix& mix, const std::function<bool()>& is_time, unsigned microseconds) {
    Script script(random_(), mix);
    shared_->acknowledged = 0;
    Child writer([&] {
      Subject subject(scratch_.path(), setting_);
      for (;; ++shared_->acknowledged) {
        const Write write = script.next(model_);
        detail::throw_unless_ok(write.apply_to(subject.db()));
        model_.apply(write);
      }
    });
    kill_when(writer, is_time, microseconds);
    if (is_making_a_pool()) ++pools_cut_short_;

    // Read-only, so that it is the next writer that recovers, and may be killed as it does.
    ASSERT_TRUE(Child([&] {
                  const bool exists = require_sound(directory());
                  shared_->found = exists ? digest_at(directory()) : Model().digest();
                }).passes());
    for (std::uint64_t left = acknowledged(); left != 0; --left) model_.apply(script.next(model_));
    if (model_.digest() != shared_->found) model_.apply(script.next(model_));
    ASSERT_EQ(shared_->found, model_.digest()) << "after " << acknowledged() << " writes";
  }

  /// Looks for leaks, and removes the store.
  void finish_store() {
    ASSERT_TRUE(Child([&] {
                  examine(scratch_.path(), setting_,
                          [&](Db& db) { EXPECT_EQ(Model(db).digest(), model_.digest()); });
                }).passes());
    std::filesystem::remove_all(directory().parent_path());
    model_ = {};
  }

  /// Whether to go on: for `rounds`, and until a kill has come while a pool was being made.
  [[nodiscard]] bool wants_more(unsigned round, unsigned rounds) const {
    EXPECT_LT(round, 1000U) << "no kill came while a pool was being made";
    return !HasFailure() && (round < rounds * (soaking() ? 10 : 1) || pools_cut_short_ == 0);
  }

  static Digest digest_at(const std::filesystem::path& store) {
    return Model(*Db::open(store, {.read_only = true})).digest();
  }

  struct Shared {
    std::atomic<std::uint64_t> acknowledged = 0;
    std::atomic<Digest> found = 0;
  };

  Setting setting_ = GetParam();
  Scratch scratch_;
  SmallPools small_pools_;
  detail::Mapping mapping_;
  Shared* shared_;
  Model model_;
  std::mt19937_64 random_{crash_seed()};
  unsigned pools_cut_short_ = 0;
};

TEST_P(Kill, DuringCreationLeavesNoStoreOrAnEmptyOne) {
  for (unsigned round = 0; wants_more(round, 3); ++round) {
    kill_writer(
        {}, [&] { return std::filesystem::exists(directory()); }, 12'000);
    kill_writer(
        {}, [&] { return true; }, 12'000);
    finish_store();
  }
}

TEST_P(Kill, AtAnyMomentLosesNoAcknowledgedWrite) {
  for (unsigned round = 0; round < (soaking() ? 100 : 8) && !HasFailure(); ++round) {
    const std::uint64_t writes = round % 4 == 3 ? 0 : below(600);
    kill_writer(
        {.keys = 2000, .large_one_in = 200}, [&] { return acknowledged() >= writes; }, 2000);
  }
  finish_store();
}

TEST_P(Kill, DuringGrowthLosesNoAcknowledgedWrite) {
  for (unsigned round = 0; wants_more(round, 2); ++round) {
    const Mix large{.keys = 10'000, .large_one_in = 2};
    kill_writer(
        large, [&] { return acknowledged() != 0; }, 100);
    pools_cut_short_ = std::min(pools_cut_short_, round);
    kill_writer(
        large, [&] { return acknowledged() != 0 && is_making_a_pool(); }, 8000);
    finish_store();
  }
}

TEST_P(Kill, DuringABackupLeavesNothingThatPassesForAStore) {
  kill_writer(
      {.keys = 5000}, [&] { return acknowledged() >= 300; }, 1);
  const std::filesystem::path copy = scratch_ / "copy";
  unsigned refused = 0;
  for (unsigned round = 0; (round < 4 || refused == 0) && !HasFailure(); ++round) {
    ASSERT_LT(round, 1000U) << "no kill came during a backup";
    Child backup([&] { ASSERT_OK(Db::open(directory(), {.read_only = true})->backup(copy)); });
    kill_when(
        backup, [&] { return std::filesystem::exists(copy / "pool-0000.mckv"); }, 4000);
    ASSERT_TRUE(Child([&] {
                  const Result<Db> opened = Db::open(copy);
                  shared_->found = opened.ok() ? Model(*opened).digest() : 0;
                  if (opened.ok()) return;
                  EXPECT_CODE(opened, invalid_argument);
                  EXPECT_NE(opened.status().message().find("interrupted"), std::string::npos);
                  EXPECT_CODE(recover(copy), invalid_argument);
                }).passes());
    if (shared_->found == 0) {
      ++refused;
    } else {
      EXPECT_EQ(shared_->found, model_.digest());
    }
    std::filesystem::remove_all(copy);
  }
}

INSTANTIATE_TEST_SUITE_P(On, Kill,
                         testing::Values(Setting{Setting::Mode::pmem, Shape::tree},
                                         Setting{Setting::Mode::file, Shape::tree},
                                         Setting{Setting::Mode::pmem, Shape::list},
                                         Setting{Setting::Mode::file, Shape::differential}),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace mckv::test
