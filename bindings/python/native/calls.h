// What every call does on its way into the library and back: arguments, the GIL, and errors.
#pragma once

#include <cxxabi.h>
#include <mckv/db.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <unistd.h>

#include <optional>
#include <string_view>

namespace mckv::python {

namespace py = pybind11;

/// A key or a value from Python. Its bytes cannot change, so they can be read without the GIL.
class Data {
 public:
  Data() = default;
  /// Raises `TypeError` unless it is text or has bytes.
  explicit Data(py::handle object);

  [[nodiscard]] std::string_view view() const { return view_; }

 private:
  py::object owner_;
  std::string_view view_;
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

/// Wrap whatever takes the GIL or runs Python code. An interpreter that is exiting ends its daemon
/// threads there, by unwinding them. That would release Python's objects without the GIL, so such a
/// thread stays here until the process ends.
auto unless_exiting(const auto& call) {
  try {
    return call();
  } catch (const abi::__forced_unwind&) {
    for (;;) ::pause();
  }
}

/// Other Python threads run while one of these lives.
class WithoutGil {
 public:
  WithoutGil() : thread_(PyEval_SaveThread()) {}
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil() { take_gil(); }

  /// Runs `call` with the GIL.
  auto call_back(const auto& call) {
    struct Regained {
      ~Regained() { PyEval_SaveThread(); }
    };
    take_gil();
    const Regained regained;
    return unless_exiting(call);
  }

 private:
  void take_gil() noexcept {
    unless_exiting([&] { PyEval_RestoreThread(thread_); });
  }

  PyThreadState* thread_;
};

auto without_gil(const auto& call) {
  const WithoutGil released;
  return call();
}

/// Raises the subclass of `mckv.Error` for its code.
[[noreturn]] void raise(const Status& status);
[[noreturn]] void raise_key_error(py::handle key);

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

/// Makes a call of the library without the GIL, and raises its failure.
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
