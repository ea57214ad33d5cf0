#pragma once

#include "handles.h"
#include "turns.h"
#include "walked_transaction.h"

namespace mckv::python {

enum class Yield { keys, values, items };

/// A Python iterator over a cursor, which it drops at the end. It reads no row ahead, so that in a
/// transaction none goes stale, and the commit checks only those that were asked for.
class Rows {
 public:
  /// A transaction's cursors share its `turns`, and pass over its `newcomers`.
  Rows(DbPtr db, Cursor cursor, Yield yield, bool reverse,
       std::shared_ptr<Turns> turns = std::make_shared<Turns>(),
       std::shared_ptr<Newcomers> newcomers = nullptr);
  Rows(Rows&&) = default;
  ~Rows();

  py::object next();
  /// Uses up a new one.
  std::size_t count();

 private:
  // These are for this thread's turn.
  void move();
  void end();
  /// Moves to the next row, and gives the work that it was.
  std::size_t step();
  /// Whether there is a row. After the last it ends the walk.
  Result<bool> has_row();

  DbPtr db_;
  std::shared_ptr<Turns> turns_;
  std::optional<Cursor> cursor_;
  std::shared_ptr<Newcomers> newcomers_;
  Yield yield_;
  bool reverse_;
  bool started_ = false;
};

}  // namespace mckv::python
