#pragma once

#include <string>

#include "db/transaction_state.h"
#include "graph/scan.h"

namespace mckv::detail {

/// Lays a transaction's writes over a scan of its snapshot, and tells the transaction which stored
/// keys the walk has covered. Either may go first. Each move must be made within an epoch.
///
/// It keeps no place among the writes, but looks for the next at each move, so they may change
/// freely. They only ever hide more of the snapshot, so what the scan has passed stays passed.
class TransactionScan : Immovable {
 public:
  /// `scan` is of `range`, which has both bounds. `positioned` is cleared if the transaction ends.
  TransactionScan(TransactionState& transaction, Scan& scan, Range range, bool& positioned);
  ~TransactionScan() { end(); }

  /// Hands over what has been read, and leaves the transaction.
  void end() noexcept;
  /// Gives `closed` after `end`.
  void require_open() const;

  void seek(Start start);
  /// There must be a current key.
  void step(bool forward);

  /// If not, the scan's record is the current one; or it has none, and nor has this.
  [[nodiscard]] bool is_at_own_write() const { return at_own_write_; }
  /// Of that write, until the next move.
  [[nodiscard]] std::string_view key() const { return key_; }
  [[nodiscard]] std::string_view value() const { return value_; }
  [[nodiscard]] WallTime expires() const { return expires_; }

 private:
  /// Goes to the first key from `start` on. The scan must be at its own first from there.
  void land(Start start);
  /// Moves the scan past the stretches that the transaction is known to have emptied.
  void pass_erased_ranges();
  /// The first of the transaction's own live writes from `start` on, unless the scan's key is
  /// first. Moves the scan past the keys that it has erased on the way.
  std::optional<Entry> find_own(Start start);
  [[nodiscard]] Start beyond(const Range& range) const {
    return forward_ ? Start::at(*range.end) : Start::before(*range.begin);
  }
  /// Extends what has been read to the current key, or to the end of the range if there is none.
  void cover(bool found);
  void hand_over_read() noexcept;

  TransactionState* transaction_;
  Scan& scan_;
  Range range_;
  bool& positioned_;

  bool forward_ = true;
  bool at_own_write_ = false;
  std::size_t passed_ = 0;  // Erases of the transaction's, in this move.
  std::string key_;
  std::string value_;
  WallTime expires_ = never;
  std::string after_key_;  // The least key that is greater.
  Range read_{"", ""};     // Since the last seek.
};

/// Makes a new cursor of the transaction's snapshot into one of the transaction.
void join_transaction(CursorState& cursor, TransactionState& transaction, const Range& range);

}  // namespace mckv::detail
