#pragma once

#include <leveldb/db.h>
#include <mckv/db.h>

#include <memory>

namespace mckv::adapter {

/// The snapshots that a program holds in one database. Safe from any thread.
///
/// LevelDB happens to bear the use of a snapshot after its release, and programs rely on that. So a
/// handle is a serial number and not an address: nothing is read through it, and no later snapshot
/// in any database has the same one.
class HeldSnapshots {
 public:
  HeldSnapshots();
  ~HeldSnapshots();

  const leveldb::Snapshot* hold(Snapshot snapshot);
  /// Does nothing to a handle that is not held.
  void release(const leveldb::Snapshot* handle);
  /// The result outlasts a release. Gives `invalid_argument` for a handle that is not held.
  Result<std::shared_ptr<const Snapshot>> find(const leveldb::Snapshot* handle) const;

 private:
  struct Table;

  /// Another thread may have been changing the table at the `fork`, so a child leaves it alone.
  [[nodiscard]] bool is_inherited() const;

  unsigned forks_at_birth_;
  std::unique_ptr<Table> table_;
};

}  // namespace mckv::adapter
