// Real threads on a store whose root is so small that compaction never rests.
// MCKV_OPERATIONS=N checks at least N operations for each shape, from MCKV_FIRST_SEED on.
#include <gtest/gtest.h>
#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/task_arena.h>
#include <oneapi/tbb/task_group.h>
#include <sched.h>

#include <barrier>
#include <functional>
#include <iostream>
#include <thread>

#include "concurrency/client.h"
#include "concurrency/tenants.h"
#include "db/store.h"
#include "db/testing.h"
#include "support/sanitizers.h"
#include "support/scratch.h"

namespace mckv::test {
namespace {

using detail::Tuning;
using detail::Workers;

constexpr unsigned thread_count = 4;

Tuning tiny_root() { return {.root_bytes = 512, .max_edges = 3, .max_tiers = 2}; }

/// Runs `work(0)` to `work(count - 1)`, each on a thread of its own.
void in_parallel(unsigned count, const std::function<void(unsigned)>& work) {
  std::vector<std::jthread> threads;
  threads.reserve(count);
  for (unsigned i = 0; i < count; ++i) {
    threads.emplace_back([&work, i] {
      try {
        work(i);
      } catch (const std::exception& failure) {
        ADD_FAILURE() << failure.what();
      }
    });
  }
}

/// Runs `lead` once, and meanwhile `follow(i)` again and again on each of `count` other threads.
void alongside(const std::function<void()>& lead, unsigned count,
               const std::function<void(unsigned)>& follow) {
  std::atomic<bool> over = false;
  in_parallel(count + 1, [&](unsigned i) {
    if (i == count) {
      const detail::Finally end([&] { over = true; });
      return lead();
    }
    do follow(i);
    while (!over && !testing::Test::HasFailure());
  });
}

/// Clients that act at random.
class Crowd {
 public:
  Crowd(Db& db, unsigned size, Key key_count, std::uint64_t seed)
      : recording(db, key_count), key_count_(key_count) {
    for (unsigned i = 0; i < size; ++i) {
      members_.push_back({recording.add_client(), std::mt19937_64(seed * size + i)});
    }
  }

  void act(unsigned member, unsigned times) {
    auto& [client, random] = members_[member];
    for (unsigned i = 0; i < times; ++i) client.act_at_random(random, key_count_);
  }
  void act_together(unsigned times) {
    in_parallel(static_cast<unsigned>(members_.size()), [&](unsigned i) { act(i, times); });
  }
  testing::AssertionResult is_linearizable() {
    const std::string violation = recording.find_violation();
    return testing::AssertionResult(violation.empty()) << violation;
  }

  Recording recording;

 private:
  struct Member {
    Client& client;
    std::mt19937_64 random;
  };

  Key key_count_;
  std::vector<Member> members_;
};

class Threads : public testing::TestWithParam<Shape> {
 protected:
  Db open(Options options = {}, const Tuning& tuning = tiny_root()) {
    options.shape = GetParam();
    return detail::open_tuned(scratch_ / "store", options, tuning).value();
  }

  /// Checks a crowd's work on a fresh store, and that compaction had a part in it.
  void expect_linearizable(const Options& options, const std::function<void(Crowd&)>& work) {
    Db db = open(options);
    Crowd crowd(db, thread_count, 256, 1);
    work(crowd);
    EXPECT_TRUE(crowd.is_linearizable());
    EXPECT_GT(db.stats().compactions, 100);
    EXPECT_OK(db.close());
    std::filesystem::remove_all(scratch_ / "store");
  }

