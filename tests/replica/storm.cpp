#include "storm.h"

#include "clients.h"
#include "contents.h"

namespace mckv::test {
namespace {

using replica::Change;
using replica::Roster;

constexpr std::size_t most_machines = 8;

/// Whether it is one of the few at which a fault matters most.
bool is_delicate(const replica::Message& message) {
  if (const auto* vote = std::get_if<replica::Vote>(&message.body))
    return vote->is_granted && !vote->is_trial;
  if (const auto* piece = std::get_if<replica::Piece>(&message.body)) return piece->is_last;
  if (const auto* append = std::get_if<replica::Append>(&message.body))
    return std::ranges::count(append->entries, replica::Entry::Kind::roster,
                              &replica::Entry::kind) != 0;
  return std::holds_alternative<replica::TakeOver>(message.body);
}

class Storm {
 public:
  Storm(std::uint64_t seed, Tally& tally, Plant plant)
      : world_(seed), clients_(world_, plant == Plant::stale_reads), tally_(tally), plant_(plant) {}

  void run() {
    set_scene();
    const Duration call_gap = chance_.up_to(300ms) + 20ms;
    const Duration fault_gap = chance_.up_to(3s) + 200ms;
    repeat(call_gap, is_calling_, [this] { clients_.call(); });
    repeat(fault_gap, is_raging_, [this] { strike(); });
    if (!chance_.one_in(3))
      repeat(chance_.up_to(6s) + 500ms, is_raging_, [this] { change_members(); });
    run_until([&] { return !is_raging_; }, 10s + chance_.up_to(20s));

    calm();
    require_progress_of_a_majority();
    for (Machine& machine : world_.machines) machine.start();
    require_progress("the whole group");
    require_alike();
    clients_.check_history();
    tally_["calls answered"] += clients_.successes();
  }

  std::string describe() { return world_.describe(); }

 private:
  void set_scene() {
    static constexpr std::array sizes{1U, 2U, 3U, 3U, 3U, 3U, 3U, 4U, 5U};
    for (Machine* machine : world_.found(chance_.among(sizes))) {
      prepare(*machine);
      if (chance_.one_in(8)) machine->disk.fuse = 1 + chance_.below(20);
      world_.at(world_.now() + chance_.up_to(chance_.one_in(8) ? 8s : 200ms),
                [machine] { machine->start(); });
    }
    wrong_clock_ = &chance_.among(world_.machines);
    if (chance_.one_in(3)) world_.limits.kept_log_bytes *= 8;
    if (chance_.one_in(2)) change_weather();
    if (chance_.one_in(3)) return;
    world_.filter = [this, rate = 2 + chance_.below(12)](Machine& from, Machine& to,
                                                         const replica::Message& message) {
      return !is_raging_ || !is_delicate(message) || !chance_.one_in(rate) ||
             ambush(chance_.one_in(2) ? from : to);
    };
  }

  /// Strikes just as a message leaves, and returns whether that gets through.
  bool ambush(Machine& victim) {
    ++tally_["faults aimed at a vote, a change of members or an image"];
    world_.at(world_.now() + chance_.up_to(1ms), [this, &victim] {
      if (!is_raging_) return;
      const std::uint64_t choice = chance_.below(10);
      if (choice < 4) return victim.cut_power();
      if (choice < 6) return victim.pause(chance_.up_to(3s));
      if (choice < 8) return world_.isolate(victim);
      if (choice == 8 && clients_.successes() > 30) is_raging_ = false;
    });
    return chance_.one_in(2);
  }

  void prepare(Machine& machine) {
    machine.disk.ignores_syncs = plant_ == Plant::ignored_syncs;
    machine.disk.after_store_write = [this, &machine] {
      if (!machine.is_up() || machine.node->applier().is_whole()) return;
      ++tally_["pieces of images installed"];
      // A throw would be taken for the member's own failure.
      world_.at(world_.now(),
                [is_whole = replica::guarded([&] { Clients::check_whole(machine); })] {
                  if (!is_whole.ok()) throw Violation(is_whole.message());
                });
    };
  }

  void repeat(Duration mean_gap, const bool& goes_on, const std::function<void()>& action) {
    world_.at(
        world_.now() + chance_.up_to(std::chrono::ceil<std::chrono::microseconds>(2 * mean_gap)),
        [=, this, &goes_on] {
          if (!goes_on) return;
          do action();
          while (chance_.one_in(3));
          repeat(mean_gap, goes_on, action);
        });
  }

  bool run_until(const std::function<bool()>& done, Duration limit = 60s) {
    return world_.run_until(
        [&] {
          clients_.collect();
          for (Machine& machine : world_.machines) watch(machine);
          return done();
        },
        limit);
  }

