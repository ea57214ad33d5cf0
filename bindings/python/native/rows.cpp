#include "rows.h"

#include <pybind11/eval.h>

namespace mckv::python {
namespace {

/// A Python function that does nothing. It is never released, so it outlasts finalisation.
py::handle idle;

/// Python switches threads and handles signals only between bytecodes, and `list` runs none as it
/// walks. So every few rows this runs some. Releasing the GIL for a moment would not do: a thread
/// that wakes too late to take it begins its wait afresh, and may never come to demand it.
void let_python_switch() {
  constexpr unsigned rows_between = 64;
  static unsigned rows = 0;
  if (++rows % rows_between == 0) make(PyObject_CallNoArgs, idle.ptr());
}

}  // namespace

Rows::Rows(DbPtr db, Cursor cursor, Yield yield, bool reverse, std::shared_ptr<Turns> turns,
           std::shared_ptr<Newcomers> newcomers)
    : db_(std::move(db)),
      turns_(std::move(turns)),
      cursor_(std::move(cursor)),
      newcomers_(std::move(newcomers)),
      yield_(yield),
      reverse_(reverse) {}

Rows::~Rows() {
  if (!turns_) return;
  // Only a forked child is refused, and there a cursor's end touches nothing that is shared.
  std::ignore = turns_->take(Gil::keep, [this] {
    end();
    return Status();
  });
}

void Rows::end() {
  cursor_.reset();
  newcomers_.reset();
}

void Rows::move() {
  if (std::exchange(started_, true)) {
    reverse_ ? cursor_->prev() : cursor_->next();
  } else {
    reverse_ ? cursor_->seek_last() : cursor_->seek_first();
  }
}

std::size_t Rows::step() {
  move();
  while (newcomers_ && cursor_->valid() && newcomers_->reach(cursor_->key())) move();
  return lookup_bytes + cursor_->key().size() + cursor_->value().size();
}

Result<bool> Rows::has_row() {
  if (cursor_->valid()) return true;
  if (Status status = cursor_->status(); !status.ok()) return status;
  end();
  return false;
}

py::object Rows::next() {
  let_python_switch();
  std::string key;
  std::string value;
  std::size_t work_bytes = 0;
  const bool is_row = require(turns_->take(Reads::gil(), [&]() -> Result<bool> {
    if (!cursor_) return false;
    work_bytes = step();
    if (yield_ != Yield::values) key = cursor_->key();
    if (yield_ != Yield::keys) value = cursor_->value();
    // Asked after the copy, since another thread may close the store during it.
    return has_row();
  }));
  Reads::note(work_bytes);
  if (!is_row) raise(PyExc_StopIteration, py::none());
  if (yield_ == Yield::items) return tuple_of(py::bytes(key), py::bytes(value));
  return py::bytes(yield_ == Yield::keys ? key : value);
}

std::size_t Rows::count() {
  // `list` asks a view for its length, so a short count must keep the GIL as a short walk does.
  constexpr std::size_t short_count_bytes = std::size_t{256} << 10;
  std::size_t rows = 0;
  std::size_t work_bytes = 0;
  const auto has_more_after = [&](Gil gil, std::size_t most_bytes) {
    return require(turns_->take(gil, [&]() -> Result<bool> {
      if (!cursor_) return false;
      do {
        work_bytes += step();
        if (!cursor_->valid()) return has_row();
        ++rows;
      } while (work_bytes < most_bytes);
      return true;
    }));
  };
  if (has_more_after(Reads::gil(), short_count_bytes)) has_more_after(Gil::release, SIZE_MAX);
  return rows;
}

void define_rows(py::module_& module) {
  idle = py::eval("lambda: None", py::dict()).release();
  py::enum_<Yield>(module, "Yield")
      .value("KEYS", Yield::keys)
      .value("VALUES", Yield::values)
      .value("ITEMS", Yield::items);
  py::class_<Rows>(module, "Rows", "An iterator over a range.")
      .def("__reduce__", refuse_to_copy)
      .def("__iter__", [](py::object self) { return self; })
      .def("__next__", &Rows::next)
      .def("_count", &Rows::count);
}

}  // namespace mckv::python
