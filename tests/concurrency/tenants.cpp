#include "concurrency/tenants.h"

#include "concurrency/linearizability.h"
#include "db/store.h"

namespace mckv::test {
namespace {

Key index_of_name(Key space) { return space * (Slot::keys_in_each + 1); }
Key index_of(Slot slot) { return index_of_name(slot.space) + 1 + slot.key; }

std::string space_name(Key space) { return space == 0 ? "" : std::to_string(space); }
std::string key_of(Slot slot) { return "k" + std::to_string(slot.key); }
Time time_of(unsigned second) { return SetClock::start + std::chrono::seconds(second); }

std::optional<std::string> text_of(std::uint64_t value) {
  return value == absent ? std::nullopt : std::optional(std::to_string(value));
}
std::uint64_t number_in(std::optional<std::string_view> text) {
  return text ? std::stoull(std::string(*text)) : absent;
}
std::uint64_t number_found(const Result<std::string>& found) {
  return found.ok() ? number_in(*found) : absent;
}

std::vector<Access> all_absent(Key space) {
  std::vector<Access> accesses;
  for (Key key = 0; key < Slot::keys_in_each; ++key) accesses.push_back({index_of({space, key})});
  return accesses;
}

Status read_keyspace(const Reader& reader, Key space, std::vector<Access>& reads) {
  std::vector<Access> found = all_absent(space);
  Cursor cursor = reader.cursor(Range::prefix("k"));
  for (const auto [key, value] : cursor)
    found.at(number_in(key.substr(1))).value = number_in(value);
  if (cursor.status().ok()) reads.insert(reads.end(), found.begin(), found.end());
  return cursor.status();
}

}  // namespace

Operation Tenant::start(const char* name) { return {name, thread_, next_in_order(all_.order_)}; }

void Tenant::finish(Operation operation) {
  operation.done = next_in_order(all_.order_);
  history_.push_back(std::move(operation));
}

void Tenant::open(Key space) {
  Operation operation = start("keyspace");
  const Result<Keyspace> keyspace = all_.db_.keyspace(space_name(space));
  succeeded(keyspace.status());
  const Access name{index_of_name(space), detail::Access::store(*keyspace)->prefix().number()};
  handles_[space] = {*keyspace, name};
  operation.reads = {name};
  finish(operation);
  if (space == 0) return;
  // The call does not say whether it was the one to make the keyspace.
  history_.push_back({"creation", thread_, operation.call, history_.back().done,
                      std::vector<Access>{{name.key}}, std::vector{name}, true});
}

void Tenant::drop(Key space) {
  Operation operation = start("drop");
  const bool dropped = succeeded(all_.db_.drop_keyspace(space_name(space)), Code::not_found);
  operation.reads = {{index_of_name(space), absent, dropped}};
  if (dropped) (operation.writes = all_absent(space)).push_back({index_of_name(space)});
  finish(std::move(operation));
}

void Tenant::list() {
  Operation operation = start("keyspaces");
  const Result<std::vector<std::string>> names = all_.db_.keyspaces();
  succeeded(names.status());
  for (Key space = 1; space < Slot::spaces; ++space) {
    const bool is_listed = std::ranges::count(*names, space_name(space)) != 0;
    operation.reads.push_back({index_of_name(space), absent, is_listed});
  }
  finish(std::move(operation));
}

const Tenant::Handle& Tenant::handle(Key space) {
  if (!handles_[space]) open(space);
  return *handles_[space];
}

template <class Call>
void Tenant::through_handle(const char* name, Key space, const Call& call) {
  const Handle used = handle(space);
  Operation operation = start(name);
  if (succeeded(call(used.keyspace, operation), Code::closed)) {
    operation.reads.push_back(used.name);
  } else {
    operation.reads = {{used.name.key, used.name.value, true}};
    operation.writes.clear();
    handles_[space].reset();
  }
  finish(std::move(operation));
}

std::uint64_t Tenant::put(Slot slot, std::optional<unsigned> seconds) {
  const std::uint64_t value = fresh_value();
  through_handle("put", slot.space, [&](const Keyspace& keyspace, Operation& operation) {
    operation.writes = {{index_of(slot), value}};
    if (!seconds) return keyspace.put(key_of(slot), *text_of(value));
    const unsigned second = expiries_[value] = all_.second_ + *seconds;
    return keyspace.put(key_of(slot), *text_of(value), time_of(second));
  });
  return value;
}

void Tenant::erase_all(Key space) {
  through_handle("erase_range", space, [&](const Keyspace& keyspace, Operation& operation) {
    operation.writes = all_absent(space);
    return keyspace.erase_range(Range::from("k"));
  });
}

void Tenant::exchange(Slot slot, std::uint64_t expected) {
  const std::uint64_t value = fresh_value();
  through_handle("exchange", slot.space, [&](const Keyspace& keyspace, Operation& operation) {
    Status status = keyspace.compare_exchange(key_of(slot), text_of(expected), text_of(value));
    operation.reads = {{index_of(slot), expected, !status.ok()}};
    if (status.ok()) operation.writes = {{index_of(slot), value}};
    return status.code() == Code::conflict ? Status() : status;
  });
}

void Tenant::update(Slot slot) {
  const std::uint64_t value = fresh_value();
  through_handle("update", slot.space, [&](const Keyspace& keyspace, Operation& operation) {
    operation.writes = {{index_of(slot), value}};
    return keyspace.update(key_of(slot), [&](std::optional<std::string_view> found) {
      operation.reads = {{index_of(slot), updated_[value] = number_in(found)}};
      return text_of(value);
    });
  });
}

void Tenant::batch(Slot first, Slot second) {
  Batch batch;
  std::vector<Access> names;
  std::vector<Access> writes;
  for (const Slot slot : {first, second}) {
    const Handle& used = handle(slot.space);
    names.push_back(used.name);
    writes.push_back({index_of(slot), fresh_value()});
    batch.put(used.keyspace, key_of(slot), *text_of(writes.back().value));
  }
  Operation operation = start("batch");
  if (!succeeded(all_.db_.write(batch), Code::closed)) return;
  operation.reads = std::move(names);
  operation.writes = std::move(writes);
  finish(std::move(operation));
}

void Tenant::transact(Slot read, Slot write) {
  const Handle from = handle(read.space);
  const Handle to = handle(write.space);
  Transaction transaction = all_.db_.begin();
  const Result<std::string> found = transaction.get(from.keyspace, key_of(read));
  if (found.status().code() == Code::closed) return;
  succeeded(found.status(), Code::not_found);
  const std::uint64_t value = fresh_value();
  transaction.put(to.keyspace, key_of(write), *text_of(value));

  Operation operation = start("commit");
  const Status status = transaction.commit();
  if (status.code() == Code::closed || !succeeded(status, Code::conflict)) return;
  operation.reads = {from.name, to.name, {index_of(read), number_found(found)}};
  operation.writes = {{index_of(write), value}};
  finish(std::move(operation));
}

std::uint64_t Tenant::get(Slot slot) {
  std::uint64_t value = absent;
  through_handle("get", slot.space, [&](const Keyspace& keyspace, Operation& operation) {
    const Result<std::string> found = keyspace.get(key_of(slot));
    operation.reads = {{index_of(slot), value = number_found(found)}};
    return found.status().code() == Code::not_found ? Status() : found.status();
  });
  return value;
}

void Tenant::scan(Key space) {
  through_handle("cursor", space, [&](const Keyspace& keyspace, Operation& operation) {
    return read_keyspace(keyspace, space, operation.reads);
  });
}

void Tenant::scan_all() {
  Operation operation = start("snapshot");
  const Snapshot snapshot = all_.db_.snapshot();
  finish(std::move(operation));
  std::vector<Access>& reads = history_.back().reads;
  for (Key space = 0; space < Slot::spaces; ++space) {
    const std::optional<Handle>& held = handles_[space];
    if (held && succeeded(read_keyspace(snapshot.in(held->keyspace), space, reads), Code::closed))
      reads.push_back(held->name);
  }
}

void Tenant::pass_time(Passing how) {
  Operation passing = start("expiry");
  std::unique_lock lock(all_.mutex_);
  const unsigned second = all_.second_ + 1;
  SetClock::set(time_of(second));
  all_.second_ = second;
  lock.unlock();

  if (how != Passing::unseen) {
    const std::string witness = "clock " + std::to_string(thread_);
    succeeded(all_.db_.put(witness, "", time_of(second)));
    const bool is_alive = succeeded(all_.db_.get(witness).status(), Code::not_found);
    const std::lock_guard again(all_.mutex_);
    if (is_alive && all_.set_back_from_.upper_bound(second) == all_.set_back_from_.end())
      throw Refused({Code::corruption, "a key has outlived its time"});
  }
  passing.done = next_in_order(all_.order_);
  passings_of_second_[second] = passing;

  lock.lock();
  if (how != Passing::then_set_back || all_.second_ != second) return;
  SetClock::set(time_of(0));
  all_.set_back_from_.insert(second);
}

void Tenant::act_at_random(std::mt19937_64& random) {
  const auto below = [&](Key bound) { return static_cast<Key>(random() % bound); };
  const Slot slot{below(Slot::spaces), below(Slot::keys_in_each)};
  const Slot other{below(Slot::spaces), below(Slot::keys_in_each)};

  // Each share is of a hundred.
  auto falls_in = [choice = below(100), sum = Key{0}](Key share) mutable {
    return choice < (sum += share);
  };
  if (falls_in(3)) return drop(1 + below(Slot::spaces - 1));
  if (falls_in(2)) return open(slot.space);
  if (falls_in(2)) return list();
  if (falls_in(6)) return pass_time(below(4) == 0 ? Passing::then_set_back : Passing::seen);
  if (falls_in(1)) return erase_all(slot.space);
  if (falls_in(10)) return exchange(slot, get(slot));
  if (falls_in(12)) return update(slot);
  if (falls_in(4)) return batch(slot, other);
  if (falls_in(4)) return transact({slot.space, 0}, other);
  if (falls_in(5)) return scan(slot.space);
  if (falls_in(5)) return scan_all();
  if (falls_in(26)) {
    put(slot, slot.key == 0 || below(4) == 0 ? std::nullopt : std::optional(1 + below(2)));
  } else {
    get(slot);
  }
}

void Tenants::add_expiries(History& history) const {
  std::map<std::uint64_t, unsigned> expiries;
  std::map<std::uint64_t, std::uint64_t> updated;
  std::map<unsigned, Operation> passings;
  for (const Tenant& tenant : tenants_) {
    expiries.insert(tenant.expiries_.begin(), tenant.expiries_.end());
    updated.insert(tenant.updated_.begin(), tenant.updated_.end());
    passings.insert(tenant.passings_of_second_.begin(), tenant.passings_of_second_.end());
  }
  std::map<std::uint64_t, std::uint64_t> written;
  for (const Operation& operation : history) {
    for (const Access& write : operation.writes) written[write.value] = operation.done;
  }
  // A value that is put after the clock is set back lives until the clock passes its time again.
  const auto last_passing = [&](std::uint64_t origin) {
    unsigned second = expiries.at(origin);
    for (const unsigned from : set_back_from_) {
      if (passings.at(from).call < written.at(origin)) second = std::max(second, from + 1);
    }
    return passings.find(second);
  };
  for (const Operation& operation : History(history)) {
    if (operation.pending) continue;  // It writes a name.
    for (const Access& write : operation.writes) {
      std::uint64_t origin = write.value;
      while (updated.contains(origin)) origin = updated.at(origin);
      if (!expiries.contains(origin) || !passings.contains(expiries.at(origin))) continue;
      // It may be erased while the clock passes, or while it is written if that is later. By the
      // end of both it must be gone.
      const Operation& passing = passings.at(expiries.at(origin));
      const auto last = last_passing(origin);
      const std::uint64_t done =
          last != passings.end() ? std::max(last->second.done, operation.done) : order_.load();
      history.push_back({"expiry", passing.thread, std::max(passing.call, operation.call), done,
                         std::vector{write}, std::vector<Access>{{write.key}}, true});
      if (last == passings.end()) continue;
      history.push_back({"end of expiry", passing.thread, done, done,
                         std::vector<Access>{{write.key, write.value, true}}});
    }
  }
}

std::string Tenants::find_violation() {
  for (Key space = 0; space < Slot::spaces; ++space) own().open(space);
  own().scan_all();
  History history;
  for (const Tenant& tenant : tenants_)
    history.insert(history.end(), tenant.history_.begin(), tenant.history_.end());
  add_expiries(history);
  const History witness = test::find_violation(std::move(history));
  return witness.empty() ? "" : "not linearizable:\n" + describe(witness);
}

}  // namespace mckv::test
