// Calls into an interpreter that may be exiting.
//
// It then ends each daemon thread that asks for the GIL, by unwinding its stack, so destructors run
// without the GIL. Any Python code may ask, and such code hides behind much of the C API: a special
// method, a last reference that is dropped, or a container or exception whose allocation starts the
// collector. So each of those calls goes through this file, which stops the unwinding before it
// reaches a frame of ours. pybind11 makes some too, as it converts arguments and results. Those are
// left to unwind, so a function's parameters and result must own no object that could be freed.
#pragma once

#include <pybind11/pybind11.h>
#include <unistd.h>

#include <memory>

namespace mckv::python {

namespace py = pybind11;

/// Calls a function of the C API. A thread that is ended in it stays here until the process ends.
template <class Outcome, class... Parameters>
Outcome unless_exiting(Outcome (*function)(Parameters...),
                       std::type_identity_t<Parameters>... arguments) {
  // C throws nothing else. A `catch` would not do: it aborts within the handler of another.
  struct Parking {
    ~Parking() {
      while (!returned) ::pause();
    }
    bool returned = false;
  } parking;
  if constexpr (std::is_void_v<Outcome>) {
    function(arguments...);
    parking.returned = true;
  } else {
    const Outcome outcome = function(arguments...);
    parking.returned = true;
    return outcome;
  }
}

/// Throws the exception that Python has set.
[[noreturn]] inline void raise_pending() {
  PyObject* type = nullptr;
  PyObject* value = nullptr;
  PyObject* traceback = nullptr;
  PyErr_Fetch(&type, &value, &traceback);
  // This makes the exception's object, which pybind11 would otherwise do.
  unless_exiting(PyErr_NormalizeException, &type, &value, &traceback);
  PyErr_Restore(type, value, traceback);
  throw py::error_already_set();
}

[[noreturn]] inline void raise(py::handle type, py::handle argument) {
  unless_exiting(PyErr_SetObject, type.ptr(), argument.ptr());
  raise_pending();
}

/// Makes an object with a function of the C API, and raises its failure.
template <class Object = py::object>
Object make(auto function, auto... arguments) {
  PyObject* const made = unless_exiting(function, arguments...);
  if (made == nullptr) raise_pending();
  return py::reinterpret_steal<Object>(made);
}

struct Disown {
  void operator()(PyObject* object) const { unless_exiting(Py_DecRef, object); }
};
/// A reference to an object of the user's, whose finaliser may run when it is dropped.
using Foreign = std::unique_ptr<PyObject, Disown>;

/// Takes what `function` gives. It is null if that is, with no exception set.
Foreign foreign(auto function, auto... arguments) {
  Foreign given(unless_exiting(function, arguments...));
  if (!given && PyErr_Occurred() != nullptr) raise_pending();
  return given;
}

/// A tuple of objects that are already made.
py::tuple tuple_of(const auto&... items) {
  auto tuple = make<py::tuple>(PyTuple_New, Py_ssize_t{sizeof...(items)});
  std::size_t index = 0;
  ((tuple[index++] = items), ...);
  return tuple;
}

/// A list of `convert(item)` for each item.
py::list list_of(const auto& items, const auto& convert) {
  auto list = make<py::list>(PyList_New, std::ssize(items));
  for (std::size_t i = 0; i < items.size(); ++i) list[i] = convert(items[i]);
  return list;
}

}  // namespace mckv::python
