#include "replica/state_machine.h"

#include <charconv>

#include "replica/coding.h"
#include "replica/records.h"

namespace mckv::replica {
namespace {

// The own records. All but the first are numbers, in decimal.
constexpr std::string_view state_key = "state";
constexpr std::string_view id_key = "id";
constexpr std::string_view directory_key = "directory";
/// Counts only in a store that has no state yet, such as one of release 1.1.
constexpr std::string_view index_key = "applied";

std::optional<std::string> read_own(const Keyspace& own, std::string_view key) {
  Result<std::string> found = own.get(key);
  if (found.status().code() == Code::not_found) return std::nullopt;
  return take(std::move(found));
}

/// 0 if the key is absent.
std::uint64_t read_number(const Keyspace& own, std::string_view key) {
  const std::string text = read_own(own, key).value_or("0");
  std::uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size())
    fail(Code::corruption, "the replica's record '" + std::string(key) + "' is not a number");
  return number;
}

bool has_any(const Reader& reader, const Range& range) {
  Cursor keys = reader.keys(range);
  keys.seek_first();
  require_ok(keys.status());
  return keys.valid();
}

Keyspace open_own_keyspace(Db& db) {
  const Result<Keyspace> found = db.find_keyspace(own_keyspace);
  if (found.status().code() != Code::not_found) return take(found);
  if (has_any(db, {}) || !take(db.keyspaces()).empty())
    fail(Code::invalid_argument,
         "the store holds data that was not written through a replica; Replica::found takes such a "
         "store");
  return take(db.keyspace(own_keyspace));
}

}  // namespace

Id StateMachine::owner_of(const Db& db) {
  const Result<Keyspace> own = db.find_keyspace(own_keyspace);
  return own.status().code() == Code::not_found ? 0 : read_number(take(own), id_key);
}

void StateMachine::hand_over(Db& db, Id id, Index index) {
  const Keyspace own = take(db.keyspace(own_keyspace));
  Batch batch;
  batch.erase_range(own, {});
  batch.put(own, id_key, std::to_string(id));
  batch.put(own, index_key, std::to_string(index));
  require_ok(db.write(batch));
}

StateMachine::StateMachine(Db& db, Disk& disk, Id id)
    : db_(db), disk_(disk), own_(open_own_keyspace(db_)) {
  if (const Id owner = read_number(own_, id_key); owner != 0 && owner != id)
    fail(Code::invalid_argument,
         "the directory belongs to " + name_of(owner) + ", not to " + name_of(id));
  const std::optional<std::string> state = read_own(own_, state_key);
  applied_ =
      state ? decode<Applied>(*state)
            : Applied{std::max(first_index, read_number(own_, index_key)), {}, find_last_expiry()};
  require_ok(disk_.set_time(db_, applied_.time));
  if (state) return;
  // The store must durably ignore its machine's clock before it holds anything that can expire.
  sync();
  Batch batch;
  batch.put(own_, id_key, std::to_string(id));
  batch.erase(own_, index_key);
  commit(batch, applied_);
}

Time StateMachine::find_last_expiry() const {
  Time last{};
  for (const std::string& name : replicated_keyspaces()) {
    Cursor keys = take(db_.find_keyspace(name)).keys();
    for (keys.seek_first(); keys.valid(); keys.next())
      last = std::max(last, take(keys.expiry()).value_or(last));
    require_ok(keys.status());
  }
  return last;
}

Snapshot StateMachine::local() const {
  const std::scoped_lock lock(mutex_);
  return before_restore_ ? *before_restore_ : db_.snapshot();
}

std::vector<std::string> StateMachine::replicated_keyspaces() const {
  std::vector<std::string> names = take(db_.keyspaces());
  std::erase(names, own_keyspace);
  names.insert(names.begin(), "");
  return names;
}

Stamp StateMachine::directory() const { return read_number(own_, directory_key); }

void StateMachine::set_directory(Stamp directory) {
  Batch batch;
  batch.put(own_, directory_key, std::to_string(directory));
  commit(batch, applied_);
  sync();
}

void StateMachine::apply(Index index, Time time, std::string_view records) try {
  assert(index > applied_.index);
  Applied next{index, time == Time() ? applied_.time : time, applied_.last_expiry};
  Batch batch;
  read_records(records, [&](const BatchEntry& entry) {
    next.note(entry);
    add_record(batch, keyspace(entry.keyspace), entry);
  });
  set_time(next.time);
  commit(batch, next);
} catch (const Failure& failure) {
  fail(failure.status.code(),
       "cannot apply entry " + std::to_string(index) + ": " + failure.status.message());
}

void StateMachine::sync() { require_ok(disk_.sync(db_)); }

void StateMachine::hold_local() {
  const std::scoped_lock lock(mutex_);
  before_restore_ = db_.snapshot();
}

void StateMachine::restore(std::string_view records) {
  Batch batch;
  read_records(records, [&](const BatchEntry& entry) {
    // A new member would otherwise start with a tombstone for each piece.
    if (entry.kind != BatchEntry::Kind::erase_range ||
        has_any(keyspace(entry.keyspace), range_of(entry)))
      add_record(batch, keyspace(entry.keyspace), entry);
  });
  require_ok(disk_.write(db_, batch));
}

void StateMachine::compress(std::string_view name) {
  require_ok(keyspace(name).set_compression(Compression::zstd));
}

void StateMachine::end_restore(const Applied& applied) {
  Batch batch;
  commit(batch, applied);
  sync();
  const std::scoped_lock lock(mutex_);
  before_restore_.reset();
}

const Keyspace& StateMachine::keyspace(std::string_view name) {
  if (const auto known = keyspaces_.find(name); known != keyspaces_.end()) return known->second;
  if (name == own_keyspace) fail(Code::corruption, "it writes to the replica's own keyspace");
  // This is outside the atomic batch, but an empty keyspace reads just as an absent one does.
  return keyspaces_.emplace(name, take(db_.keyspace(name))).first->second;
}

void StateMachine::set_time(Time time) {
  require_ok(disk_.set_time(db_, time));
  // What had expired must be durably gone before a write says that the time is earlier.
  if (time < applied_.time) sync();
}

void StateMachine::commit(Batch& batch, const Applied& applied) {
  batch.put(own_, state_key, encode(applied));
  require_ok(disk_.write(db_, batch));
  applied_ = applied;
}

}  // namespace mckv::replica
