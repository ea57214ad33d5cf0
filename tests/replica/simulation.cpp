#include "simulation.h"

#include <algorithm>

#include "replica/libraft.h"

namespace mckv::test {
namespace {

void require_zero(int error) {
  if (error != 0) throw std::runtime_error(raft_strerror(error));
}

}  // namespace

Simulation::Simulation(unsigned members, const replica::Limits& limits) : limits_(limits) {
  require_zero(raft_fixture_initialize(&fixture_));
  while (size() < members) grow();
  raft_configuration configuration{};
  require_zero(raft_fixture_configuration(&fixture_, members, &configuration));
  require_zero(raft_fixture_bootstrap(&fixture_, &configuration));
  raft_configuration_close(&configuration);
  require_zero(raft_fixture_start(&fixture_));
}

Simulation::~Simulation() {
  for (Simulated& member : members_) member.node.close(Status(Code::closed));
  raft_fixture_close(&fixture_);
}

void Simulation::grow() {
  const unsigned at = size();
  Db db = Db::open(scratch_ / std::to_string(at), small_store()).value();
  members_.emplace_back(raft(at), std::move(db), at + 1, limits_);
  fixture_.servers[at].io.version = 2;  // The fixture has `async_work`, but does not say so.
  require_zero(raft_fixture_grow(&fixture_, node(at).fsm()));
  // The fixture's copy of the log is never read again, and to truncate it after a snapshot has been
  // installed overruns it.
  fixture_.servers[at].io.truncate = [](raft_io*, raft_index) { return 0; };
  node(at).prepare();
}

Member Simulation::start_another() {
  grow();
  require_zero(raft_start(&raft(size() - 1)));
  return {size(), std::to_string(size())};
}

void Simulation::step() {
  for (unsigned member = 0; member < size(); ++member) {
    if (!raft_fixture_alive(&fixture_, member)) continue;
    watch_commits(member);
    node(member).step();
    if (node(member).health().ok()) continue;
    node(member).close(node(member).health().status());
    raft_fixture_kill(&fixture_, member);
  }
  raft_fixture_step(&fixture_);
}

void Simulation::watch_commits(unsigned member) {
  if (!leads(member)) return;
  Simulated& leader = members_[member];
  struct raft& state = raft(member);
  if (std::exchange(leader.led_term, state.current_term) != state.current_term) {
    leader.inherited = raft_last_index(&state);
  } else if (state.commit_index != leader.committed) {
    EXPECT_GT(state.commit_index, leader.inherited) << "it committed an earlier term's entry";
    int margin = 0;
    for (const raft_server& server : replica::servers_of(state)) {
      struct raft& other = raft(static_cast<unsigned>(server.id - 1));
      const bool holds = replica::term_at(other, state.commit_index) == state.current_term;
      if (server.role == RAFT_VOTER) margin += holds ? 1 : -1;
    }
    EXPECT_GT(margin, 0) << "it committed an entry that no majority holds";
  }
  leader.committed = state.commit_index;
}

void Simulation::run_for(raft_time duration_ms) {
  const raft_time end = fixture_.time + duration_ms;
  while (fixture_.time < end) step();
}

void Simulation::run_until(const std::function<bool()>& done) {
  const raft_time deadline = fixture_.time + 300'000;
  for (; !done(); step()) {
    if (fixture_.time > deadline) throw std::runtime_error("the simulation made no progress");
  }
}

unsigned Simulation::elect(std::optional<unsigned> except) {
  unsigned leader = 0;
  run_until([&] {
    for (leader = 0; leader < size(); ++leader) {
      if (leader != except && leads(leader) && node(leader).proposer().is_current()) return true;
    }
    return false;
  });
  return leader;
}

unsigned Simulation::settle() {
  mend();
  unsigned leader = 0;
  run_until([&] {
    struct raft& state = raft(leader = elect());
    return std::ranges::all_of(replica::servers_of(state), [&](const raft_server& server) {
      struct raft& other = raft(static_cast<unsigned>(server.id - 1));
      return other.current_term == state.current_term &&
             raft_last_applied(&other) == raft_last_index(&state);
    });
  });
  return leader;
}

void Simulation::isolate(unsigned member) {
  for (unsigned other = 0; other < size(); ++other) {
    if (other == member) continue;
    cut(member, other);
    cut(other, member);
  }
}

void Simulation::mend() {
  for (unsigned from = 0; from < size(); ++from) {
    for (unsigned to = 0; to < size(); ++to) {
      if (from != to) raft_fixture_desaturate(&fixture_, from, to);
    }
  }
}

}  // namespace mckv::test
