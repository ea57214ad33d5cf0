#include "replica/state_machine.h"

#include <charconv>

#include "replica/failure.h"
#include "replica/format.h"

namespace mckv::replica {
namespace {

constexpr std::string_view id_key = "id";
constexpr std::string_view applied_key = "applied";

/// 0 if the key is absent.
std::uint64_t read_number(const Keyspace& keyspace, std::string_view key) {
  Result<std::string> found = keyspace.get(key);
  if (found.status().code() == Code::not_found) return 0;
  const std::string text = take(std::move(found));
  std::uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size())
    fail(Code::corruption, "the replica's record '" + std::string(key) + "' is not a number");
  return number;
}

[[noreturn]] void fail_in(const std::string& action, const Status& cause) {
  fail(cause.code(), "cannot " + action + ": " + cause.message());
}

Keyspace open_own_keyspace(Db& db) {
  const Result<Keyspace> found = db.find_keyspace(own_keyspace);
  if (found.status().code() != Code::not_found) return take(found);
  Cursor keys = db.keys();
  keys.seek_first();
  require_ok(keys.status());
  if (keys.valid() || !take(db.keyspaces()).empty())
    fail(Code::invalid_argument, "the store holds data that was not written through a replica");
  return take(db.keyspace(own_keyspace));
}

}  // namespace

StateMachine::StateMachine(Db db, std::uint64_t id)
    : db_(std::move(db)), own_(open_own_keyspace(db_)), applied_(read_number(own_, applied_key)) {
  claim(id);
}

void StateMachine::claim(std::uint64_t id) {
  const std::uint64_t owner = read_number(own_, id_key);
  if (owner == id) return;
  if (owner != 0) {
    fail(Code::invalid_argument, "the directory belongs to member " + std::to_string(owner) +
                                     ", not to member " + std::to_string(id));
  }
  require_ok(own_.put(id_key, std::to_string(id)));
  // The id must be durable before the log holds a vote that was cast under it.
  require_ok(db_.sync());
}

void StateMachine::apply(std::uint64_t index, std::string_view entry) {
  if (index <= applied_) return;
  const Status status = guarded([&] {
    Batch batch;
    commit(batch, Message::read(MessageType::entry, entry).records, index);
  });
  if (!status.ok()) fail_in("apply entry " + std::to_string(index), status);
}

void StateMachine::restore(std::string_view snapshot) {
  const Status status = guarded([&] {
    const Message message = Message::read(MessageType::snapshot, snapshot);
    if (message.index <= applied_) return;
    Batch batch;
    for (const std::string& name : replicated_keyspaces()) batch.erase_range(keyspace(name), {});
    commit(batch, message.records, message.index);
  });
  if (!status.ok()) fail_in("install a snapshot", status);
}

std::optional<std::string> StateMachine::save(const Snapshot& instant, std::size_t limit_bytes,
                                              const std::atomic<bool>& cancelled) const {
  RecordWriter records;
  // No keyspace is ever dropped, and one that is newer than the instant is empty in it.
  for (const std::string& name : replicated_keyspaces()) {
    Cursor cursor = instant.in(take(db_.find_keyspace(name))).cursor();
    for (const auto [key, value] : cursor) {
      const Time expires = take(cursor.expiry()).value_or(Time::max());
      records.add({BatchEntry::Kind::put, name, key, value, expires});
      if (records.size_bytes() > limit_bytes || cancelled) return std::nullopt;
    }
    require_ok(cursor.status());
  }
  return std::move(records).finish();
}

std::vector<std::string> StateMachine::replicated_keyspaces() const {
  std::vector<std::string> names = take(db_.keyspaces());
  std::erase(names, own_keyspace);
  names.insert(names.begin(), "");
  return names;
}

const Keyspace& StateMachine::keyspace(std::string_view name) {
  if (const auto known = keyspaces_.find(name); known != keyspaces_.end()) return known->second;
  if (name == own_keyspace) fail(Code::corruption, "it writes to the replica's own keyspace");
  // This is outside the atomic batch, but an empty keyspace reads just as an absent one does.
  return keyspaces_.emplace(name, take(db_.keyspace(name))).first->second;
}

void StateMachine::commit(Batch& batch, std::string_view records, std::uint64_t index) {
  read_records(records, [&](const BatchEntry& entry) {
    const Keyspace& in = keyspace(entry.keyspace);
    switch (entry.kind) {
      case BatchEntry::Kind::put:
        return batch.put(in, entry.key, entry.value, entry.expires);
      case BatchEntry::Kind::erase:
        return batch.erase(in, entry.key);
      case BatchEntry::Kind::erase_range:
        return batch.erase_range(in, range_of(entry));
    }
  });
  batch.put(own_, applied_key, std::to_string(index));
  require_ok(db_.write(batch));
  applied_ = index;
}

}  // namespace mckv::replica
