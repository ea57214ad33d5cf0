// Gets, scans and snapshots.
#include "handles.h"

namespace mckv::python {
namespace {

/// Null if the key is absent. A key past the limit is, since it could never have been put.
py::object value_of(const ReaderHandle& handle, py::handle key) {
  constexpr std::size_t most_kept_bytes = std::size_t{64} << 10;
  static thread_local std::string buffer;
  const Data wanted(key);
  if (wanted.view().size() > max_key_bytes) return {};
  const auto reader = handle.reader();
  if (!found(without_gil([&] { return reader->get(wanted.view(), buffer); }))) return {};
  py::object value = py::bytes(buffer);
  if (buffer.capacity() > most_kept_bytes) std::string().swap(buffer);
  return value;
}

py::list values_of(const ReaderHandle& handle, py::handle keys) {
  std::vector<Foreign> owners;
  std::vector<Data> wanted;
  std::vector<std::string_view> views;
  const Foreign iterator = foreign(PyObject_GetIter, keys.ptr());
  while (Foreign key = foreign(PyIter_Next, iterator.get())) {
    views.push_back(wanted.emplace_back(key.get()).view());
    owners.push_back(std::move(key));
  }
  const auto reader = handle.reader();
  return list_of(without_gil([&] { return reader->multi_get(views); }), [](const auto& result) {
    return found(result.status()) ? MaybeBytes(*result) : std::nullopt;
  });
}

struct SnapshotHandle : ReaderHandle {};

void define_snapshot(py::module_& module) {
  py::class_<SnapshotHandle, ReaderHandle>(module, "Snapshot")
      .def(py::init([](const ReaderHandle& from, const KeyspaceHandle* keyspace) {
        const auto source = from.reader();
        const auto instant = without_gil([&] {
          return std::make_shared<const Snapshot>(
              keyspace == nullptr ? from.db->snapshot()
                                  : static_cast<const Snapshot&>(*source).in(keyspace->keyspace()));
        });
        return SnapshotHandle{{from.db, instant}};
      }))
      .def(
          "close", [](SnapshotHandle& self) { self.source.reset(); },
          "Let the store drop what only this snapshot could see.");
}

}  // namespace

Rows::Rows(DbPtr db, Cursor cursor, Yield yield, bool reverse, std::shared_ptr<Turns> turns)
    : db_(std::move(db)),
      turns_(std::move(turns)),
      cursor_(std::move(cursor)),
      yield_(yield),
      reverse_(reverse) {}

Rows::~Rows() {
  if (turns_) turns_->take([this] { cursor_.reset(); });
}

py::object Rows::next() {
  std::string key;
  std::string value;
  bool has_row = false;
  require(turns_->take([&]() -> Status {
    if (!cursor_) return {};
    if (std::exchange(started_, true)) {
      reverse_ ? cursor_->prev() : cursor_->next();
    } else {
      reverse_ ? cursor_->seek_last() : cursor_->seek_first();
    }
    if (yield_ != Yield::values) key = cursor_->key();
    if (yield_ != Yield::keys) value = cursor_->value();
    // Asked after the copy, since another thread may close the store during it.
    has_row = cursor_->valid();
    if (has_row) return {};
    Status status = cursor_->status();
    if (status.ok()) cursor_.reset();
    return status;
  }));
  if (!has_row) raise(PyExc_StopIteration, py::none());
  if (yield_ == Yield::items) return tuple_of(py::bytes(key), py::bytes(value));
  return py::bytes(yield_ == Yield::keys ? key : value);
}

std::size_t Rows::count() {
  std::size_t rows = 0;
  require(turns_->take([&]() -> Status {
    if (!cursor_) return {};
    for (cursor_->seek_first(); cursor_->valid(); cursor_->next()) ++rows;
    return cursor_->status();
  }));
  return rows;
}

void define_readers(py::module_& module) {
  py::enum_<Yield>(module, "Yield")
      .value("KEYS", Yield::keys)
      .value("VALUES", Yield::values)
      .value("ITEMS", Yield::items);
  py::class_<Rows>(module, "Rows", "An iterator over one instant of a range.")
      .def("__reduce__", refuse_to_copy)
      .def("__iter__", [](py::object self) { return self; })
      .def("__next__", &Rows::next)
      .def("_count", &Rows::count);

  using Self = const ReaderHandle&;
  py::class_<ReaderHandle>(module, "Reader")
      .def("__reduce__", refuse_to_copy)
      .def("__getitem__",
           [](Self self, py::handle key) {
             py::object value = value_of(self, key);
             if (!value) raise_key_error(key);
             return value;
           })
      .def(
          "get",
          [](Self self, py::handle key, py::handle otherwise) {
            py::object value = value_of(self, key);
            return value ? value : py::reinterpret_borrow<py::object>(otherwise);
          },
          py::arg("key"), py::arg("default") = py::none(),
          "The key's value, or `default` if it is absent.")
      .def("__contains__",
           [](Self self, const Data& key) {
             const auto reader = self.reader();
             return key.view().size() <= max_key_bytes &&
                    found(without_gil([&] { return reader->expiry(key.view()).status(); }));
           })
      .def("get_many", values_of, py::arg("keys"),
           "The value of each key at one instant, with None for those that are absent.")
      .def(
          "expiry",
          [](Self self, py::handle key) {
            const Data wanted(key);
            const auto reader = self.reader();
            const auto time = without_gil([&] { return reader->expiry(wanted.view()); });
            if (!found(time.status())) raise_key_error(key);
            return seconds_of(*time);
          },
          py::arg("key"), "When the key expires, in seconds since the epoch, or None for never.")
      .def("_estimate",
           [](Self self, const Bounds& bounds) {
             const auto reader = self.reader();
             const Estimate estimate = call([&] { return reader->estimate(range_of(bounds)); });
             return tuple_of(estimate.keys, estimate.bytes);
           })
      .def("_rows", [](Self self, const Bounds& bounds, Yield yield, bool reverse) {
        const auto reader = self.reader();
        const Range range = range_of(bounds);
        const auto open = [&] {
          return yield == Yield::keys ? reader->keys(range) : reader->cursor(range);
        };
        return Rows(self.db, without_gil(open), yield, reverse);
      });
  define_snapshot(module);
}

}  // namespace mckv::python
