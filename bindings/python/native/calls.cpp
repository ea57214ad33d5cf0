#include "calls.h"

#include <cmath>

namespace mckv::python {

Data::Data(py::handle object) : owner_(py::reinterpret_borrow<py::object>(object)) {
  if (PyUnicode_Check(object.ptr())) {
    Py_ssize_t size = 0;
    const char* const text = PyUnicode_AsUTF8AndSize(object.ptr(), &size);
    if (text == nullptr) throw py::error_already_set();
    view_ = {text, static_cast<std::size_t>(size)};
    return;
  }
  if (!PyBytes_Check(object.ptr())) {
    if (PyObject_CheckBuffer(object.ptr()) == 0) {
      throw py::type_error(std::string("keys and values are bytes or str, not ") +
                           Py_TYPE(object.ptr())->tp_name);
    }
    // Another thread could change a bytearray after its checksum had been taken.
    owner_ = py::reinterpret_steal<py::object>(PyBytes_FromObject(object.ptr()));
    if (!owner_) throw py::error_already_set();
  }
  view_ = {PyBytes_AS_STRING(owner_.ptr()), static_cast<std::size_t>(Py_SIZE(owner_.ptr()))};
}

Range range_of(const Bounds& bounds) {
  Range range;
  if (bounds.first) range.begin = bounds.first->view();
  if (bounds.second) range.end = bounds.second->view();
  return range;
}

using Seconds = std::chrono::duration<double>;

Time time_of(std::optional<double> seconds) {
  if (!seconds) return Time::max();
  if (std::isnan(*seconds)) raise({Code::invalid_argument, "the expiry is not a number"});
  if (*seconds >= Seconds(Time::duration::max()).count() - 1) return Time::max();
  return Time(std::chrono::duration_cast<Time::duration>(Seconds(std::max(*seconds, 0.0))));
}

std::optional<double> seconds_of(std::optional<Time> time) {
  return time ? std::optional(Seconds(time->time_since_epoch()).count()) : std::nullopt;
}

void raise(const Status& status) {
  const py::object type =
      py::module_::import("mckv._errors").attr("BY_CODE")[py::str(to_string(status.code()))];
  // A message may quote a path that is not UTF-8.
  const py::object message =
      py::bytes(status.message()).attr("decode")("utf-8", "backslashreplace");
  PyErr_SetObject(type.ptr(), message.ptr());
  throw py::error_already_set();
}

void raise_key_error(py::handle key) {
  PyErr_SetObject(PyExc_KeyError, key.ptr());
  throw py::error_already_set();
}

}  // namespace mckv::python
