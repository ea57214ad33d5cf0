#include "world.h"

#include <iostream>
#include <sstream>

#include "replica/coding.h"
#include "support/scratch.h"

namespace mckv::test {

using replica::Instant;

Machine::Machine(World& world, Member member, replica::Roster first_roster)
    : self(std::move(member)),
      founders(std::move(first_roster)),
      disk(world.chance),
      world_(world) {}

void Machine::start() {
  if (is_up()) return;
  world_.tell("start " + self.address);
  limits = world_.limits;
  stopped = {};
  attempt([&] {
    disk.sync_names();
    machine.emplace(disk.store(), disk, self.id);
    replica::Storage::create_if_missing(disk, *machine, founders, random());
    node.emplace(self, disk, *machine, *this);
    wake_by(now());
  });
}

void Machine::kill() { end({Code::io_error, "killed"}); }

void Machine::cut_power() {
  kill();
  world_.tell("power fails at " + self.address);
  disk.lose_power();
}

void Machine::close() {
  if (!is_up() || retired_.valid()) return;
  retired_ = node->retire(Status(Code::closed));
  wake_by(now());
}

void Machine::pause(Duration duration) {
  world_.tell("pause " + self.address + " for " + std::to_string(duration / 1ms));
  paused_until_ = now() + duration;
}

void Machine::end(const Status& reason) {
  if (node) {
    world_.tell(self.address + " ends: " + reason.message());
    node->stop(reason);
  }
  node.reset();
  machine.reset();
  ++life_;
  inbox_.clear();
  wakes_ = Instant::max();
  paused_until_ = {};
  retired_ = {};
  checked_commit_ = 0;
  disk.fuse = 0;
  disk.has_blown = false;
}

void Machine::attempt(const std::function<void()>& body) {
  const Status status = replica::guarded(body);
  if (disk.has_blown) return world_.chance.one_in(2) ? kill() : cut_power();
  if (status.ok()) return;
  stopped = status;
  end(status);
}

std::future<Status> Machine::submit(replica::Request request) {
  std::future<Status> answer = request.answer.get_future();
  is_up() && !retired_.valid() ? node->submit(std::move(request))
                               : request.answer.set_value(Status(Code::closed));
  wake_by(now());
  return answer;
}

std::future<Status> Machine::submit(replica::Change change) {
  std::future<Status> answer = change.answer.get_future();
  is_up() && !retired_.valid() ? node->submit(std::move(change))
                               : change.answer.set_value(Status(Code::closed));
  wake_by(now());
  return answer;
}

void Machine::deliver(std::string body) {
  if (!is_up()) return;
  inbox_.push_back(std::move(body));
  wake_by(now() + world_.chance.up_to(300us));
}

void Machine::at(Instant time, std::function<void()> action) {
  world_.at(time, [this, life = life_, action = std::move(action)] {
    if (life != life_) return;
    now() < paused_until_ ? at(paused_until_, action) : action();
  });
}

void Machine::wake_by(Instant time) {
  if (!is_up() || time >= wakes_) return;
  wakes_ = time;
  at(time, [this, time] {
    if (wakes_ == time) turn();
  });
}

void Machine::turn() {
  wakes_ = Instant::max();
  attempt([&] {
    for (const std::string& body : std::exchange(inbox_, {})) node->receive(body);
    wake_by(std::max(node->turn(), now() + 10us));
  });
  if (is_up()) world_.check(*this);
  if (retired_.valid() && is_ready(retired_)) end(Status(Code::closed));
}

void Machine::run_aside(std::function<void()> work) {
  at(now() + world_.chance.up_to(std::chrono::ceil<std::chrono::microseconds>(job_time)),
     [this, work = std::move(work)] {
       attempt(work);
       wake_by(now());
     });
}

Instant Machine::now() const { return world_.now(); }
Time Machine::time_of_day() const { return world_.time_of_day() + clock_error; }
std::uint64_t Machine::random() { return world_.chance.bits() | 2; }
void Machine::send(const std::string& address, std::string_view frame) {
  world_.carry(*this, address, frame);
}
bool Machine::is_congested(const std::string& /*address*/) const {
  return world_.chance.one_in(world_.weather.jams);
}

World::World(std::uint64_t seed)
    : chance(seed), is_traced_(number_from_environment("MCKV_TRACE", 0) != 0) {}

Machine& World::add_machine(Id id, const replica::Roster& founders) {
  return machines.emplace_back(
      *this, Member{id, "192.0.2.1:" + std::to_string(machines.size() + 1)}, founders);
}

std::vector<Machine*> World::found(std::size_t count) {
  std::vector<Machine*> group;
  std::vector<Member> members;
  for (Id id = 1; id <= count; ++id) members.push_back(group.emplace_back(&add_machine(id))->self);
  for (Machine* machine : group) machine->founders = replica::Roster::of_founders(members);
  return group;
}

void World::at(Instant time, std::function<void()> action) {
  events_.push_back({std::max(time, now_), serial_++, std::move(action)});
  std::push_heap(events_.begin(), events_.end());
}

bool World::run_until(const std::function<bool()>& done, Duration limit) {
  for (const Instant end = now_ + limit; !done();) {
    if (events_.empty() || events_.front().time > end) {
      now_ = end;
      return done();
    }
    std::pop_heap(events_.begin(), events_.end());
    const Event event = std::move(events_.back());
    events_.pop_back();
    now_ = event.time;
    event.action();
  }
  return true;
}

void World::tell(const std::string& event) const {
  if (is_traced_) std::cout << (now_.time_since_epoch() - 1h) / 1ms << " ms: " << event << '\n';
}

std::string World::describe() {
  std::ostringstream text;
  for (Machine& machine : machines) {
    text << "\n  member " << machine.self.id << " at " << machine.self.address;
    if (!machine.is_up()) continue;
    const replica::Log& log = machine.log();
    text << (machine.leads() ? " leads" : " runs") << " in term "
         << machine.node->consensus().term() << " with entries " << log.base().index << " to "
         << log.last().index << " of term " << log.last().term << ", has applied "
         << machine.node->applier().applied().index << ", and from " << log.roster_index()
         << " has";
    for (const replica::Seat& seat : log.roster().seats)
      text << " " << seat.id << (seat.votes ? "" : "(no vote)")
           << (seat.directory != 0 ? "" : "(no stamp)");
  }
  return text.str();
}

void World::isolate(const Machine& machine) {
  for (const Machine& other : machines) {
    cut(machine, other);
    cut(other, machine);
  }
}

void World::carry(Machine& from, const std::string& address, std::string_view frame) {
  const std::string_view body = frame.substr(replica::frame_head_bytes);
  for (Machine& to : machines) {
    if (to.self.address != address || !to.is_up() || cuts_.contains({&from, &to}) ||
        chance.one_in(weather.losses))
      continue;
    if (filter && !filter(from, to, replica::parse_message(body).value())) continue;
    if (is_traced_) {
      const replica::Message message = replica::parse_message(body).value();
      tell("  " + from.self.address + " to " + address + ": kind " +
           std::to_string(message.body.index()) + ", term " +
           std::to_string(message.envelope.term) + ", log " +
           std::to_string(from.node ? from.log().last().index : 0));
    }
    do {
      at(now_ + chance.up_to(chance.one_in(weather.delays) ? 4s : 500us),
         [&to, copy = std::string(body)]() mutable { to.deliver(std::move(copy)); });
    } while (chance.one_in(weather.repeats));
  }
}

void World::check(Machine& machine) {
  const replica::Consensus& consensus = machine.node->consensus();
  const replica::Standing& standing = machine.node->storage().standing();
  auto& [voted_in, voted_for] = votes_[standing.directory];
  if (standing.term < voted_in ||
      (standing.term == voted_in && voted_for != 0 && standing.vote != voted_for))
    throw Violation(machine.self.address + " has forgotten its vote");
  voted_in = standing.term;
  voted_for = standing.vote;

  const replica::Stamp group = standing.founding;
  if (consensus.leads()) {
    const auto [leader, is_new] = leaders_.try_emplace({group, consensus.term()}, &machine);
    if (leader->second != &machine)
      throw Violation("two leaders in term " + std::to_string(consensus.term()));
    if (is_new) tell(machine.self.address + " leads in term " + std::to_string(consensus.term()));
  }
  Index& index = machine.checked_commit_;
  for (index = std::max(index, machine.log().base().index); index < consensus.commit();) {
    const replica::Term term = machine.log().term_at(++index);
    if (committed_.try_emplace({group, index}, term).first->second != term)
      throw Violation("two entries are committed at index " + std::to_string(index));
  }
}

}  // namespace mckv::test
