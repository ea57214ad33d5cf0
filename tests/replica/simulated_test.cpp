// Partitions, elections, snapshots and failing disks, on libraft's deterministic fixture.
#include "call.h"
#include "concurrency/linearizability.h"
#include "simulation.h"

namespace mckv::test {
namespace {

using replica::Request;

constexpr replica::Limits frequent_snapshots{.log_bytes = 4096};

enum class Plant { nothing, stale_read, repeated_apply };

/// Clients that call whichever members claim to lead, while the network is cut and mended.
class PartitionedRun {
 public:
  PartitionedRun(std::uint64_t seed, Plant plant) : random_(seed), plant_(plant) {
    for (unsigned round = 0; round < 6; ++round) {
      const unsigned leader = group_.elect();
      // A leader that is slow to notice its isolation overlaps with the next one.
      for (unsigned member = 0; member < group_.size(); ++member) {
        raft_set_election_timeout(&group_.raft(member), member == leader ? 3000 : 1000);
        raft_fixture_set_network_latency(group_.fixture(), member, 5 + pick(40));
        raft_fixture_set_disk_latency(group_.fixture(), member, 1 + pick(30));
      }
      run_clients(300);
      if (round % 2 == 0) group_.isolate(leader);
      for (unsigned cuts = round % 2 * 3; cuts > 0; --cuts) {
        const unsigned from = pick(3);
        group_.cut(from, (from + 1 + pick(2)) % 3);
      }
      run_clients(2000 + pick(2000));
      group_.mend();
      run_clients(500);
      finish_round();
    }
  }

  [[nodiscard]] const History& history() const { return history_; }
  [[nodiscard]] bool members_agreed() const { return agreed_; }
  unsigned snapshots_sent() {
    unsigned sent = 0;
    for (unsigned member = 0; member < group_.size(); ++member)
      sent += raft_fixture_n_recv(group_.fixture(), member, RAFT_IO_INSTALL_SNAPSHOT);
    return sent;
  }

 private:
  struct Client {
    Call call;
    unsigned member = 0;
    Answer answer;
  };

  unsigned pick(unsigned choices) { return static_cast<unsigned>(random_() % choices); }

  void run_clients(raft_time duration_ms) {
    for (const raft_time end = group_.fixture()->time + duration_ms; group_.fixture()->time < end;
         group_.step()) {
      for (unsigned at = 0; at < clients_.size(); ++at) {
        if (collect(clients_[at]) && group_.leads(at % 3) && pick(4) == 0)
          begin(clients_[at], at % 3);
      }
    }
  }

  void begin(Client& client, unsigned member) {
    client.member = member;
    Call& call = client.call = Call::random(random_, ++clock_, last_saw_);
    call.began = clock_;
    if (call.kind == Call::Kind::write) {
      client.answer = group_.submit_write(member, call.batch());
    } else if (call.kind == Call::Kind::exchange) {
      client.answer = group_.submit(
          member, Request::exchange(std::to_string(call.key), Call::text(call.expected),
                                    Call::text(call.value)));
    } else if (plant_ == Plant::stale_read) {
      std::promise<Status> at_once;  // The leader trusts itself, and asks nobody.
      at_once.set_value({});
      client.answer = at_once.get_future();
    } else {
      client.answer = group_.submit(member, Request());
    }
  }

  /// Returns whether the client is free.
  bool collect(Client& client) {
    if (!client.answer.valid()) return true;
    if (!is_ready(client.answer)) return false;
    Call& call = client.call;
    call.outcome = client.answer.get().code();
    call.ended = ++clock_;
    if (call.kind == Call::Kind::read && call.outcome == Code::ok) {
      call.read_from(group_.db(client.member).snapshot());
      last_saw_ = call.seen;
    }
    calls_.push_back(call);
    return true;
  }

