#pragma once

#include <vector>

#include "base/inline_memory.h"
#include "db/store.h"
#include "db/transaction_writes.h"

namespace mckv::detail {

class TransactionScan;

/// What a transaction has read and written, and the commit that checks the one and applies the
/// other. For one thread, along with its scans.
class TransactionState : Immovable {
 public:
  /// A snapshot that cannot be read makes each call fail as its reads would.
  explicit TransactionState(Snapshot snapshot) noexcept;
  ~TransactionState();

  [[nodiscard]] const Snapshot& snapshot() const { return snapshot_; }
  [[nodiscard]] const TransactionWrites& writes() const { return writes_; }
  /// Whether one of `writes()` gives its key a value.
  [[nodiscard]] bool is_live(const Entry& own) const {
    return own.kind == Kind::value && own.expires > time_;
  }

  // In these a null `keyspace` is the default one.

  Result<std::string> get(const Keyspace* keyspace, std::string_view key);
  Result<std::optional<Time>> expiry(const Keyspace* keyspace, std::string_view key);
  /// Adds the user's entry that `make_entry()` gives, or spoils the transaction.
  template <class MakeEntry>
  void write(const Keyspace* keyspace, const MakeEntry& make_entry) noexcept {
    or_spoil([&] {
      const StoredEntry entry(store_of(keyspace).prefix(), make_entry());
      if (is_live(*entry)) gaps_.remove((*entry).key);
      writes_.add(*entry);
    });
  }
  /// Nothing may be called afterwards.
  Status commit();

 private:
  friend class TransactionScan;

  /// Room for a read and a write of a small key or two. With it the whole state is still small
  /// enough for the allocator's quickest path.
  static constexpr std::size_t inline_bytes = 640;

  template <class Change>
  void or_spoil(const Change& change) noexcept {
    if (spoiled_.ok()) spoiled_ = guarded(change);
  }
  [[nodiscard]] Store& store_of(const Keyspace* keyspace) const;
  /// When the key expires; none if it is absent. Fills in an empty `value`, if there is one.
  std::optional<WallTime> read(const Keyspace* keyspace, std::string_view key, std::string* value);
  void end_scans() noexcept;

  /// Whether nothing that was read has been written between the snapshot and `until`.
  bool reads_hold(Store& store, Timestamp until) const;

  Snapshot snapshot_;
  const Instant* instant_;
  WallTime time_ = 0;
  Era era_ = 0;
  Status spoiled_;
  InlineMemory<inline_bytes> memory_;
  KeyWatch::Keys reads_{memory_};
  TransactionWrites writes_{memory_};
  /// Stretches in which its scans have found that it has erased every key, as at a queue's head.
  RangeSet gaps_;
  std::vector<TransactionScan*> scans_;
};

}  // namespace mckv::detail
