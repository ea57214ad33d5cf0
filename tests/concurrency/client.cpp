#include "concurrency/client.h"

#include <numeric>

#include "base/coding.h"
#include "concurrency/linearizability.h"

namespace mckv::test {
namespace {

/// What is recorded for bytes that no client wrote.
constexpr std::uint64_t garbage = UINT64_MAX;

std::string key_bytes(Key key) {
  return {'k', static_cast<char>(key >> 8), static_cast<char>(key)};
}
Range key_range(Key from, Key to) { return {key_bytes(from), key_bytes(to)}; }

/// The number, padded. One in a few thousand is too long for a record.
std::string value_bytes(std::uint64_t value) {
  std::string bytes(detail::bytes_of(value));
  return bytes.append(value % 4999 == 0 ? 66'000 : value % 23, static_cast<char>(value));
}

std::uint64_t value_from(std::string_view bytes) {
  if (bytes.size() < sizeof(std::uint64_t)) return garbage;
  const auto value = detail::load<std::uint64_t>(bytes.data());
  return value != absent && bytes == value_bytes(value) ? value : garbage;
}

std::uint64_t value_found(const Result<std::string>& result) {
  return succeeded(result.status(), Code::not_found) ? value_from(*result) : absent;
}

/// Walks the cursor, and notes of each key in its range what it had, or that it was absent.
void read_through(Cursor& cursor, Key from, Key to, bool forward, std::vector<Access>& reads) {
  std::vector<Access> found;
  found.reserve(to - from);
  forward ? cursor.seek_first() : cursor.seek_last();
  for (Key i = 0; i < to - from; ++i) {
    Access& read = found.emplace_back(Access{forward ? from + i : to - 1 - i});
    if (cursor.key() != key_bytes(read.key)) continue;
    read.value = value_from(cursor.value());
    forward ? cursor.next() : cursor.prev();
  }
  // What is left is out of order or out of range.
  if (cursor.valid()) found.push_back({from, garbage});
  succeeded(cursor.status());
  reads.insert(reads.end(), found.begin(), found.end());
}

}  // namespace

Keys keys_between(Key from, Key to) {
  Keys keys(to - from);
  std::iota(keys.begin(), keys.end(), from);
  return keys;
}

bool succeeded(const Status& status, Code allowed) {
  if (!status.ok() && status.code() != allowed) throw Refused(status);
  return status.ok();
}

std::uint64_t next_in_order(std::atomic<std::uint64_t>& clock) {
  // TSan does not see fences. It would take a stronger addition for synchronization between the
  // threads, and miss the store's races.
  std::atomic_thread_fence(std::memory_order_seq_cst);
  const std::uint64_t time = clock.fetch_add(1, std::memory_order_relaxed);
  std::atomic_thread_fence(std::memory_order_seq_cst);
  return time;
}

template <class Call>
Operation& Client::record(const char* name, const Call& call) {
  Operation operation{name, thread_, now()};
  call(operation);
  operation.done = now();
  return history_.emplace_back(std::move(operation));
}

void Client::put(Key key) {
  record("put", [&](Operation& operation) {
    operation.writes = {{key, fresh_value()}};
    succeeded(db_.put(key_bytes(key), value_bytes(operation.writes[0].value)));
  });
}

void Client::erase(Key key) {
  record("erase", [&](Operation& operation) {
    operation.writes = {{key, absent}};
    succeeded(db_.erase(key_bytes(key)));
  });
}

void Client::erase_range(Key from, Key to) {
  record("erase_range", [&](Operation& operation) {
    for (Key key = from; key < to; ++key) operation.writes.push_back({key, absent});
    succeeded(db_.erase_range(key_range(from, to)));
  });
}

void Client::batch(const Keys& puts, const Keys& erases) {
  Batch batch;
  std::vector<Access> writes;
  for (const Key key : puts) {
    batch.put(key_bytes(key), value_bytes(writes.emplace_back(Access{key, fresh_value()}).value));
  }
  for (const Key key : erases) batch.erase(key_bytes(writes.emplace_back(Access{key}).key));
  record("batch", [&](Operation&) { succeeded(db_.write(batch)); }).writes = std::move(writes);
}

void Client::exchange(Key key, std::uint64_t expected) {
  const std::string expected_bytes = value_bytes(expected);
  const auto before =
      expected == absent ? std::nullopt : std::optional<std::string_view>(expected_bytes);
  const std::uint64_t desired = fresh_value();
  record("compare_exchange", [&](Operation& operation) {
    const bool won = succeeded(db_.compare_exchange(key_bytes(key), before, value_bytes(desired)),
                               Code::conflict);
    operation.reads = {{key, expected, !won}};
    if (won) operation.writes = {{key, desired}};
  });
}

template <class Read>
void Client::read_and_write(const Read& read, Key write) {
  Operation operation{"transaction that lost", thread_, now()};
  Transaction transaction = db_.begin();
  operation.done = now();
  read(transaction, operation.reads);
  const std::uint64_t value = fresh_value();
  transaction.put(key_bytes(write), value_bytes(value));
  if (const std::uint64_t call = now(); succeeded(transaction.commit(), Code::conflict)) {
    operation = {"commit", thread_, call, now(), std::move(operation.reads), {{write, value}}};
  }
  history_.push_back(std::move(operation));
}

void Client::transact(const Keys& reads, Key write) {
  const auto get_each = [&](Transaction& transaction, std::vector<Access>& found) {
    for (const Key key : reads)
      found.push_back({key, value_found(transaction.get(key_bytes(key)))});
  };
  read_and_write(get_each, write);
}

void Client::scan_and_write(Key from, Key to, Key write, bool forward) {
  const auto scan_all = [&](Transaction& transaction, std::vector<Access>& found) {
    Cursor cursor = transaction.cursor(key_range(from, to));
    read_through(cursor, from, to, forward, found);
  };
  read_and_write(scan_all, write);
}

std::uint64_t Client::get(Key key) {
  std::uint64_t value = absent;
  const auto call = [&](Operation&) { value = value_found(db_.get(key_bytes(key))); };
  Operation& operation = record("get", call);
  operation.reads = {{key, value}};
  return value;
}

void Client::multi_get(const Keys& keys) {
  std::vector<std::string> names;
  for (const Key key : keys) names.push_back(key_bytes(key));
  record("multi_get", [&](Operation& operation) {
    const auto results = db_.multi_get(std::vector<std::string_view>(names.begin(), names.end()));
    for (std::size_t i = 0; i < keys.size(); ++i) {
      operation.reads.push_back({keys[i], value_found(results.at(i))});
    }
  });
}

void Client::scan(Key from, Key to, bool forward) {
  std::optional<Cursor> cursor;
  Operation& operation =
      record("cursor", [&](Operation&) { cursor = db_.cursor(key_range(from, to)); });
  read_through(*cursor, from, to, forward, operation.reads);
}

void Client::backup(const std::filesystem::path& directory, Key key_count) {
  Operation& operation = record("backup", [&](Operation&) { succeeded(db_.backup(directory)); });
  const Result<Db> copy = Db::open(directory, {.read_only = true});
  succeeded(copy.status());
  Cursor cursor = copy->cursor();
  read_through(cursor, 0, key_count, true, operation.reads);
}

void Client::take_snapshot() {
  snapshot_operation_ = history_.size();
  record("snapshot", [&](Operation&) { snapshot_ = db_.snapshot(); });
}

void Client::get_in_snapshot(Key key) {
  history_[snapshot_operation_].reads.push_back({key, value_found(snapshot_->get(key_bytes(key)))});
}

void Client::scan_in_snapshot(Key from, Key to) {
  Cursor cursor = snapshot_->cursor(key_range(from, to));
  read_through(cursor, from, to, true, history_[snapshot_operation_].reads);
}

void Client::act_at_random(std::mt19937_64& random, Key key_count) {
  const auto below = [&](Key bound) { return static_cast<Key>(random() % bound); };
  // Half of the calls meet on four keys, which lie in different subtrees.
  const auto some_key = [&] { return below(2) == 0 ? below(4) * key_count / 4 : below(key_count); };
  const Key key = some_key();
  const auto some_end = [&](Key most) { return std::min(key_count, key + 1 + below(most)); };

  // Each share is of ten thousand.
  auto falls_in = [choice = below(10'000), sum = Key{0}](Key share) mutable {
    return choice < (sum += share);
  };
  if (falls_in(2000)) return put(key);
  if (falls_in(400)) return erase(key);
  if (falls_in(20)) return erase_range(key, some_end(below(16) == 0 ? key_count : 8));
  if (falls_in(400)) return batch({key, some_key(), some_key()}, Keys(below(2), some_key()));
  if (falls_in(400)) return exchange(key, get(key));
  if (falls_in(200)) return transact({key, some_key()}, some_key());
  if (falls_in(100)) return scan_and_write(key, some_end(8), some_key(), below(2) == 0);
  if (falls_in(300)) return multi_get({key, some_key(), some_key()});
  if (falls_in(200)) return scan(key, some_end(8), below(2) == 0);
  if (falls_in(100)) return below(2) == 0 ? take_snapshot() : drop_snapshot();
  if (falls_in(600) && has_snapshot()) {
    return below(8) == 0 ? scan_in_snapshot(key, some_end(8)) : get_in_snapshot(key);
  }
  if (below(4000) == 0) succeeded(below(8) == 0 ? db_.compact() : db_.flush());
  get(key);
}

void Client::hand_over(History& history) {
  drop_snapshot();
  std::ranges::move(history_, std::back_inserter(history));
  history_.clear();
}

Client& Recording::add_client() {
  return clients_.emplace_back(db_, clock_, static_cast<unsigned>(clients_.size()));
}

std::string Recording::find_violation() {
  History history = {{.name = "start", .writes = std::move(start_)}};
  for (Client& client : clients_) client.hand_over(history);
  checked_ += history.size() - 1;
  own().scan(0, key_count_);
  own().hand_over(history);
  start_ = history.back().reads;
  const History witness = test::find_violation(std::move(history));
  return witness.empty() ? "" : "not linearizable:\n" + describe(witness);
}

}  // namespace mckv::test
