// What the module's objects hold. Each keeps its store from being collected. A handle changes only
// under the GIL, so a call copies what it needs before it releases that.
#pragma once

#include <memory>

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

/// Every class's `__reduce__`, which `pickle` and `copy` ask first. Without it, the oldest
/// protocols construct pybind11's base class, and that aborts the process.
[[noreturn]] inline void refuse_to_copy(py::handle self) {
  raise(PyExc_TypeError, py::str(std::string("cannot pickle or copy '") +
                                 Py_TYPE(self.ptr())->tp_name + "': it is a handle to a store"));
}

void define_changes(py::module_& module);
void define_readers(py::module_& module);
void define_rows(py::module_& module);
void define_store(py::module_& module);
void define_writes(py::module_& module);

}  // namespace mckv::python
