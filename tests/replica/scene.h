// A simulated group, and the words in which a test tells what happens to it.
#pragma once

#include "contents.h"
#include "replica/failure.h"
#include "world.h"

namespace mckv::test {

using replica::Change;

class Scene {
 public:
  /// Starts the founders, and returns when all of them have been stamped.
  explicit Scene(std::size_t size = 3, std::uint64_t seed = 1)
      : world(seed), group(world.found(size)) {
    for (Machine* machine : group) machine->start();
    leader();
    world.run_for(1s);
    std::iter_swap(group.begin(), std::ranges::find(group, &leader()));
  }

  /// The first leader, and then the others.
  Machine& operator[](std::size_t at) { return *group.at(at); }

  /// Waits for one of this group that has a majority behind it.
  Machine& leader() {
    for (int tries = 0; tries < 300; ++tries) {
      for (Machine* machine : group) {
        if (machine->leads() && await(machine->submit(replica::Request())).ok()) return *machine;
      }
      world.run_for(100ms);
    }
    throw Violation("there is no leader" + world.describe());
  }
  Status await(std::future<Status> answer) {
    if (!world.run_until([&] { return is_ready(answer); }, 70s))
      throw Violation("there is no answer" + world.describe());
    return answer.get();
  }

  static std::future<Status> start_write(Machine& machine, const Batch& batch) {
    return machine.submit(replica::Request::write(machine.disk.store(), batch));
  }
  Status put(std::string_view key, std::string_view value) {
    return await(start_write(leader(), put_of(key, value)));
  }
  Status lease(std::string_view key, Duration duration) {
    Batch batch;
    batch.put(key, "held", world.time_of_day() + duration);
    return await(start_write(leader(), batch));
  }
  /// "none" if it is absent.
  std::string get(std::string_view key) {
    const Result<std::string> value = leader().machine->local().get(key);
    return value.ok() ? *value : "none";
  }
  /// Writes until the log has forgotten all that it holds now.
  void outrun_the_log() {
    Machine& writer = leader();
    const Index last = writer.log().last().index;
    for (int key = 0; writer.log().base().index <= last; ++key) {
      replica::require_ok(await(
          start_write(writer, put_of("filler" + std::to_string(key % 20), std::string(150, 'v')))));
      world.run_for(10ms);
    }
  }

  Machine& start_newcomer() {
    Machine& added = *group.emplace_back(&world.add_machine(group.size() + 1));
    added.start();
    return added;
  }
  Status add(const Member& member) {
    return await(leader().submit(Change{Change::Kind::add, member, replica::add_timeout}));
  }
  Status remove(Id id) { return await(leader().submit(Change{Change::Kind::remove, {id, ""}})); }
  Status transfer(Id id) {
    return await(leader().submit(Change{Change::Kind::transfer, {id, ""}}));
  }

  /// Whether the running members of the leader's roster come to hold what it does.
  testing::AssertionResult converges() {
    Machine& head = leader();
    const auto is_level = [&](Machine* machine) {
      return !machine->is_up() || head.log().roster().find(machine->self.id) == nullptr ||
             (machine->node->applier().applied().index == head.log().last().index &&
              contents_of(machine->disk.store()) == contents_of(head.disk.store()));
    };
    for (const Machine* machine : group) {
      if (!machine->stopped.ok()) return testing::AssertionFailure() << machine->stopped.message();
    }
    if (world.run_until([&] { return std::ranges::all_of(group, is_level); }))
      return testing::AssertionSuccess();
    return testing::AssertionFailure() << world.describe();
  }

  World world;
  std::vector<Machine*> group;
};

template <class Kind>
const Kind* body_as(const replica::Message& message) {
  return std::get_if<Kind>(&message.body);
}

}  // namespace mckv::test