  void finish_round() {
    group_.run_until(
        [&] { return std::ranges::all_of(clients_, [&](Client& one) { return collect(one); }); });
    const unsigned leader = group_.settle();
    if (plant_ == Plant::repeated_apply) {
      const auto first = std::ranges::find_if(calls_, [](const Call& call) {
        return call.kind == Call::Kind::write && call.outcome == Code::ok && call.value != absent;
      });
      if (first != calls_.end()) std::ignore = group_.db(leader).write(first->batch());
    }
    Call last{.began = ++clock_, .ended = ++clock_, .outcome = Code::ok};
    last.read_from(group_.db(leader).snapshot());
    calls_.push_back(last);
    for (const Call& call : std::exchange(calls_, {})) call.add_to(history_, last.began);
    for (unsigned member = 0; member < group_.size(); ++member)
      agreed_ &= contents_of(group_.db(member)) == contents_of(group_.db(leader));
  }

  std::mt19937_64 random_;
  Plant plant_;
  Simulation group_{3, frequent_snapshots};
  std::array<Client, 12> clients_;
  std::uint64_t clock_ = 0;
  Call::Values last_saw_{};
  std::vector<Call> calls_;
  History history_;
  bool agreed_ = true;
};

/// Without the search for a small witness, which takes long.
bool is_linearizable(History history) {
  std::ranges::stable_sort(history, {}, &Operation::call);
  return OrderSearch(history).succeeds();
}

TEST(Simulated, PartitionsLeaveHistoriesLinearizableAndMembersAlike) {
  const std::uint64_t first = number_from_environment("MCKV_SEED", 1);
  unsigned snapshots = 0;
  std::ptrdiff_t unknown = 0;
  for (auto seed = first; seed < first + number_from_environment("MCKV_SEEDS", 10); ++seed) {
    SCOPED_TRACE("MCKV_SEED=" + std::to_string(seed));
    PartitionedRun run(seed, Plant::nothing);
    const History witness = find_violation(run.history());
    ASSERT_TRUE(witness.empty()) << describe(witness);
    ASSERT_TRUE(run.members_agreed());
    EXPECT_GT(run.history().size(), 100U);
    snapshots += run.snapshots_sent();
    unknown += std::ranges::count(run.history(), true, &Operation::pending);
  }
  if (first != 1) return;  // A seed that is run alone need not meet these.
  EXPECT_GT(snapshots, 0U);
  EXPECT_GT(unknown, 0);
}

TEST(Simulated, APlantedStaleReadIsCaught) {
  EXPECT_FALSE(is_linearizable(PartitionedRun(1, Plant::stale_read).history()));
}

TEST(Simulated, APlantedRepeatedApplyIsCaughtByBothChecks) {
  const PartitionedRun run(1, Plant::repeated_apply);
  EXPECT_FALSE(is_linearizable(run.history()));
  EXPECT_FALSE(run.members_agreed());
}

TEST(Simulated, AMemberThatDoesNotLeadIsBusyAndNamesTheLeader) {
  Simulation group;
  const unsigned leader = group.settle();
  EXPECT_TRUE(says(group.write((leader + 1) % 3, put_of("k", "v")), Code::busy,
                   "the leader is member " + std::to_string(leader + 1)));
  EXPECT_CODE(group.change((leader + 1) % 3, {1, ""}), busy);
  EXPECT_EQ(contents_of(group.db(group.settle())), Contents());
}

TEST(Simulated, ADeposedLeaderGivesNoStaleAnswer) {
  Simulation group;
  const unsigned old = group.elect();
  ASSERT_OK(group.write(old, put_of("k", "old")));
  raft_set_election_timeout(&group.raft(old), 60'000);
  group.isolate(old);
  ASSERT_OK(group.write(group.elect(old), put_of("k", "new")));

  ASSERT_TRUE(group.leads(old));
  Answer read = group.submit(old, Request());
  Answer stale_conflict = group.submit(old, Request::exchange("k", "new", "newer"));
  Answer write = group.submit_write(old, put_of("k", "lost"));
  EXPECT_CODE(group.await(std::move(read)), busy);
  EXPECT_CODE(stale_conflict.get(), busy);
  EXPECT_CODE(write.get(), io_error);
  group.settle();
  EXPECT_EQ(contents_of(group.db(old)), (Contents{{"/k", "new"}}));
}

// `Simulation::step` makes the check.
TEST(Simulated, ANewLeaderCommitsAnInheritedEntryOnlyWithOneOfItsOwn) {
  Simulation group;
  const unsigned old = group.settle();
  group.cut((old + 1) % 3, old);
  group.cut((old + 2) % 3, old);
  const Answer unacknowledged = group.submit_write(old, put_of("k", "inherited"));
  group.run_for(200);
  // The answers to the next leader's heartbeat then come before its own entry is stored.
  for (unsigned member = 0; member < 3; ++member)
    raft_fixture_set_disk_latency(group.fixture(), member, 100);
  group.isolate(old);
  EXPECT_EQ(contents_of(group.db(group.elect(old))), (Contents{{"/k", "inherited"}}));
}

// `Simulation::step` makes the check.
TEST(Simulated, AStaleEntryDoesNotCountAsTheNewLeaders) {
  Simulation group;
  const unsigned old = group.settle();
  const std::array others{(old + 1) % 3, (old + 2) % 3};
  for (const unsigned other : others) group.cut(old, other);
  const Answer stale = group.submit_write(old, put_of("k", "stale"));
  group.run_until([&] { return group.leads(others[0]) || group.leads(others[1]); });
  // The old leader now answers the first heartbeat, with a log as long as the new leader's.
  group.settle();
  EXPECT_EQ(contents_of(group.db(old)), Contents());
}

TEST(Simulated, AChangeOfMembersThatIsOverwrittenIsUndone) {
  // The old leader is then sent entries, or a snapshot.
  for (const int later_writes : {0, 100}) {
    Simulation group(3, frequent_snapshots);
    const unsigned old = group.elect();
    for (int i = 0; i < 100; ++i) ASSERT_OK(group.write(old, put_of("k", "v")));
    group.settle();
    ASSERT_GT(group.raft(old).log.offset, 1U) << "the founders' entry should have left the log";
    group.isolate(old);
    EXPECT_CODE(group.change(old, {(old + 1) % 3 + 1, ""}), io_error);
    const unsigned next = group.elect(old);
    for (int i = 0; i < later_writes; ++i) ASSERT_OK(group.write(next, put_of("k", "v")));
    group.settle();
    group.step();
    EXPECT_EQ(group.raft(old).configuration.n, 3U);
    EXPECT_EQ(group.raft(old).configuration_uncommitted_index, 0U);
  }
}

TEST(Simulated, ConcurrentRequestsShareAnEntryAndSeeEachOther) {
  Simulation group;
  const unsigned leader = group.settle();
  const raft_index before = raft_last_index(&group.raft(leader));
  Batch erase_all;
  erase_all.erase_range({});
  Batch expired;
  expired.put("k", "expired", Time());
  std::vector<std::pair<Answer, Code>> asked;
  const auto exchange = [&](std::optional<std::string_view> from, const char* to, Code outcome) {
    asked.emplace_back(group.submit(leader, Request::exchange("k", from, to)), outcome);
  };
  exchange(std::nullopt, "1", Code::ok);
  exchange(std::nullopt, "2", Code::conflict);
  exchange("1", "3", Code::ok);
  asked.emplace_back(group.submit_write(leader, erase_all), Code::ok);
  exchange("3", "4", Code::conflict);
  asked.emplace_back(group.submit_write(leader, expired), Code::ok);
  exchange(std::nullopt, "5", Code::ok);

  for (auto& [answer, code] : asked) EXPECT_TRUE(has_code(group.await(std::move(answer)), code));
  EXPECT_EQ(raft_last_index(&group.raft(leader)), before + 1);
  group.settle();
  EXPECT_EQ(contents_of(group.db((leader + 1) % 3)), (Contents{{"/k", "5"}}));
}

TEST(Simulated, ANewMemberIsBroughtUpByASnapshotAndCanTakeOver) {
  Simulation group(3, frequent_snapshots);
  const unsigned leader = group.elect();
  for (int i = 0; i < 100; ++i) ASSERT_OK(group.write(leader, put_of(std::to_string(i), "v")));
  const Member added = group.start_another();
  ASSERT_OK(group.change(leader, added));
  EXPECT_OK(group.change(leader, added));
  EXPECT_CODE(group.change(leader, {added.id, "9"}), invalid_argument);
  EXPECT_GT(raft_fixture_n_recv(group.fixture(), 3, RAFT_IO_INSTALL_SNAPSHOT), 0U);

  for (unsigned founder = 0; founder < 3; ++founder)
    ASSERT_OK(group.change(group.settle(), {founder + 1, ""}));
  ASSERT_EQ(group.settle(), 3U);
  EXPECT_OK(group.write(3, put_of("alone", "v")));
  EXPECT_EQ(contents_of(group.db(3)).size(), 101U);
  EXPECT_CODE(group.change(3, {1, ""}), not_found);
  EXPECT_TRUE(says(group.change(3, {added.id, ""}), Code::invalid_argument, "last member"));
}

TEST(Simulated, AMemberThatCannotBeReachedGetsNoVote) {
  Simulation group(1);
  const Member added = group.start_another();
  group.isolate(1);
  Answer adding = group.submit(group.elect(), replica::MemberChange{added});
  EXPECT_CODE(group.change(0, {added.id, ""}), busy);
  EXPECT_TRUE(says(group.await(std::move(adding)), Code::io_error, "did not catch up"));
  EXPECT_OK(group.write(0, put_of("k", "v")));
  group.mend();
  EXPECT_OK(group.change(0, added));
  group.settle();
  EXPECT_EQ(contents_of(group.db(1)), (Contents{{"/k", "v"}}));
}

TEST(Simulated, PastTheSnapshotLimitPutsAreRefusedUntilKeysAreErased) {
  Simulation group(3, {.snapshot_bytes = 20'000, .log_bytes = 4096});
  const unsigned leader = group.elect();
  const std::string value(500, 'v');
  // Many writes then fit in the time that a snapshot takes.
  for (unsigned member = 0; member < 3; ++member) {
    raft_fixture_set_network_latency(group.fixture(), member, 1);
    raft_fixture_set_disk_latency(group.fixture(), member, 1);
  }
  Status status;
  int puts = 0;
  for (; status.ok() && puts < 100; ++puts)
    status = group.write(leader, put_of(std::to_string(puts), value));
  EXPECT_TRUE(says(status, Code::no_space, "20000 bytes that fit in a snapshot"));
  EXPECT_GT(puts, 39);
  EXPECT_LE(puts * 500, 20'000 + 2 * 4096 + 1000);
  EXPECT_EQ(contents_of(group.db(leader)).size(), puts - 1);

  Batch erase;
  erase.erase_range(Range::from("2"));
  ASSERT_OK(group.write(leader, erase));
  group.run_until([&] { return group.write(leader, put_of("again", value)).ok(); });
  EXPECT_OK(group.db(leader).get("again"));
}

TEST(Simulated, AMemberWhoseLogFailsStopsAndTheOthersGoOn) {
  Simulation group;
  const unsigned leader = group.settle();
  const unsigned failing = (leader + 1) % 3;
  Answer first = group.submit_write(leader, put_of("first", "v"));
  raft_fixture_io_fault(group.fixture(), failing, 0, -1);
  EXPECT_OK(group.await(std::move(first)));
  EXPECT_OK(group.write(leader, put_of("second", "v")));
  EXPECT_TRUE(
      says(group.node(failing).health().status(), Code::io_error, "append to the Raft log"));
  EXPECT_EQ(contents_of(group.db(failing)), Contents());
}

TEST(Simulated, AMalformedEntryStopsAMemberAndNothingAfterItIsApplied) {
  Simulation group;
  const unsigned leader = group.settle();
  replica::RecordWriter later;
  later.add({.key = "later"});
  const std::array entries{
      replica::to_raft_buffer({replica::MessageType::entry, 0, "not records"}),
      replica::to_raft_buffer({replica::MessageType::entry, 0, std::move(later).finish()})};
  static struct raft_apply apply;  // libraft holds it until the group closes.
  ASSERT_EQ(raft_apply(&group.raft(leader), &apply, entries.data(), 2, nullptr), 0);
  group.run_until([&] { return !group.node(leader).health().ok(); });
  EXPECT_TRUE(says(group.node(leader).health().status(), Code::corruption, "cannot apply entry 3"));
  EXPECT_EQ(contents_of(group.db(leader)), Contents());
}

}  // namespace
}  // namespace mckv::test
