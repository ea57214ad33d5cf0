// Calls on keyspaces that come and go and on keys that expire, recorded for the linearizability
// checker. That knows only a map, so the rest is put in a map's words:
//
//  - A keyspace's name is one more key, whose value tells which of the keyspaces of that name is
//    there. Each call through a handle reads it, and a drop erases it along with the keys.
//  - A value that expires is erased, if it is still there, while the clock passes its time.
#pragma once

#include <mckv/db.h>

#include <array>
#include <deque>
#include <map>
#include <mutex>
#include <random>
#include <set>

#include "concurrency/client.h"
#include "support/clock.h"

namespace mckv::test {

/// Keyspace 0 is the default one.
struct Slot {
  static constexpr Key spaces = 3;
  static constexpr Key keys_in_each = 4;

  Key space = 0;
  Key key = 0;
};

class Tenants;

/// For one thread at a time. It keeps a handle until that gives `closed`.
class Tenant {
 public:
  Tenant(Tenants& all, unsigned thread) : all_(all), thread_(thread) {}

  void open(Key space);
  void drop(Key space);
  void list();

  /// With `seconds`, the value expires that long from now. Returns the value.
  std::uint64_t put(Slot slot, std::optional<unsigned> seconds = {});
  void erase_all(Key space);
  void exchange(Slot slot, std::uint64_t expected);
  void update(Slot slot);
  void batch(Slot first, Slot second);
  /// A transaction judges expiry by when it began, so `read` must never expire.
  void transact(Slot read, Slot write);

  std::uint64_t get(Slot slot);
  void scan(Key space);
  /// Reads each keyspace that it has a handle for, in one snapshot.
  void scan_all();

  /// A read that is under way as the clock moves may keep the earlier time, until some key has been
  /// seen to expire. So `unseen` is only for a scene in which no other thread reads.
  enum class Passing { unseen, seen, then_set_back };
  /// Moves the clock on by a second.
  void pass_time(Passing how = Passing::seen);
  void act_at_random(std::mt19937_64& random);

 private:
  friend class Tenants;

  struct Handle {
    Keyspace keyspace;
    Access name;  ///< What the name's key holds while this keyspace is there.
  };

  Operation start(const char* name);
  void finish(Operation operation);
  const Handle& handle(Key space);
  /// Records `call(keyspace, operation)`, which returns a status and fills in the operation.
  template <class Call>
  void through_handle(const char* name, Key space, const Call& call);
  std::uint64_t fresh_value() { return 100 * ++values_ + thread_; }

  Tenants& all_;
  unsigned thread_;
  std::uint64_t values_ = 0;
  std::array<std::optional<Handle>, Slot::spaces> handles_;
  History history_;
  std::map<std::uint64_t, unsigned> expiries_;      // The second at which a value goes.
  std::map<std::uint64_t, std::uint64_t> updated_;  // The value that an update replaced.
  std::map<unsigned, Operation> passings_of_second_;
};

/// The tenants of one store, which starts empty. While they live, they set the program's clock.
class Tenants {
 public:
  explicit Tenants(Db& db) : db_(db) { add(); }

  /// For the thread that owns this.
  Tenant& own() { return tenants_.front(); }
  Tenant& add() { return tenants_.emplace_back(*this, static_cast<unsigned>(tenants_.size())); }

  /// Call while none is at work. It reads every key, and returns a witness if all that has happened
  /// is not linearizable, and otherwise nothing.
  std::string find_violation();

 private:
  friend class Tenant;

  void add_expiries(History& history) const;

  Db& db_;
  SetClock set_clock_;
  std::mutex mutex_;  // Held to set the clock.
  std::atomic<unsigned> second_ = 0;
  std::set<unsigned> set_back_from_;  // Seconds.
  std::atomic<std::uint64_t> order_ = 1;
  std::deque<Tenant> tenants_;
};

}  // namespace mckv::test
