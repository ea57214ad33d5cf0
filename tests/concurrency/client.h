// Calls a real store, and records each call for the linearizability checker.
#pragma once

#include <mckv/db.h>

#include <atomic>
#include <deque>
#include <optional>
#include <random>
#include <stdexcept>
#include <vector>

#include "concurrency/history.h"

namespace mckv::test {

using Key = std::uint32_t;
using Keys = std::vector<Key>;

/// The keys from `from` up to but not including `to`.
Keys keys_between(Key from, Key to);

/// Thrown by a call that the store refused. Such a call is not recorded: it must have no effect.
struct Refused : std::runtime_error {
  explicit Refused(const Status& status)
      : std::runtime_error(status.message()), code(status.code()) {}
  Code code;
};

/// Throws `Refused` unless the status is ok or `allowed`, and returns whether it is ok.
bool succeeded(const Status& status, Code allowed = Code::ok);

/// The time of a call or a return, from a clock that all threads share.
std::uint64_t next_in_order(std::atomic<std::uint64_t>& clock);

/// For one thread at a time. Each value that it writes is distinct, and is verified when read.
class Client {
 public:
  Client(Db& db, std::atomic<std::uint64_t>& clock, unsigned thread)
      : db_(db), clock_(clock), thread_(thread) {}

  void put(Key key);
  void erase(Key key);
  void erase_range(Key from, Key to);
  void batch(const Keys& puts, const Keys& erases = {});
  void exchange(Key key, std::uint64_t expected);
  /// Reads some keys and writes one, unless there is a conflict.
  void transact(const Keys& reads, Key write);
  /// The same, reading the keys from `from` up to `to` with a cursor.
  void scan_and_write(Key from, Key to, Key write, bool forward = true);

  std::uint64_t get(Key key);
  void multi_get(const Keys& keys);
  void scan(Key from, Key to, bool forward = true);
  /// Backs up to `directory`, and reads the first `key_count` keys from the copy.
  void backup(const std::filesystem::path& directory, Key key_count);

  /// A client holds one snapshot at most.
  void take_snapshot();
  void drop_snapshot() { snapshot_.reset(); }
  [[nodiscard]] bool has_snapshot() const { return snapshot_.has_value(); }
  void get_in_snapshot(Key key);
  void scan_in_snapshot(Key from, Key to);

  /// One of the calls above, on the first `key_count` keys, or now and then a flush or a
  /// compaction.
  void act_at_random(std::mt19937_64& random, Key key_count);

  /// Moves what has been recorded to the end of `history`, and drops the snapshot.
  void hand_over(History& history);

 private:
  std::uint64_t now() { return next_in_order(clock_); }
  std::uint64_t fresh_value() { return 100 * ++values_ + thread_; }
  /// Times `call`, which fills in the reads and writes, and records the operation.
  template <class Call>
  Operation& record(const char* name, const Call& call);
  /// A transaction that does `read(transaction, reads)`, and then writes one key.
  template <class Read>
  void read_and_write(const Read& read, Key write);

  Db& db_;
  std::atomic<std::uint64_t>& clock_;
  unsigned thread_;
  std::uint64_t values_ = 0;
  History history_;
  std::optional<Snapshot> snapshot_;
  std::size_t snapshot_operation_ = 0;
};

/// The clients of one store, which starts empty.
class Recording {
 public:
  Recording(Db& db, Key key_count) : db_(db), key_count_(key_count) { add_client(); }

  /// For the thread that owns the recording.
  Client& own() { return clients_.front(); }
  Client& add_client();

  /// Call while no client is at work. It reads every key, and checks all that was recorded since
  /// the last call. Returns a witness if that is not linearizable, and otherwise nothing.
  std::string find_violation();
  /// How many operations have been checked.
  [[nodiscard]] std::uint64_t checked() const { return checked_; }

 private:
  Db& db_;
  Key key_count_;
  std::atomic<std::uint64_t> clock_ = 1;
  std::deque<Client> clients_;
  std::vector<Access> start_;  // What the last check read.
  std::uint64_t checked_ = 0;
};

}  // namespace mckv::test