  Scratch scratch_;
};

TEST_P(Threads, HistoriesAreLinearizableUnderAnySettings) {
  constexpr unsigned round_operations = 12'000;
  const std::uint64_t wanted = number_from_environment("MCKV_OPERATIONS", 60'000);
  std::uint64_t operations = 0;
  std::uint64_t compactions = 0;
  std::uint64_t depth = 0;
  std::uint64_t stores = 0;
  for (std::uint64_t seed = number_from_environment("MCKV_FIRST_SEED", 1); operations < wanted;
       ++seed, ++stores) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    std::mt19937_64 random(seed);
    const auto below = [&](unsigned bound) { return static_cast<unsigned>(random() % bound); };
    const unsigned scale = below(9);
    Db db = open({.sync_writes = below(2) == 0,
                  .medium = below(8) == 0 ? Medium::file : Medium::pmem,
                  .compaction_threads = 1 + below(3)},
                 {.workers = std::array{Workers::tbb, Workers::tbb, Workers::threads,
                                        Workers::none}[below(4)],
                  .root_bytes = std::size_t{256} << scale,
                  .max_edges = 3 + below(4),
                  .max_tiers = 1 + below(5),
                  .stint_bytes = std::size_t{64} << below(10)});
    const unsigned threads = 2 + below(5);
    Crowd crowd(db, threads, Key{16} << std::min(scale + below(4), 8U), seed);
    // A larger root gets more rounds, so that it is filled as often.
    const std::uint64_t share = std::min(wanted / 4, std::uint64_t{round_operations} << scale);
    do {
      crowd.act_together(round_operations / threads);
      ASSERT_TRUE(crowd.is_linearizable());
      ASSERT_FALSE(HasFailure());
    } while (crowd.recording.checked() < share);
    const Stats stats = db.stats();
    operations += crowd.recording.checked();
    compactions += stats.compactions;
    depth = std::max(depth, stats.depth);
    ASSERT_OK(db.close());
    std::filesystem::remove_all(scratch_ / "store");
  }
  EXPECT_GT(compactions, operations / 1000);
  std::cout << "checked: " << operations << " operations, " << compactions << " compactions, "
            << stores << " stores, depth " << depth << "\n";
}

TEST_P(Threads, HistoriesAreLinearizableWhenWritersShareSyncs) {
  expect_linearizable({.sync_writes = true, .medium = Medium::file},
                      [](Crowd& crowd) { crowd.act_together(2000); });
}

TEST_P(Threads, KeyspacesExpiryAndUpdatesAreLinearizable) {
  for (const bool shared_syncs : {false, true}) {
    Db db =
        open({.sync_writes = shared_syncs, .medium = shared_syncs ? Medium::file : Medium::pmem});
    Tenants tenants(db);
    std::array<Tenant*, thread_count> members{};
    for (Tenant*& member : members) member = &tenants.add();
    in_parallel(thread_count, [&](unsigned i) {
      std::mt19937_64 random(number_from_environment("MCKV_FIRST_SEED", 1) * thread_count + i);
      for (int calls = 0; calls < 1500; ++calls) members[i]->act_at_random(random);
    });
    EXPECT_EQ(tenants.find_violation(), "");
    EXPECT_GT(db.stats().compactions, 20);
    ASSERT_OK(db.close());
    std::filesystem::remove_all(scratch_ / "store");
  }
}

TEST_P(Threads, ABackupIsOneInstantOfAStoreAtWork) {
  expect_linearizable({}, [&](Crowd& crowd) {
    std::atomic<unsigned> bursts = 0;
    const auto back_up = [&] {
      for (unsigned copy = 1; copy <= 2; ++copy) {
        while (bursts < 100 * copy && !HasFailure()) std::this_thread::yield();
        crowd.recording.own().backup(scratch_ / std::to_string(copy), 256);
      }
    };
    alongside(back_up, 2, [&](unsigned i) {
      crowd.act(i, 10);
      ++bursts;
    });
  });
}

TEST_P(Threads, CallsThatMeetACloseHappenWholeOrGiveClosed) {
  for (const Medium medium : {Medium::pmem, Medium::file}) {
    const Options options{.sync_writes = true, .medium = medium};
    Db db = open(options);
    Crowd crowd(db, thread_count, 128, 1);
    for (unsigned round = 0; round < 8; ++round) {
      std::atomic<unsigned> calls = 0;
      in_parallel(thread_count, [&](unsigned i) {
        try {
          for (;; crowd.act(i, 1)) {
            // Two threads close, perhaps at once.
            if (++calls > 400 && i < 2) succeeded(db.close());
          }
        } catch (const Refused& refused) {
          EXPECT_EQ(refused.code, Code::closed) << refused.what();
        }
      });
      db = open(options);
      ASSERT_TRUE(crowd.is_linearizable());
    }
    ASSERT_OK(db.close());
    std::filesystem::remove_all(scratch_ / "store");
  }
}

TEST_P(Threads, AllMakeProgressOnOneCpu) {
  cpu_set_t before;
  ASSERT_EQ(::sched_getaffinity(0, sizeof before, &before), 0);
  const detail::Finally restore([&] { ::sched_setaffinity(0, sizeof before, &before); });
  cpu_set_t one;
  CPU_ZERO(&one);
  CPU_SET(static_cast<std::size_t>(::sched_getcpu()), &one);
  ASSERT_EQ(::sched_setaffinity(0, sizeof one, &one), 0);
  expect_linearizable({}, [](Crowd& crowd) { crowd.act_together(2000); });
}

TEST_P(Threads, AllMakeProgressInsideTasksThatHoldEveryTbbWorker) {
  if (under_tsan) GTEST_SKIP() << "TSan cannot follow TBB's own synchronization";
  for (const unsigned parallelism : {1U, thread_count}) {
    const tbb::global_control limit(tbb::global_control::max_allowed_parallelism, parallelism);
    expect_linearizable({}, [&](Crowd& crowd) {
      // No task starts its work, or ends, until all have a thread.
      std::barrier all(parallelism);
      tbb::task_arena arena(static_cast<int>(parallelism));
      arena.execute([&] {
        tbb::task_group tasks;
        for (unsigned i = 0; i < parallelism; ++i) {
          tasks.run([&, i] {
            all.arrive_and_wait();
            EXPECT_NO_THROW(crowd.act(i, 4000 / parallelism));
            all.arrive_and_wait();
          });
        }
        tasks.wait();
      });
    });
  }
}

std::string name_of(std::size_t number) { return "key " + std::to_string(1000 + number); }
long number_in(const Result<std::string>& result) { return std::stol(result.value()); }

void put_all(Db& db, std::size_t count, long value) {
  Batch batch;
  for (std::size_t key = 0; key < count; ++key) batch.put(name_of(key), std::to_string(value));
  succeeded(db.write(batch));
}

TEST_P(Threads, ASearchFindsNothingOlderThanTheLastUpsertBeforeIt) {
  constexpr std::size_t key_count = 200;
  Db db = open();
  put_all(db, key_count, 0);
  std::vector<std::atomic<long>> acknowledged(key_count);
  const auto upsert = [&] {
    std::mt19937 random(1);
    for (int i = 0; i < 2000; ++i) {
      const std::size_t key = random() % key_count;
      succeeded(db.put(name_of(key), std::to_string(acknowledged[key] + 1)));
      ++acknowledged[key];
    }
  };
  alongside(upsert, 2, [&](unsigned) {
    for (std::size_t key = 0; key < key_count; ++key) {
      const long before = acknowledged[key];
      const long found = number_in(db.get(name_of(key)));
      ASSERT_GE(found, before);
      ASSERT_LE(found, acknowledged[key] + 1);
    }
  });
}

TEST_P(Threads, LongCursorsAndMultiGetsSeeOneInstant) {
  constexpr std::size_t key_count = 100;
  Db db = open();
  put_all(db, key_count, 0);
  std::vector<std::string> names;
  for (std::size_t key = 0; key < key_count; ++key) names.push_back(name_of(key));
  const auto count_up = [&] {
    for (long value = 1; value <= 10; ++value) {
      for (const std::string& name : names) succeeded(db.put(name, std::to_string(value)));
    }
  };
  alongside(count_up, 3, [&](unsigned reader) {
    std::deque<long> values;
    if (reader == 0) {
      for (const auto entry : db.cursor()) values.push_back(std::stol(std::string(entry.value)));
    } else if (reader == 1) {
      Cursor cursor = db.cursor();
      for (cursor.seek_last(); cursor.valid(); cursor.prev()) {
        values.push_front(std::stol(std::string(cursor.value())));
      }
    } else {
      const std::vector<std::string_view> keys(names.begin(), names.end());
      for (const auto& result : db.multi_get(keys)) values.push_back(number_in(result));
    }
    // At any instant, the first keys are one ahead of the rest.
    ASSERT_EQ(values.size(), key_count);
    ASSERT_TRUE(std::ranges::is_sorted(values, std::greater()));
    ASSERT_LE(values.front(), values.back() + 1);
  });
}

/// Runs `body` in transactions until one commits. Some see a whole compaction before they do.
void retry(Db& db, std::mt19937& random, const std::function<void(Transaction&)>& body) {
  for (;;) {
    Transaction transaction = db.begin();
    body(transaction);
    if (random() % 16 == 0) succeeded(db.compact());
    if (succeeded(transaction.commit(), Code::conflict)) return;
  }
}

TEST_P(Threads, ACounterLosesNoIncrement) {
  constexpr long increments = 300;
  Db db = open();
  const std::string counter = name_of(0);
  put_all(db, 1, 0);
  const auto try_exchange = [&](bool compact) {
    const long seen = number_in(db.get(counter));
    if (compact) succeeded(db.compact());
    return succeeded(db.compare_exchange(counter, std::to_string(seen), std::to_string(seen + 1)),
                     Code::conflict);
  };
  in_parallel(thread_count, [&](unsigned thread) {
    std::mt19937 random(thread);
    for (long i = 0; i < increments; i += 2) {
      while (!try_exchange(random() % 16 == 0)) {
      }
      retry(db, random, [&](Transaction& transaction) {
        transaction.put(counter, std::to_string(number_in(transaction.get(counter)) + 1));
      });
    }
  });
  EXPECT_EQ(number_in(db.get(counter)), thread_count * increments);
}

TEST_P(Threads, TransfersKeepTheBanksTotal) {
  constexpr std::size_t accounts = 40;
  Db db = open();
  put_all(db, accounts, 100);
  const auto transfer = [&](unsigned teller) {
    std::mt19937 random(teller);
    for (int i = 0; i < 200; ++i) {
      retry(db, random, [&](Transaction& transaction) {
        for (const long amount : {-7, 7}) {
          const std::string account = name_of(random() % accounts);
          transaction.put(account, std::to_string(number_in(transaction.get(account)) + amount));
        }
      });
    }
  };
  const auto audit = [&](unsigned) {
    long total = 0;
    for (const auto entry : db.cursor()) total += std::stol(std::string(entry.value));
    ASSERT_EQ(total, accounts * 100);
  };
  alongside([&] { in_parallel(3, transfer); }, 1, audit);
  audit(0);
}

TEST_P(Threads, OfTwoTransactionsThatWouldSkewExactlyOneCommits) {
  Db db = open();
  for (int round = 0; round < 100; ++round) {
    put_all(db, 50, round);
    std::barrier both_have_read(2);
    std::atomic<int> commits = 0;
    in_parallel(2, [&](unsigned doctor) {
      // Each goes off call because the other is on. The erase may be compacted before the check.
      Transaction transaction = db.begin();
      EXPECT_OK(transaction.get(name_of(49 * (1 - doctor))));
      transaction.erase(name_of(49 * doctor));
      both_have_read.arrive_and_wait();
      if (doctor == 0 || round % 2 == 0) succeeded(db.compact());
      if (succeeded(transaction.commit(), Code::conflict)) ++commits;
    });
    ASSERT_EQ(commits, 1);
    ASSERT_NE(db.get(name_of(0)).ok(), db.get(name_of(49)).ok());
  }
}

INSTANTIATE_TEST_SUITE_P(Shapes, Threads, every_shape(), shape_name);

/// The leaves that are being merged: their merge lock is held, and not for a split.
std::size_t leaves_in_merges(detail::Graph& graph) {
  const auto kept = [](detail::Node& node) {
    if (!node.merge_mutex.try_lock()) return true;
    node.merge_mutex.unlock();
    return false;
  };
  std::size_t count = 0;
  const detail::Epochs::Guard guard(graph.epochs());
  for_each_node(graph.sealed(), [&](const auto& parent, const auto& state, std::size_t) {
    if (state.level != 1 || kept(*parent)) return;
    for (const detail::Buffer& buffer : state.buffers) {
      if (buffer.next && kept(*buffer.next)) ++count;
    }
  });
  return count;
}

TEST(Subtrees, ThatAreDisjointMergeAtTheSameTime) {
  const Scratch scratch;
  std::atomic<detail::Graph*> graph = nullptr;
  std::atomic<bool> seen = false;
  Tuning tuning{.workers = Workers::threads, .root_bytes = 4096, .max_tiers = 1};
  // While one merge is held up at its commit, another has time to begin.
  tuning.after_step = [&] {
    if (graph == nullptr || seen || leaves_in_merges(*graph) == 0) return;
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
    seen = leaves_in_merges(*graph) >= 2;
  };
  Db db = detail::open_tuned(scratch / "store", {.compaction_threads = 3}, tuning).value();
  graph = &detail::store_of(db).graph();
  std::mt19937 random(1);
  for (int i = 0; i < 100'000 && !seen; ++i) ASSERT_OK(db.put(name_of(random() % 5000), "value"));
  EXPECT_TRUE(seen);
}

}  // namespace
}  // namespace mckv::test
