// Gives the checker real crashes: one process after another works on a store and is killed.
// MCKV_SEEDS=N uses N stores for each shape, and MCKV_FIRST_SEED says where they start.
#include <gtest/gtest.h>

#include <random>

#include "concurrency/interleaver.h"
#include "db/store.h"
#include "db/testing.h"
#include "support/child.h"
#include "support/scratch.h"

namespace mckv::test {
namespace {

constexpr unsigned kills_per_store = 16;
constexpr std::size_t doomed_threads = 3;
constexpr std::uint64_t most_steps = 100;

void work_for_ever(Db& db, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const auto key = [&] { return std::to_string(random() % 64); };
  for (Status status; status.ok();) {
    Batch batch;
    for (std::uint64_t left = 1 + random() % 3; left != 0; --left) {
      random() % 4 == 0 ? batch.erase(key()) : batch.put(key(), std::to_string(random()));
    }
    status = db.write(batch);
    std::ignore = db.get(key());
    detail::run_one_job(db);
  }
}

/// Does what a writer has done that is part of the way through copying the oldest pending write.
/// On an ordinary file it has been copied already. Returns false if there is none.
bool tear_a_write(detail::Graph& graph) {
  for (const detail::MemtablePtr& memtable : graph.root()->state().memtables) {
    const detail::AppendArray& array = memtable->array;
    if (const detail::LogRecord first = array.stamped(graph.now() + 1)) {
      if (!graph.space().persistence().fenced()) return true;
      const std::size_t begin_bytes = array.offset_of(first);
      memtable->log.write(array.data(), begin_bytes, begin_bytes + first.size_bytes());
      return true;
    }
  }
  return false;
}

/// It dies just after a structural step, so that no commit is on the medium without its record, and
/// if it can with a write pending. The seed decides where its other threads are then.
void work_until_killed(const std::filesystem::path& directory, Shape shape, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const Options options{.sync_writes = random() % 2 == 0,
                        .medium = random() % 4 == 0 ? Medium::file : Medium::pmem,
                        .shape = shape};
  std::optional<Db> db;
  std::uint64_t steps = 0;
  const std::uint64_t least_steps = random() % most_steps;
  const auto count_step = [&] {
    if (!db || ++steps < least_steps) return;
    if (tear_a_write(detail::store_of(*db).graph()) || steps == most_steps) std::raise(SIGKILL);
  };
  const detail::Tuning tuning{.workers = detail::Workers::none,
                              .root_bytes = 512,
                              .max_edges = 3,
                              .max_tiers = 2,
                              .after_step = count_step};
  db.emplace(detail::open_tuned(directory, options, tuning).value());
  const std::function<void()> actor = [&] { work_for_ever(*db, random()); };
  SeededSchedule strategy(seed);
  interleave(std::vector(doomed_threads, actor), strategy);
}

class Killed : public testing::TestWithParam<Shape> {};

TEST_P(Killed, EachProcessTakesOverFromTheLast) {
  const std::uint64_t first = number_from_environment("MCKV_FIRST_SEED", 1);
  for (std::uint64_t seed = first; seed < first + number_from_environment("MCKV_SEEDS", 2);
       ++seed) {
    const Scratch scratch;
    for (unsigned i = 0; i < kills_per_store; ++i) {
      Child child([&] { work_until_killed(scratch / "store", GetParam(), seed * 100 + i); });
      ASSERT_STREQ(child.passes().message(), "the child Killed") << "with seed " << seed;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Shapes, Killed, every_shape(), shape_name);

}  // namespace
}  // namespace mckv::test
