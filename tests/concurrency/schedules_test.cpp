// The real engine under chosen schedules. A failure repeats on each run of its test.
//
// MCKV_MORE_PREEMPTIONS=N raises the bound of each small case. MCKV_SEEDS=N runs N larger cases for
// each shape, and MCKV_FIRST_SEED says where they start.
#include <gtest/gtest.h>
#include <unistd.h>

#include <csignal>
#include <iostream>
#include <set>

#include "concurrency/client.h"
#include "concurrency/interleaver.h"
#include "concurrency/tenants.h"
#include "db/store.h"
#include "db/testing.h"
#include "root/log_reader.h"
#include "support/memory_storage.h"
#include "support/scratch.h"

namespace mckv::test {
namespace {

using Actor = std::function<void(Client&, Db&)>;

/// A root holds three keys, a leaf splits at about 22, and the top of a list is full at about 44.
struct Scene {
  Shape shape = Shape::tree;
  bool shared_syncs = false;
  Key key_count = 32;
  std::size_t root_bytes = 256;
  Actor before = [](Client&, Db&) {};
  std::vector<Actor> actors{};
  /// So that a change of policy cannot quietly leave the scene without its point.
  int least_new_nodes = 0;
  int least_lost_nodes = 0;
};

void run_jobs(Client& /*client*/, Db& db) {
  while (detail::run_one_job(db)) {
  }
}
void flush_root(Client& /*client*/, Db& db) { succeeded(db.flush()); }
void compact_all(Client& /*client*/, Db& db) { succeeded(db.compact()); }

/// Leaves one run with the first `count` keys, and the jobs that it calls for undone.
Actor flushed_keys(Key count) {
  return [count](Client& client, Db& db) {
    client.batch(keys_between(0, count));
    flush_root(client, db);
  };
}

/// While one lives, a crash says which schedule it came in.
class LastWords {
 public:
  LastWords(const char* kind, std::uint64_t number) {
    words = detail::concat("crashed in ", kind, " ", number, "\n");
    for (const int signal : signals) std::signal(signal, speak);
  }
  LastWords(const LastWords&) = delete;
  LastWords& operator=(const LastWords&) = delete;
  ~LastWords() {
    for (const int signal : signals) std::signal(signal, SIG_DFL);
  }

 private:
  static void speak(int signal) {
    std::ignore = ::write(STDERR_FILENO, words.data(), words.size());
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  }

  static constexpr std::array signals = {SIGSEGV, SIGABRT};
  static inline std::string words;
};

struct Outcome {
  std::string switches;
  std::string fault;  ///< Empty if all was well.
};

/// Each visible record that is in DRAM must be in its log, however the writers' copies interleave.
std::string find_unlogged(const Db& db) {
  detail::Graph& graph = detail::store_of(db).graph();
  for (const detail::NodePtr& node : {graph.root(), graph.sealed()}) {
    for (const detail::MemtablePtr& memtable : node->state().memtables) {
      const detail::AppendArray& array = memtable->array;
      detail::LogReader log(memtable->log);
      for (std::size_t i = 0; i < array.published() && array[i].timestamp() <= graph.now(); ++i) {
        if (!log.read(array.offset(i))) return "a visible write is not in the log\n";
      }
    }
  }
  return "";
}

Db open_in_memory(Shape shape, bool shared_syncs, std::size_t root_bytes) {
  const Options options{.sync_writes = shared_syncs,
                        .medium = shared_syncs ? Medium::file : Medium::pmem,
                        .shape = shape};
  const detail::Tuning tuning{
      .workers = detail::Workers::none, .root_bytes = root_bytes, .max_edges = 3, .max_tiers = 2};
  return detail::Access::make_db(
      detail::Store::open(std::make_unique<MemoryStorage>(options), options, tuning));
}

Outcome play(const Scene& scene, Strategy& strategy) {
  Db db = open_in_memory(scene.shape, scene.shared_syncs, scene.root_bytes);
  Recording recording(db, scene.key_count);
  scene.before(recording.own(), db);
  const auto nodes_before = std::ssize(db.graph().value());

  Outcome outcome;
  std::vector<std::function<void()>> actors;
  actors.reserve(scene.actors.size());
  for (const Actor& actor : scene.actors) {
    actors.emplace_back([&, client = &recording.add_client()] {
      try {
        actor(*client, db);
        outcome.fault += find_unlogged(db);
      } catch (const Refused& refused) {
        outcome.fault += detail::concat("refused: ", refused.what(), "\n");
      }
    });
  }
  outcome.switches = interleave(actors, strategy);
  outcome.fault += recording.find_violation() + find_unlogged(db);
  const auto new_nodes = std::ssize(db.graph().value()) - nodes_before;
  if ((scene.least_new_nodes != 0 && new_nodes < scene.least_new_nodes) ||
      (scene.least_lost_nodes != 0 && -new_nodes < scene.least_lost_nodes)) {
    outcome.fault += detail::concat("the scene added ", new_nodes, " nodes\n");
  }
  return outcome;
}

/// A scene with keyspaces and expiry. Each actor starts with a handle for each keyspace, which
/// has been used and so trusts that its keyspace is there.
struct TenantScene {
  using Actor = std::function<void(Tenant&, Db&)>;

