// Members with real stores on libraft's fixture, which simulates the clock, the network and the
// log's disk in one thread. Members are numbered from 0 here, and their ids are one more.
#pragma once

#include <deque>
#include <functional>
#include <future>

#include "contents.h"
#include "replica/node.h"

extern "C" {
#include <raft/fixture.h>
}

namespace mckv::test {

using Answer = std::future<Status>;

inline bool is_ready(const Answer& answer) {
  return answer.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
}

class Simulation {
 public:
  explicit Simulation(unsigned members = 3, const replica::Limits& limits = {});
  Simulation(const Simulation&) = delete;
  Simulation& operator=(const Simulation&) = delete;
  ~Simulation();

  /// Starts a member that is in no group yet.
  Member start_another();
  [[nodiscard]] unsigned size() const { return static_cast<unsigned>(members_.size()); }
  raft_fixture* fixture() { return &fixture_; }
  struct raft& raft(unsigned member) { return fixture_.servers[member].raft; }
  Db& db(unsigned member) { return members_[member].machine.db(); }
  replica::Node& node(unsigned member) { return members_[member].node; }
  bool leads(unsigned member) { return raft_state(&raft(member)) == RAFT_LEADER; }

  /// One event. It fails the test if a leader commits what Raft does not allow it to.
  void step();
  void run_for(raft_time duration_ms);
  /// Throws if `done()` is still false after five simulated minutes.
  void run_until(const std::function<bool()>& done);
  /// Runs until a member other than `except` leads and is ready, and returns it.
  unsigned elect(std::optional<unsigned> except = {});
  /// Mends the network, and runs until the leader's whole group has applied its whole log.
  unsigned settle();

  /// Messages that way are lost, silently.
  void cut(unsigned from, unsigned to) { raft_fixture_saturate(&fixture_, from, to); }
  void isolate(unsigned member);
  void mend();

  template <class Asked>
  Answer submit(unsigned member, Asked asked) {
    Answer answer = asked.answer.get_future();
    node(member).submit(std::move(asked));
    return answer;
  }
  Status await(Answer answer) {
    run_until([&] { return is_ready(answer); });
    return answer.get();
  }
  Answer submit_write(unsigned member, const Batch& batch) {
    return submit(member, replica::Request::write(db(member), batch));
  }
  Status write(unsigned member, const Batch& batch) { return await(submit_write(member, batch)); }
  Status change(unsigned member, const Member& changed) {
    return await(submit(member, replica::MemberChange{changed}));
  }

 private:
  struct Simulated {
    Simulated(struct raft& raft, Db db, std::uint64_t id, const replica::Limits& limits)
        : machine(std::move(db), id), node(raft, machine, limits) {}

    replica::StateMachine machine;
    replica::Node node;
    raft_term led_term = 0;
    raft_index inherited = 0;  ///< The end of its log when it was elected.
    raft_index committed = 0;  ///< By then.
  };

  void grow();
  void watch_commits(unsigned member);

  Scratch scratch_;
  replica::Limits limits_;
  raft_fixture fixture_{};
  std::deque<Simulated> members_;
};

}  // namespace mckv::test