  /// Starts a member again some time after it has ended, unless it had no right to end.
  void watch(Machine& machine) {
    if (machine.is_up()) {
      if (seen_up_.insert(&machine).second) Clients::check_whole(machine);
      if (machine.leads() && machine.log().roster().voters() == 1 && &machine == wrong_clock_)
        trusts_clocks_ = false;
      return;
    }
    const Status cause = std::exchange(machine.stopped, {});
    const bool is_excused =
        (&machine == lost_ && !has_lost_only_store_) || cause.code() == Code::no_space;
    if (!cause.ok() && !is_excused)
      throw Violation(machine.self.address + " has stopped: " + cause.message());
    if (!cause.ok()) ++tally_["stops with " + std::string(to_string(cause.code()))];
    if ((seen_up_.erase(&machine) == 0 && cause.ok()) || !is_raging_) return;
    world_.at(world_.now() + chance_.up_to(chance_.one_in(2) ? 300ms : 6s), [this, &machine] {
      if (!is_raging_) return;
      machine.disk.is_full = false;
      if (chance_.one_in(8)) machine.disk.fuse = 1 + chance_.below(15);
      machine.start();
      if (!machine.is_up()) seen_up_.insert(&machine);
    });
  }

  Machine* leader() {
    Machine* found = nullptr;
    for (Machine& machine : world_.machines) {
      if (machine.leads() &&
          (found == nullptr || machine.node->consensus().term() > found->node->consensus().term()))
        found = &machine;
    }
    return found;
  }

  void change_weather() {
    const auto rate = [&] { return chance_.one_in(2) ? 0 : 4 + chance_.below(60); };
    world_.weather = {rate(), rate(), rate(), rate()};
  }

  void strike() {
    Machine& victim =
        leader() != nullptr && chance_.one_in(3) ? *leader() : chance_.among(world_.machines);
    const auto count = [&](const char* fault) { return ++tally_[fault]; };
    switch (chance_.below(16)) {
      case 0:
        count("kills");
        return victim.kill();
      case 1:
        count("power failures");
        return victim.cut_power();
      case 2:
      case 3:
        count("kills and power failures amid a change of the disk");
        victim.disk.fuse = 1 + chance_.below(30);
        return;
      case 4:
        count("pauses");
        return victim.pause(chance_.up_to(4s));
      case 5:
        count("partitions");
        return world_.isolate(victim);
      case 6:
        count("one-way partitions");
        for (Machine& other : world_.machines) {
          if (chance_.one_in(2))
            chance_.one_in(2) ? world_.cut(victim, other) : world_.cut(other, victim);
        }
        return;
      case 7:
      case 8:
      case 9:
        return world_.heal();
      case 10:
        return change_weather();
      case 11:
        count("closes");
        return victim.close();
      case 12:
        victim.job_time = chance_.one_in(2) ? 2ms : chance_.up_to(2s);
        count("slow or full disks");
        victim.disk.is_full = chance_.one_in(3);
        return;
      case 13:
        count("wrong clocks");
        wrong_clock_->clock_error =
            (chance_.one_in(3) ? -1 : 1) * (chance_.one_in(2) ? 48h : chance_.up_to(20s));
        if (plant_ != Plant::wrong_clocks) return;
        for (Machine& machine : world_.machines) machine.clock_error = 48h;
        return;
      case 14:
        if (!chance_.one_in(4)) return;
        count("power failures of all");
        for (Machine& machine : world_.machines) machine.cut_power();
        return;
      default:
        if (can_spare_one() && victim.is_up() &&
            leader()->log().roster().find(victim.self.id) != nullptr)
          ruin(victim);
    }
  }

  /// Whether the group will still have a majority, whichever one member loses its disk.
  bool can_spare_one() {
    if (lost_ != nullptr || leader() == nullptr || world_.now() < last_removal_ + 12s) return false;
    const replica::Log& log = leader()->log();
    const Index commit = leader()->node->consensus().commit();
    if (log.roster().voters() < 3 || log.roster_index() > commit ||
        log.term_at(commit) != leader()->node->consensus().term())
      return false;
    // A founder that has never heard from a leader is as good as lost already.
    return std::ranges::all_of(world_.machines, [](Machine& machine) {
      return machine.founders.seats.empty() ||
             (machine.is_up() && machine.log().last().index != replica::first_index);
    });
  }

  void ruin(Machine& victim) {
    lost_ = &victim;
    world_.tell("ruin " + victim.self.address);
    if (chance_.one_in(3)) {
      ++tally_["damaged files"];
      std::vector<std::string> names = victim.disk.list();
      return victim.disk.damage(chance_.among(names));
    }
    victim.kill();
    const bool loses_all = chance_.one_in(2);
    ++tally_[loses_all ? "lost disks" : "lost stores"];
    loses_all ? victim.disk.lose_all() : victim.disk.lose_store();
    has_lost_only_store_ = !loses_all;
    // Nothing could keep a lone founder from founding again.
    if (victim.founders.seats.size() == 1) victim.founders = {};
  }

