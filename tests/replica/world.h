// Whole members in one thread, with their disks, clocks and network. A seed decides all that
// happens, so a run can be repeated. With MCKV_TRACE set, it tells of each step.
//
// It throws a `Violation` as soon as a term has two leaders, two members commit different entries
// at one index, or a member forgets its vote.
#pragma once

#include <deque>
#include <set>

#include "replica/node.h"
#include "simulated_disk.h"

namespace mckv::test {

using namespace std::chrono_literals;
using replica::Id;
using replica::Index;
using Duration = replica::Instant::duration;

struct Violation : std::runtime_error {
  using runtime_error::runtime_error;
};

class World;

/// A machine, and the member's process on it.
class Machine : public replica::Host {
 public:
  Machine(World& world, Member member, replica::Roster first_roster);

  [[nodiscard]] bool is_up() const { return node.has_value(); }
  [[nodiscard]] bool is_closing() const { return retired_.valid(); }
  [[nodiscard]] bool leads() const { return node && node->consensus().leads(); }
  [[nodiscard]] const replica::Log& log() { return node->storage().log(); }

  /// If it fails, `stopped` says why.
  void start();
  void kill();
  void cut_power();
  /// As `Replica::close`, but it returns at once.
  void close();
  void pause(Duration duration);

  /// They give `closed` if the member is down.
  std::future<Status> submit(replica::Request request);
  std::future<Status> submit(replica::Change change);
  void deliver(std::string body);

  [[nodiscard]] replica::Instant now() const override;
  [[nodiscard]] Time time_of_day() const override;
  std::uint64_t random() override;
  void send(const std::string& address, std::string_view frame) override;
  [[nodiscard]] bool is_congested(const std::string& address) const override;
  void run_aside(std::function<void()> work) override;

  Member self;
  replica::Roster founders;
  SimulatedDisk disk;
  Duration clock_error{};
  Duration job_time = 2ms;  ///< The most that work aside takes.
  Status stopped;           ///< Why it last stopped by itself.
  std::optional<replica::StateMachine> machine;
  std::optional<replica::Node> node;

 private:
  friend class World;

  /// Nothing happens if the process has ended by then, or until it is no longer paused.
  void at(replica::Instant time, std::function<void()> action);
  void wake_by(replica::Instant time);
  void turn();
  /// Ends the process if `body` fails.
  void attempt(const std::function<void()>& body);
  void end(const Status& reason);

  World& world_;
  std::uint64_t life_ = 0;
  std::vector<std::string> inbox_;
  replica::Instant wakes_ = replica::Instant::max();
  replica::Instant paused_until_;
  std::future<Status> retired_;
  Index checked_commit_ = 0;
};

class World {
 public:
  explicit World(std::uint64_t seed);

  /// Members 1 to `count` of a new group, not yet started.
  std::vector<Machine*> found(std::size_t count);
  /// One that waits to be added.
  Machine& add_machine(Id id, const replica::Roster& founders = {});

  [[nodiscard]] replica::Instant now() const { return now_; }
  /// What a clock that is right says.
  [[nodiscard]] Time time_of_day() const {
    return Time(std::chrono::years(60)) + now_.time_since_epoch();
  }
  void at(replica::Instant time, std::function<void()> action);
  void run_for(Duration duration) {
    run_until([] { return false; }, duration);
  }
  /// Returns whether `done` came true within `limit`. It is asked after every step.
  bool run_until(const std::function<bool()>& done, Duration limit = 60s);
  void tell(const std::string& event) const;
  /// A line for each machine.
  std::string describe();

  /// Loses all that `from` sends to `to`.
  void cut(const Machine& from, const Machine& to) { cuts_.emplace(&from, &to); }
  void isolate(const Machine& machine);
  void heal() { cuts_.clear(); }
  /// For a group that is founded again.
  void forget_history() {
    leaders_.clear();
    committed_.clear();
  }

  Chance chance;
  std::deque<Machine> machines;
  /// Small enough that a few writes are cut into parts, shorten the log, and make an image of
  /// several pieces.
  replica::Limits limits{.entry_bytes = 200,
                         .piece_bytes = 300,
                         .segment_bytes = 4096,
                         .kept_log_bytes = 8192,
                         .kept_log_share = 0};
  /// One message in so many is lost, is repeated, is delayed by seconds, or finds its link full.
  struct Weather {
    std::uint64_t losses = 0;
    std::uint64_t repeats = 0;
    std::uint64_t delays = 0;
    std::uint64_t jams = 0;
  } weather;
  /// Sees each message as it leaves, and loses it by returning false.
  std::function<bool(Machine& from, Machine& to, const replica::Message&)> filter;

 private:
  friend class Machine;
  struct Event {
    replica::Instant time;
    std::uint64_t serial;
    std::function<void()> action;

    bool operator<(const Event& other) const {
      return std::tie(other.time, other.serial) < std::tie(time, serial);
    }
  };

  void carry(Machine& from, const std::string& address, std::string_view frame);
  void check(Machine& machine);

  bool is_traced_;
  replica::Instant now_{1h};
  std::uint64_t serial_ = 0;
  std::vector<Event> events_;  // A heap.
  std::set<std::pair<const Machine*, const Machine*>> cuts_;
  std::map<replica::Stamp, std::pair<replica::Term, Id>> votes_;  // The last of each directory.
  // By founding, since a world may have several groups.
  std::map<std::pair<replica::Stamp, replica::Term>, const Machine*> leaders_;
  std::map<std::pair<replica::Stamp, Index>, replica::Term> committed_;
};

inline bool is_ready(const std::future<Status>& answer) {
  return answer.wait_for(0s) == std::future_status::ready;
}

}  // namespace mckv::test
