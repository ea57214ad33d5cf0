#pragma once

#include <mckv/export.h>
#include <mckv/status.h>

#include <memory>
#include <string>
#include <string_view>

namespace mckv {

class Snapshot;

/// An optimistic, serializable transaction. It reads the instant of `Db::begin` and its own
/// writes, takes no lock, and changes nothing before `commit`. Dropping it aborts it.
///
/// One thread may use it at a time. After `commit`, or once its store is closed, its calls give
/// `closed`. If there was no memory to begin it, they give `no_space`.
class MCKV_EXPORT Transaction {
 public:
  Transaction(Transaction&& other) noexcept;
  Transaction& operator=(Transaction&& other) noexcept;
  ~Transaction();

  /// The key's value, or `not_found`. Either way `commit` checks that the key has not changed.
  Result<std::string> get(std::string_view key) noexcept;
  /// As in a `Batch`: a write that passes a limit makes `commit` fail.
  void put(std::string_view key, std::string_view value) noexcept;
  void erase(std::string_view key) noexcept;

  /// Applies the writes as one, or gives `conflict` and applies none if a key that was read has
  /// been written since `begin`. Either way the transaction is over; to retry, begin another.
  Status commit() noexcept;

 private:
  friend class Db;
  struct State;
  explicit Transaction(Snapshot snapshot) noexcept;

  std::unique_ptr<State> state_;
  Code stateless_ = Code::closed;  // What calls give while there is no state.
};

}  // namespace mckv
