// What the module's objects hold. Each keeps its store from being collected. A handle changes only
// under the GIL, so a call copies what it needs before it releases that.
#pragma once

#include <memory>
#include <mutex>

#include "calls.h"

namespace mckv::python {

using DbPtr = std::shared_ptr<Db>;

struct ReaderHandle {
  /// Raises `Closed` once a snapshot has been released.
  [[nodiscard]] std::shared_ptr<const Reader> reader() const {
    if (!source) raise({Code::closed, "the snapshot has been released"});
    return source;
  }

  DbPtr db;
  std::shared_ptr<const Reader> source;
};

struct KeyspaceHandle : ReaderHandle {
  KeyspaceHandle(DbPtr its_db, Keyspace its_keyspace)
      : ReaderHandle{std::move(its_db), std::make_shared<const Keyspace>(std::move(its_keyspace))} {
  }

  [[nodiscard]] const Keyspace& keyspace() const { return static_cast<const Keyspace&>(*source); }
};

/// Lets Python's threads take turns at something that is for one thread at a time.
class Turns {
 public:
  /// The GIL is released first, so that nobody waits for one lock while holding the other.
  auto take(const auto& action) {
    return without_gil([&] {
      const std::lock_guard lock(mutex_);
      return action();
    });
  }

 private:
  std::mutex mutex_;
};

enum class Yield { keys, values, items };

/// A Python iterator over a cursor, which it drops at the end.
class Rows {
 public:
  /// A transaction's cursors share its `turns`.
  Rows(DbPtr db, Cursor cursor, Yield yield, bool reverse,
       std::shared_ptr<Turns> turns = std::make_shared<Turns>());
  Rows(Rows&&) = default;
  ~Rows();

  py::object next();
  /// Uses up a new one.
  std::size_t count();

 private:
  DbPtr db_;
  std::shared_ptr<Turns> turns_;
  std::optional<Cursor> cursor_;
  Yield yield_;
  bool reverse_;
  bool started_ = false;
};

/// Every class's `__reduce__`, which `pickle` and `copy` ask first. Without it, the oldest
/// protocols construct pybind11's base class, and that aborts the process.
[[noreturn]] inline void refuse_to_copy(py::handle self) {
  raise(PyExc_TypeError, py::str(std::string("cannot pickle or copy '") +
                                 Py_TYPE(self.ptr())->tp_name + "': it is a handle to a store"));
}

void define_readers(py::module_& module);
void define_store(py::module_& module);
void define_writes(py::module_& module);

}  // namespace mckv::python