  Shape shape = Shape::tree;
  bool shared_syncs = false;
  std::size_t root_bytes = 4096;
  Actor before = [](Tenant&, Db&) {};
  std::vector<Actor> actors{};
};

Outcome play(const TenantScene& scene, Strategy& strategy) {
  Db db = open_in_memory(scene.shape, scene.shared_syncs, scene.root_bytes);
  Tenants tenants(db);
  Outcome outcome;
  std::vector<std::function<void()>> actors;
  for (const TenantScene::Actor& actor : scene.actors) {
    Tenant& tenant = tenants.add();
    for (Key space = 0; space < Slot::spaces; ++space) tenant.get({space, 0});
    actors.emplace_back([&] {
      try {
        actor(tenant, db);
      } catch (const Refused& refused) {
        outcome.fault += detail::concat("refused: ", refused.what(), "\n");
      }
    });
  }
  scene.before(tenants.own(), db);
  outcome.switches = interleave(actors, strategy);
  outcome.fault += tenants.find_violation();
  return outcome;
}

template <class AnyScene = Scene>
void explore(unsigned bound, const AnyScene& scene) {
  bound += static_cast<unsigned>(number_from_environment("MCKV_MORE_PREEMPTIONS", 0));
  EverySchedule strategy(bound);
  std::size_t schedules = 0;
  do {
    const LastWords last_words("schedule", ++schedules);
    const Outcome outcome = play(scene, strategy);
    ASSERT_TRUE(outcome.fault.empty()) << outcome.fault << "schedule:\n" << outcome.switches;
  } while (strategy.advance());
  std::cout << "explored: " << schedules << " schedules, with up to " << bound << " preemptions\n";
}

TEST(Interleaver, VisitsEachScheduleWithinTheBoundOnce) {
  // Two threads of three steps: 20 orders, of which two have no preemption, and so on.
  const std::vector<std::size_t> orders_within = {2, 6, 14, 18, 20, 20};
  for (unsigned bound = 0; bound < orders_within.size(); ++bound) {
    EverySchedule strategy(bound);
    std::set<std::string> orders;
    do {
      std::string order;
      const auto actor = [&order](char name) {
        return [&order, name] {
          for (order += name; std::ranges::count(order, name) < 3; order += name) {
            detail::schedule_point("a step");
          }
        };
      };
      interleave({actor('a'), actor('b')}, strategy);
      ASSERT_TRUE(orders.insert(order).second) << order;
    } while (strategy.advance());
    EXPECT_EQ(orders.size(), orders_within[bound]);
  }
}

TEST(InterleaverDeathTest, FindsADeadlock) {
  const auto lock_both = [](detail::Mutex& first, detail::Mutex& second) {
    const detail::Lock outer(first);
    const detail::Lock inner(second);
  };
  const auto search = [&] {
    detail::Mutex a(detail::Rank::node);
    detail::Mutex b(detail::Rank::node);
    EverySchedule strategy(1);
    do interleave({[&] { lock_both(a, b); }, [&] { lock_both(b, a); }}, strategy);
    while (strategy.advance());
  };
  EXPECT_DEATH(search(), "no thread makes progress");
}

TEST(Exhaustive, AGetMeetsASealAndAFlush) {
  explore(2, {.before =
                  [](Client& client, Db& db) {
                    flushed_keys(1)(client, db);
                    client.put(0);
                  },
              .actors = {flush_root, [](Client& client, Db&) { client.get(0); }}});
}

TEST(Exhaustive, AGetMeetsAMergeIntoANewNode) {
  explore(2, {.shape = Shape::list,
              .key_count = 56,
              .before = [](Client& client, Db&) { client.batch(keys_between(0, 56)); },
              .actors = {flush_root, [](Client& client, Db&) { client.get(7); }},
              .least_new_nodes = 2});
}

TEST(Exhaustive, AGetMeetsASplit) {
  explore(2, {.before = flushed_keys(28),
              .actors = {run_jobs, [](Client& client, Db&) { client.get(27); }},
              .least_new_nodes = 2});
}

TEST(Exhaustive, ACursorMeetsASplit) {
  explore(1, {.key_count = 56,
              .before = flushed_keys(56),
              .actors = {run_jobs,
                         [](Client& client, Db&) {
                           client.scan(0, 56);
                           client.scan(0, 56, false);
                         }},
              .least_new_nodes = 4});
}

TEST(Exhaustive, AGetMeetsAMergeOfATombstoneAboveAnOlderCopy) {
  explore(2, {.shape = Shape::differential,
              .before =
                  [](Client& client, Db& db) {
                    flushed_keys(28)(client, db);
                    client.erase(5);
                    flush_root(client, db);
                    flushed_keys(1)(client, db);
                  },
              .actors = {run_jobs, [](Client& client, Db&) { client.get(5); }}});
}

TEST(Exhaustive, GetsMeetTheRemovalOfNodes) {
  explore(1, {.before =
                  [](Client& client, Db& db) {
                    flushed_keys(32)(client, db);
                    run_jobs(client, db);
                    client.erase_range(4, 32);
                  },
              .actors = {compact_all,
                         [](Client& client, Db&) {
                           client.get(31);
                           client.get(0);
                         }},
              .least_lost_nodes = 2});
}

TEST(Exhaustive, ReadsMeetABatch) {
  explore(3, {.before = [](Client& client, Db&) { client.put(0); },
              .actors = {[](Client& client, Db&) {
                           client.batch({0, 1});
                         },
                         [](Client& client, Db&) {
                           client.get(0);
                           client.multi_get({1, 0});
                         }}});
}

TEST(Exhaustive, ASnapshotMeetsAnOverwriteAndACompaction) {
  explore(1, {.before = flushed_keys(2),
              .actors = {[](Client& client, Db& db) {
                           client.batch({0}, {1});
                           compact_all(client, db);
                         },
                         [](Client& client, Db&) {
                           client.take_snapshot();
                           client.get_in_snapshot(0);
                           client.scan_in_snapshot(0, 2);
                         }}});
}

TEST(Exhaustive, TwoExchangesMeetAtAFullRoot) {
  const Actor claim = [](Client& client, Db&) { client.exchange(9, absent); };
  explore(2, {.before =
                  [](Client& client, Db&) {
                    client.batch({0, 1, 2});
                  },
              .actors = {claim, claim}});
}

TEST(Exhaustive, ATransactionMeetsAnEraseAndACompaction) {
  explore(1, {.before = flushed_keys(2),
              .actors = {[](Client& client, Db&) { client.transact({0}, 1); },
                         [](Client& client, Db& db) {
                           client.transact({1}, 0);
                           client.erase(0);
                           compact_all(client, db);
                         }}});
}

TEST(Exhaustive, TwoWritersShareASyncWhileTheRootIsFlushed) {
  const Actor write_and_read = [](Client& client, Db&) {
    client.put(0);
    client.get(0);
  };
  explore(1, {.shared_syncs = true,
              .before = [](Client& client, Db&) { client.put(0); },
              .actors = {write_and_read, write_and_read, flush_root}});
}

TEST(Exhaustive, WritersFinishEachOthersWrites) {
  const auto write_and_read = [](Key own, Key other) {
    return [=](Client& client, Db&) {
      client.put(own);
      client.get(other);
    };
  };
  explore(2, {.root_bytes = 4096,
              .before = [](Client& client, Db&) { client.put(0); },
              .actors = {write_and_read(0, 1), write_and_read(1, 0),
                         [](Client& client, Db&) { client.exchange(1, absent); }}});
}

TEST(Exhaustive, AWriterThatIsStillCopyingMeetsAFlush) {
  explore(2, {.before = [](Client& client, Db&) { client.put(0); },
              .actors = {[](Client& client, Db&) { client.put(1); },
                         [](Client& client, Db& db) {
                           flush_root(client, db);
                           client.batch({2, 3});
                         }}});
}

TEST(Exhaustive, ATransactionWithManyReadsMeetsWritesToThem) {
  const Actor transact = [](Client& client, Db&) { client.transact(keys_between(0, 18), 0); };
  explore(1, {.before = flushed_keys(2), .actors = {transact, [](Client& client, Db&) {
                                                      client.put(1);
                                                      client.get(0);
                                                    }}});
  explore(1, {.before = flushed_keys(2), .actors = {transact, [](Client& client, Db&) {
                                                      client.erase_range(1, 4);
                                                      client.get(0);
                                                    }}});
}

TEST(Exhaustive, ATransactionThatScansMeetsAPhantom) {
  const Actor scan = [](Client& client, Db&) { client.scan_and_write(1, 5, 0); };
  explore(1, {.before = flushed_keys(2), .actors = {scan, [](Client& client, Db& db) {
                                                      client.put(3);
                                                      client.get(0);
                                                      compact_all(client, db);
                                                    }}});
  explore(1, {.before = flushed_keys(2), .actors = {scan, [](Client& client, Db&) {
                                                      client.erase_range(0, 2);
                                                      client.get(0);
                                                    }}});
}

TEST(Exhaustive, CallsThroughAHandleMeetADropAndANewKeyspaceOfThatName) {
  const std::vector<TenantScene::Actor> calls = {[](Tenant& tenant, Db&) {
                                                   tenant.get({1, 0});
                                                 },
                                                 [](Tenant& tenant, Db&) { tenant.scan(1); },
                                                 [](Tenant& tenant, Db&) { tenant.scan_all(); },
                                                 [](Tenant& tenant, Db&) {
                                                   tenant.update({1, 0});
                                                 },
                                                 [](Tenant& tenant, Db&) {
                                                   tenant.batch({0, 0}, {1, 1});
                                                 },
                                                 [](Tenant& tenant, Db&) {
                                                   tenant.transact({0, 0}, {1, 1});
                                                 }};
  const TenantScene::Actor replace = [](Tenant& tenant, Db&) {
    tenant.drop(1);
    tenant.get({0, 0});
    tenant.put({0, 0});
    tenant.open(1);
  };
  for (const TenantScene::Actor& call : calls) {
    explore(1, TenantScene{.before =
                               [](Tenant& tenant, Db&) {
                                 tenant.put({1, 0});
                               },
                           .actors = {call, replace}});
  }
}

TEST(Exhaustive, TwoThreadsMakeOneKeyspace) {
  const TenantScene::Actor make = [](Tenant& tenant, Db&) {
    tenant.open(1);
    tenant.update({1, 0});
  };
  explore(1, TenantScene{.before = [](Tenant& tenant, Db&) { tenant.drop(1); },
                         .actors = {make, make}});
}

TEST(Exhaustive, ReadsMeetAKeyThatIsRenewedJustBeforeItExpires) {
  const TenantScene::Actor renew = [](Tenant& tenant, Db&) {
    tenant.put({0, 1});
    tenant.pass_time();
  };
  const auto before = [](Tenant& tenant, Db&) { tenant.put({0, 1}, 1); };
  explore(1, TenantScene{.before = before, .actors = {renew, [](Tenant& tenant, Db&) {
                                                        tenant.get({0, 1});
                                                        tenant.scan(0);
                                                      }}});
}

TEST(Exhaustive, ReadsMeetAnExchangeThatSavesAKeyFromExpiring) {
  std::uint64_t value = absent;
  const auto before = [&](Tenant& tenant, Db&) { value = tenant.put({0, 1}, 1); };
  const TenantScene::Actor save = [&](Tenant& tenant, Db&) { tenant.exchange({0, 1}, value); };
  for (const bool scans : {false, true}) {
    const TenantScene::Actor read = [=](Tenant& tenant, Db&) {
      tenant.pass_time(Tenant::Passing::unseen);
      scans ? tenant.scan(0) : void(tenant.get({0, 1}));
    };
    explore(1, TenantScene{.before = before, .actors = {save, read}});
  }
}

TEST(Exhaustive, AGetMeetsARenewalAndAMergeThatDropsTheOldCopy) {
  const auto before = [](Tenant& tenant, Db& db) {
    // Three tiers call for a merge, which leaves the root alone.
    for (const Key key : {1U, 2U, 3U}) {
      tenant.put({0, key}, 1);
      succeeded(db.flush());
    }
  };
  const TenantScene::Actor read = [](Tenant& tenant, Db&) { tenant.get({0, 1}); };
  const TenantScene::Actor renew = [](Tenant& tenant, Db& db) {
    tenant.put({0, 1});
    tenant.pass_time();
    while (detail::run_one_job(db)) {
    }
  };
  explore(1, TenantScene{.before = before, .actors = {read, renew}});
}

TEST(Exhaustive, AnUpdateMeetsAnExpiryAndAClockThatIsSetBack) {
  explore(1, TenantScene{.before =
                             [](Tenant& tenant, Db&) {
                               tenant.put({1, 1}, 1);
                             },
                         .actors = {[](Tenant& tenant, Db&) {
                                      tenant.update({1, 1});
                                    },
                                    [](Tenant& tenant, Db&) {
                                      tenant.pass_time(Tenant::Passing::then_set_back);
                                      tenant.get({1, 1});
                                    }}});
}

TEST(Exhaustive, ReadsOfAWrongTimeMeetAPutAfterTheClockIsPutRight) {
  const auto before = [](Tenant&, Db& db) {
    succeeded(db.put("late", "", SetClock::start + std::chrono::hours(1)));
    SetClock::set(SetClock::start + std::chrono::hours(2));
  };
  const TenantScene::Actor write = [](Tenant& tenant, Db&) {
    SetClock::set(SetClock::start);
    tenant.put({0, 1}, 1);
    tenant.get({0, 1});
  };
  const TenantScene::Actor read = [](Tenant& tenant, Db& db) {
    succeeded(db.get("late").status(), Code::not_found);
    tenant.scan(0);
  };
  explore(1, TenantScene{.before = before, .actors = {read, write}});
}

Scene random_scene(Shape shape, std::uint64_t seed) {
  const Key key_count = Key{16} << (seed % 3);
  Scene scene{shape, seed % 5 == 0, key_count, 256, flushed_keys(key_count)};
  for (std::uint64_t actor = 0; actor < 3; ++actor) {
    scene.actors.emplace_back([=](Client& client, Db& db) {
      std::mt19937_64 random(3 * seed + actor);
      for (int i = 0; i < 60; ++i) {
        client.act_at_random(random, key_count);
        if (random() % 4 == 0) detail::run_one_job(db);
        if (random() % 100 == 0) compact_all(client, db);
      }
    });
  }
  return scene;
}

class Seeded : public testing::TestWithParam<Shape> {
 protected:
  static Outcome play_seed(std::uint64_t seed) {
    const LastWords last_words("the schedule of seed", seed);
    SeededSchedule strategy(seed);
    return play(random_scene(GetParam(), seed), strategy);
  }
};

TEST_P(Seeded, ThreeThreadsAreLinearizable) {
  const std::uint64_t first = number_from_environment("MCKV_FIRST_SEED", 1);
  const std::uint64_t count = number_from_environment("MCKV_SEEDS", 150);
  for (std::uint64_t seed = first; seed < first + count; ++seed) {
    const Outcome outcome = play_seed(seed);
    ASSERT_TRUE(outcome.fault.empty()) << outcome.fault << "with seed " << seed;
  }
  std::cout << "explored: " << count << " schedules, from seeds\n";
}

TEST_P(Seeded, KeyspacesExpiryAndUpdatesAreLinearizable) {
  const std::uint64_t first = number_from_environment("MCKV_FIRST_SEED", 1);
  const std::uint64_t count = number_from_environment("MCKV_SEEDS", 50);
  for (std::uint64_t seed = first; seed < first + count; ++seed) {
    TenantScene scene{GetParam(), seed % 5 == 0, 256};
    for (std::uint64_t actor = 0; actor < 3; ++actor) {
      scene.actors.emplace_back([=](Tenant& tenant, Db& db) {
        std::mt19937_64 random(3 * seed + actor);
        for (int i = 0; i < 60; ++i) {
          tenant.act_at_random(random);
          if (random() % 4 == 0) detail::run_one_job(db);
          if (random() % 100 == 0) succeeded(db.compact());
        }
      });
    }
    const LastWords last_words("the schedule of seed", seed);
    SeededSchedule strategy(seed);
    const Outcome outcome = play(scene, strategy);
    ASSERT_TRUE(outcome.fault.empty()) << outcome.fault << "with seed " << seed;
  }
  std::cout << "explored: " << count << " schedules, from seeds\n";
}

TEST_P(Seeded, ASeedGivesTheSameScheduleEachTime) {
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    const std::string switches = play_seed(seed).switches;
    ASSERT_FALSE(switches == play_seed(seed + 100).switches);
    ASSERT_TRUE(switches == play_seed(seed).switches) << "with seed " << seed;
  }
}

INSTANTIATE_TEST_SUITE_P(Shapes, Seeded, every_shape(), shape_name);

}  // namespace
}  // namespace mckv::test
