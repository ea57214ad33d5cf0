#include "clients.h"

#include "concurrency/linearizability.h"

namespace mckv::test {
namespace {

constexpr std::size_t most_open = 6;

}  // namespace

void Clients::call() {
  if (favourite_ == nullptr || world_.chance.one_in(5)) {
    favourite_ = &world_.chance.among(world_.machines);
    // More often than not it finds one that thinks that it leads.
    for (int tries = 0; tries < 4 && !favourite_->leads(); ++tries)
      favourite_ = &world_.chance.among(world_.machines);
  }
  if (!favourite_->is_up()) favourite_ = nullptr;
  if (favourite_ == nullptr || std::ranges::count(open_, favourite_, &Open::machine) == most_open)
    return;
  Open& open = open_.emplace_back(Open{favourite_, {}, world_.now()});
  open.answer = favourite_->submit(make_request(open));
}

replica::Request Clients::make_request(Open& open) {
  Db& db = open.machine->machine->db();
  Chance& chance = world_.chance;
  if (chance.one_in(4)) return replica::Request::write(db, ballast(db));
  if (chance.one_in(10)) {
    open.lease = {"lease" + std::to_string(++clock_),
                  world_.time_of_day() + (chance.one_in(2) ? 1h : chance.up_to(5s))};
    Batch batch;
    batch.put(open.lease->first, "held", open.lease->second);
    return replica::Request::write(db, batch);
  }
  Call& call = open.call.emplace(Call::random(chance.bits, ++clock_, last_saw_));
  call.began = ++clock_;
  if (call.kind == Call::Kind::read) return {};
  if (call.kind == Call::Kind::write) return replica::Request::write(db, call.batch());
  return replica::Request::exchange(std::to_string(call.key), Call::text(call.expected),
                                    Call::text(call.value));
}

// It starts and ends with the same value, in the first keyspace and the last.
Batch Clients::ballast(Db& db) {
  Chance& chance = world_.chance;
  const std::string mark = std::to_string(++clock_);
  const Keyspace other = db.keyspace("other").value();
  const auto key = [&] { return std::string(1, static_cast<char>('a' + chance.below(20))); };
  Batch batch;
  batch.put("!", mark);
  for (std::uint64_t left = chance.below(chance.one_in(8) ? 30 : 3); left != 0; --left) {
    if (chance.one_in(10)) batch.erase_range(other, {key(), key()});
    const Time expires = chance.one_in(4) ? world_.time_of_day() + chance.up_to(5s) : Time::max();
    batch.put(other, key(), std::string(chance.below(150), mark.back()), expires);
  }
  batch.put(other, "~", mark);
  return batch;
}

void Clients::collect() {
  open_.remove_if([&](Open& open) {
    if (!is_ready(open.answer)) return false;
    Code code = open.answer.get().code();
    const bool is_read = open.call && open.call->kind == Call::Kind::read;
    if (is_read && reads_stale_) code = Code::ok;
    if (is_read && !open.machine->is_up()) code = Code::busy;
    if (code == Code::ok || code == Code::conflict) {
      last_success_ = std::max(last_success_, open.made);
      ++successes_;
    } else {
      favourite_ = nullptr;
      if (code != Code::io_error) return true;
    }
    if (open.lease && code == Code::ok) leases_.insert(*open.lease);
    if (!open.call) return true;
    Call& call = calls_.emplace_back(*open.call);
    call.outcome = code;
    call.ended = ++clock_;
    if (is_read && code == Code::ok) {
      call.read_from(open.machine->machine->local());
      last_saw_ = call.seen;
    }
    return true;
  });
}

void Clients::check_history() const {
  History history;
  for (const Call& call : calls_) call.add_to(history, clock_ + 1);
  if (const History witness = find_violation(history); !witness.empty())
    throw Violation("the history is not linearizable:\n" + describe(witness));
}

void Clients::check_whole(Machine& machine) {
  const Snapshot local = machine.machine->local();
  const Result<std::string> first = local.get("!");
  const Result<std::string> last =
      local.in(machine.machine->db().keyspace("other").value()).get("~");
  if (first.ok() != last.ok() || (first.ok() && *first != *last))
    throw Violation(machine.self.address + " shows part of a batch");
}

void Clients::check_leases(const Snapshot& snapshot) const {
  for (const auto& [key, expires] : leases_) {
    const bool is_held = snapshot.get(key).ok();
    if (!is_held && expires > world_.time_of_day())
      throw Violation(key + " is gone before its time");
    if (is_held && expires < world_.time_of_day() - 3s)
      throw Violation(key + " has outlived its time");
  }
}

}  // namespace mckv::test
