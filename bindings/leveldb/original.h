// Reads a database of LevelDB's with LevelDB's own code. That has no read-only open, so it is given
// a folder of links to the files and makes its changes there.
#pragma once

#include <leveldb/db.h>

#include <memory>

#include "workshop.h"

namespace mckv::adapter {

/// For one thread, which must hold the `LevelDbLock`. Failures are thrown: `corruption` for damage,
/// and `invalid_argument` for another comparator.
class Original {
 public:
  enum class Damage { refused, repaired };

  Original(const Workshop& workshop, Damage damage);

  /// At the first record. It verifies every checksum.
  [[nodiscard]] std::unique_ptr<leveldb::Iterator> rows() const;
  /// Whether `rows` is at a record. It throws what it has met, since LevelDB walks on past damage.
  [[nodiscard]] bool has_row(const leveldb::Iterator& rows) const;

 private:
  void require_ok(const leveldb::Status& status) const;
  leveldb::Status open(bool is_paranoid);

  fs::path directory_;
  fs::path links_;
  std::unique_ptr<leveldb::Env> env_;
  std::unique_ptr<leveldb::DB> db_;
};

}  // namespace mckv::adapter
