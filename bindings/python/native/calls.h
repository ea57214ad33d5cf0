// What every call does on its way into the library and back: arguments and errors.
#pragma once

#include <mckv/db.h>
#include <pybind11/stl.h>

#include <memory>
#include <optional>
#include <string_view>

#include "gil.h"

namespace mckv::python {

/// A key or a value from Python. Its bytes cannot change, so they can be read without the GIL.
/// It owns no reference, so the object must outlive it, as the arguments of a call do.
class Data {
 public:
  Data() = default;
  /// Raises `TypeError` unless it is text or has bytes.
  explicit Data(py::handle object);

  [[nodiscard]] std::string_view view() const { return view_; }

 private:
  std::string_view view_;
  std::unique_ptr<char[]> copy_;  // Of a buffer.
};

using MaybeData = std::optional<Data>;
using MaybeBytes = std::optional<py::bytes>;
/// The first key and the limit of a range.
using Bounds = std::pair<MaybeData, MaybeData>;

inline std::optional<std::string_view> view_of(const MaybeData& data) {
  return data ? std::optional(data->view()) : std::nullopt;
}
Range range_of(const Bounds& bounds);

/// From and to seconds since the epoch.
Time time_of(std::optional<double> seconds);
std::optional<double> seconds_of(std::optional<Time> time);

/// Call it as the module is imported, since nothing can be imported during finalisation.
void load_errors();
/// Raises the subclass of `mckv.Error` for its code.
[[noreturn]] void raise(const Status& status);
[[noreturn]] inline void raise_key_error(py::handle key) { raise(PyExc_KeyError, key); }

inline void require(const Status& status) {
  if (!status.ok()) raise(status);
}
template <class T>
T require(Result<T> result) {
  require(result.status());
  return *std::move(result);
}
/// Whether the key was there. Any other failure is raised.
inline bool found(const Status& status) {
  if (status.code() == Code::not_found) return false;
  require(status);
  return true;
}

/// Makes a call that may wait, without the GIL, and raises its failure.
auto call(const auto& action) { return require(without_gil(action)); }

}  // namespace mckv::python

template <>
struct pybind11::detail::type_caster<mckv::python::Data> {
  PYBIND11_TYPE_CASTER(mckv::python::Data, const_name("bytes | str"));

  bool load(handle source, bool /*convert*/) {
    value = mckv::python::Data(source);
    return true;
  }
};
