// Three real processes, killed, paused and partitioned while their threads call.
#include "call.h"
#include "cluster/group.h"
#include "concurrency/linearizability.h"
#include "contents.h"
#include "islands.h"
#include "support/child.h"

namespace mckv::test {
namespace {

/// What the members' threads share with the test.
struct Board {
  struct Slot {
    Call call;                ///< Unknown in its outcome, unless it is `finished`.
    std::atomic<bool> begun;  ///< `call` is whole.
    Call result;
    std::atomic<bool> finished;
  };

  std::atomic<std::uint64_t> clock;
  std::atomic<std::size_t> used;
  std::atomic<std::size_t> limit;  ///< Clients pause when `used` reaches this.
  std::atomic<std::size_t> succeeded;
  std::atomic<std::uint64_t> leader;
  std::atomic<unsigned> ballast_wanted;  ///< In writes of 1 MiB.
  std::atomic<unsigned> ballast_written;
  std::array<Slot, 50'000> slots;
};

Code perform(Replica& replica, Call& call) {
  if (call.kind == Call::Kind::write) return replica.write(call.batch()).code();
  if (call.kind == Call::Kind::exchange) {
    const std::string key = std::to_string(call.key);
    return replica.compare_exchange(key, Call::text(call.expected), Call::text(call.value)).code();
  }
  const Result<Snapshot> snapshot = replica.snapshot();
  if (snapshot.ok()) call.read_from(*snapshot);
  return snapshot.status().code();
}

void run_client(Board& board, Replica& replica, std::uint64_t id) {
  std::mt19937_64 random(++board.clock);
  for (Call::Values last_saw{};;) {
    if (!cluster::leads_or_pause(replica, id)) continue;
    if (board.ballast_written < board.ballast_wanted) {
      const Batch ballast = put_of("ballast", std::string(1 << 20, static_cast<char>(random())));
      if (replica.write(ballast).ok()) ++board.ballast_written;
      continue;
    }
    if (board.used >= board.limit) {
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
      continue;
    }
    Board::Slot& slot = board.slots.at(board.used++);
    slot.call = Call::random(random, ++board.clock, last_saw);
    slot.call.began = ++board.clock;
    slot.begun = true;
    Call& call = slot.result = slot.call;
    call.outcome = perform(replica, call);
    call.ended = ++board.clock;
    slot.finished = true;
    if (call.outcome != Code::ok) continue;
    if (call.kind == Call::Kind::read) last_saw = call.seen;
    board.leader = id;
    ++board.succeeded;
  }
}

class Calls {
 public:
  explicit Calls(cluster::Network network = {})
      : group_{scratch_.path(), 3,
               [this](Replica& replica, auto id) { run_client(*board_, replica, id); },
               std::move(network)} {}

  /// Returns while the calls go on, so that a kill which follows lands among them.
  void make_progress() {
    const std::size_t goal = board_->succeeded + 200;
    group_.await("calls to succeed", [&] {
      board_->limit = std::min(board_->used + 2000, board_->slots.size() - 100);
      return board_->succeeded >= goal;
    });
  }

  void expect_linearizable_and_alike() {
    make_progress();
    board_->limit = 0;
    const std::array stores{group_.follow(1), group_.follow(2), group_.follow(3)};
    group_.await("the members to hold the same", [&] {
      const Contents first = contents_of(stores[0]);
      return first == contents_of(stores[1]) && first == contents_of(stores[2]);
    });
    for (const Member& member : group_.members()) group_.kill(member.id);

    History history;
    for (const Board::Slot& slot : board_->slots) {
      if (!slot.begun) continue;
      const Call& call = slot.finished ? slot.result : slot.call;
      ASSERT_TRUE(call.outcome == Code::ok || call.outcome == Code::conflict ||
                  call.outcome == Code::busy || call.outcome == Code::io_error);
      call.add_to(history, board_->clock + 1);
    }
    const History witness = find_violation(history);
    EXPECT_TRUE(witness.empty()) << describe(witness);
  }

  void partition() {
    group_.start_all();
    for (const std::uint64_t after_leader : {0U, 1U, 0U}) {
      make_progress();
      const std::uint64_t victim = (board_->leader - 1 + after_leader) % 3 + 1;
      Islands::cut_off(victim);
      make_progress();
      EXPECT_NE(board_->leader, victim);
      Islands::join(victim);
    }
    expect_linearizable_and_alike();
  }

 protected:
  Scratch scratch_;
  cluster::Shared<Board> board_;
  cluster::Group group_;
};

class Processes : public testing::Test, public Calls {};

TEST(Namespaces, PartitionsOfTheLeaderAndOfAnotherLoseNothing) {
  if (!Child([] { ::_exit(Islands::withdraw() ? 0 : 1); }).passes())
    GTEST_SKIP() << "this system gives no network namespaces";
  Child child([] {
    const Islands islands;
    Calls(islands.network()).partition();
  });
  EXPECT_TRUE(child.passes());
}

TEST_F(Processes, KillsOfTheLeaderOfAnotherAndOfAllLoseNothing) {
  group_.start_all();
  for (const std::uint64_t after_leader : {0U, 1U, 0U}) {
    make_progress();
    const std::uint64_t victim = (board_->leader - 1 + after_leader) % 3 + 1;
    group_.kill(victim);
    make_progress();
    group_.start(victim);
  }
  make_progress();
  for (const Member& member : group_.members()) group_.signal(member.id, SIGKILL);
  for (const Member& member : group_.members()) group_.kill(member.id);
  group_.start_all();
  expect_linearizable_and_alike();
}

TEST_F(Processes, ALeaderThatWasPausedGivesNoStaleAnswer) {
  group_.start_all();
  make_progress();
  const std::uint64_t paused = board_->leader;
  group_.signal(paused, SIGSTOP);
  make_progress();
  group_.signal(paused, SIGCONT);
  expect_linearizable_and_alike();
}

TEST_F(Processes, AMemberThatMissedTheLogIsSentASnapshot) {
  group_.start_all();
  make_progress();
  const std::uint64_t lagging = board_->leader % 3 + 1;
  group_.kill(lagging);
  board_->ballast_wanted = 100;
  group_.await("the ballast", [&] { return board_->ballast_written >= board_->ballast_wanted; });
  make_progress();
  group_.start(lagging);
  expect_linearizable_and_alike();

  // Its first segment would still be there if it had been sent the log.
  EXPECT_TRUE(std::filesystem::exists(group_.directory(lagging) / "log/member"));
  EXPECT_FALSE(
      std::filesystem::exists(group_.directory(lagging) / "log/after-00000000000000000001"));
}

}  // namespace
}  // namespace mckv::test
