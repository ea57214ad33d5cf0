#include "calls.h"

#include <cmath>

namespace mckv::python {
namespace {

/// The exceptions' classes by their codes' names. It is never released, so it outlasts its module.
py::handle errors_by_code;

}  // namespace

Data::Data(py::handle object) {
  if (PyBytes_Check(object.ptr())) {
    view_ = {PyBytes_AS_STRING(object.ptr()), static_cast<std::size_t>(Py_SIZE(object.ptr()))};
  } else if (PyUnicode_Check(object.ptr())) {
    Py_ssize_t size = 0;
    const char* const text = unless_exiting(PyUnicode_AsUTF8AndSize, object.ptr(), &size);
    if (text == nullptr) raise_pending();
    view_ = {text, static_cast<std::size_t>(size)};
  } else if (PyObject_CheckBuffer(object.ptr()) != 0) {
    // Another thread could change a bytearray after its checksum had been taken.
    Py_buffer buffer;
    if (unless_exiting(PyObject_GetBuffer, object.ptr(), &buffer, PyBUF_FULL_RO) != 0)
      raise_pending();
    const auto release = [](Py_buffer* lent) { unless_exiting(PyBuffer_Release, lent); };
    const std::unique_ptr<Py_buffer, decltype(release)> lent(&buffer, release);
    const auto size_bytes = static_cast<std::size_t>(buffer.len);
    copy_ = std::make_unique_for_overwrite<char[]>(size_bytes);
    if (PyBuffer_ToContiguous(copy_.get(), &buffer, buffer.len, 'C') != 0) raise_pending();
    view_ = {copy_.get(), size_bytes};
  } else {
    raise(PyExc_TypeError, py::str(std::string("keys and values are bytes or str, not ") +
                                   Py_TYPE(object.ptr())->tp_name));
  }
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

void load_errors() {
  errors_by_code = py::object(py::module_::import("mckv._errors").attr("BY_CODE")).release();
}

void raise(const Status& status) {
  const py::object type = errors_by_code[py::str(to_string(status.code()))];
  // A message may quote a path that is not UTF-8.
  const std::string_view message = status.message();
  raise(type, make(PyUnicode_DecodeUTF8, message.data(), std::ssize(message), "backslashreplace"));
}

}  // namespace mckv::python
