// The library's cursors see each write that their transaction makes, so a loop that added a key
// ahead of itself at every step would never end. A walk therefore passes over the keys that have
// been added since it began. It still sees what has been overwritten or erased.
//
// All of this is for one thread at a time, as the transaction is.
#pragma once

#include <mckv/db.h>

#include <memory>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace mckv::python {

/// The keys that have been added where one walk has yet to go.
class Newcomers {
 public:
  Newcomers(std::string keyspace, Range range, bool reverse)
      : keyspace_(std::move(keyspace)), ahead_(std::move(range)), reverse_(reverse) {}

  [[nodiscard]] bool is_ahead(const Keyspace& keyspace, std::string_view key) const {
    return ahead_.contains(key) && keyspace.name() == keyspace_;
  }
  void add(std::string_view key) { keys_.emplace(key); }
  /// Notes that the walk has come to `key`, and says whether it is one of them.
  bool reach(std::string_view key);

 private:
  std::string keyspace_;
  Range ahead_;
  bool reverse_;
  std::set<std::string, std::less<>> keys_;
};

/// A transaction that tells its walks of the keys that it adds.
class WalkedTransaction : public Transaction {
 public:
  explicit WalkedTransaction(Transaction transaction) : Transaction(std::move(transaction)) {}

  /// The result is kept up to date for as long as it is held.
  std::shared_ptr<Newcomers> begin_walk(const Keyspace& keyspace, Range range, bool reverse);
  /// A key that is ahead of a walk is read first, to learn whether it is new. The walk would have
  /// read it on getting there.
  void put(const Keyspace& keyspace, std::string_view key, std::string_view value, Time expires);

 private:
  void forget_ended_walks();

  std::vector<std::weak_ptr<Newcomers>> walks_;
};

}  // namespace mckv::python