  void change_members() {
    if (leader() == nullptr) return;
    const Roster& roster = leader()->log().roster();
    const replica::Seat seat = chance_.among(roster.seats);
    const std::uint64_t choice = chance_.below(3);
    if (choice == 0) {
      ++tally_["transfers asked"];
      leader()->submit(Change{Change::Kind::transfer, {seat.id, ""}});
    } else if (choice == 1 && (lost_ == nullptr || lost_->self.address == seat.address)) {
      ++tally_["removals asked"];
      world_.tell("remove " + seat.address);
      last_removal_ = world_.now();
      leader()->submit(Change{Change::Kind::remove, {seat.id, ""}});
    } else if (roster.seats.size() < 5) {
      ++tally_["additions asked"];
      const Machine& added = choose_newcomer();
      world_.tell("add " + added.self.address + " as " + std::to_string(added.self.id));
      if (&added != lost_)
        leader()->submit(Change{Change::Kind::add, added.self, replica::add_timeout});
    }
  }

  /// It may be one that was removed, or have the id of one.
  Machine& choose_newcomer() {
    Machine& old = chance_.among(world_.machines);
    if (world_.machines.size() == most_machines || chance_.one_in(3)) return old;
    Machine& added =
        world_.add_machine(chance_.one_in(4) ? old.self.id : world_.machines.size() + 1);
    prepare(added);
    added.start();
    return added;
  }

  void calm() {
    world_.tell("calm");
    is_raging_ = false;
    world_.heal();
    world_.weather = {};
    for (Machine& machine : world_.machines) {
      machine.disk.fuse = 0;
      machine.disk.is_full = false;
      machine.job_time = 2ms;
      machine.clock_error = {};
      if (plant_ == Plant::lasting_partition) world_.isolate(machine);
    }
    for (Machine& machine : world_.machines) {
      // A removal that is under way could make any member one that is needed.
      if (machine.is_closing() || world_.now() < last_removal_ + 12s) machine.kill();
      machine.start();
    }
  }

  void require_progress_of_a_majority() {
    Machine& spare = chance_.among(world_.machines);
    const bool is_needed =
        lost_ != nullptr || std::ranges::any_of(world_.machines, [&](Machine& machine) {
          if (!machine.is_up() || machine.log().last().index == replica::first_index) return true;
          // The roster that counts may be any member's last, or the one before that.
          const auto& rosters = machine.log().rosters();
          return std::any_of(
              std::prev(rosters.end(), std::min<std::ptrdiff_t>(2, std::ssize(rosters))),
              rosters.end(), [&](const auto& entry) {
                return entry.second.gives_vote_to(spare.self.id) && entry.second.voters() < 3;
              });
        });
    if (is_needed) return;
    ++tally_["runs healed with one member down"];
    spare.kill();
    require_progress("a majority");
  }

  void require_progress(const std::string& who) {
    const replica::Instant began = world_.now();
    const auto has_progressed = [&] { return clients_.last_success() > began + 3s; };
    if (!run_until(has_progressed)) throw Violation(who + " makes no progress");
  }

  /// The members of the leader's roster, but for one that is beyond repair.
  std::vector<Machine*> survivors() {
    std::vector<Machine*> found;
    for (Machine& machine : world_.machines) {
      const replica::Seat* seat = leader()->log().roster().find(machine.self.id);
      if (seat != nullptr && seat->address == machine.self.address &&
          (&machine != lost_ || has_lost_only_store_))
        found.push_back(&machine);
    }
    return found;
  }

  void require_alike() {
    is_calling_ = false;

    const replica::Instant began = world_.now();
    const auto are_level = [&] {
      return world_.now() > began + 2s && clients_.is_idle() && leader() != nullptr &&
             std::ranges::all_of(survivors(), [&](Machine* machine) {
               return machine->is_up() &&
                      leader()->log().roster().gives_vote_to(machine->self.id) &&
                      machine->node->applier().applied().index == leader()->log().last().index;
             });
    };
    if (!run_until(are_level)) throw Violation("some member does not catch up");
    if (plant_ == Plant::stray_write)
      replica::require_ok(survivors().back()->disk.store().put("stray", ""));
    const Contents expected = contents_of(leader()->disk.store());
    for (Machine* machine : survivors()) {
      if (contents_of(machine->disk.store()) != expected)
        throw Violation(machine->self.address + " differs from the leader");
    }
    if (trusts_clocks_) clients_.check_leases(leader()->machine->local());
  }

  World world_;
  Chance& chance_ = world_.chance;
  Clients clients_;
  Tally& tally_;
  Plant plant_;

  bool is_raging_ = true;
  bool is_calling_ = true;
  std::set<const Machine*> seen_up_;
  Machine* wrong_clock_ = nullptr;
  bool trusts_clocks_ = true;  // The wrong one has never been a majority.
  Machine* lost_ = nullptr;
  bool has_lost_only_store_ = false;
  replica::Instant last_removal_;
};

}  // namespace

std::string run_storm(std::uint64_t seed, Tally& tally, Plant plant) {
  Storm storm(seed, tally, plant);
  try {
    storm.run();
    return "";
  } catch (const Violation& violation) {
    return violation.what() + storm.describe();
  }
}

}  // namespace mckv::test
