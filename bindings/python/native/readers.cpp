// Gets, scans and snapshots.
#include "rows.h"

namespace mckv::python {
namespace {

/// Null if the key is absent. A key past the limit is, since it could never have been put.
py::object value_of(const ReaderHandle& handle, py::handle key) {
  constexpr std::size_t most_kept_bytes = std::size_t{64} << 10;
  static thread_local std::string buffer;
  const Data wanted(key);
  if (wanted.view().size() > max_key_bytes) return {};
  const auto reader = handle.reader();
  if (!found(run(Reads::gil(), [&] { return reader->get(wanted.view(), buffer); }))) return {};
  Reads::note(buffer.size());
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
  const auto results = run(Reads::gil(views.size()), [&] { return reader->multi_get(views); });
  std::size_t size_bytes = 0;
  for (const auto& result : results) size_bytes += result.ok() ? result->size() : 0;
  Reads::note(size_bytes);
  return list_of(results, [](const Result<std::string>& result) {
    return found(result.status()) ? MaybeBytes(*result) : std::nullopt;
  });
}

struct SnapshotHandle : ReaderHandle {};

void define_snapshot(py::module_& module) {
  py::class_<SnapshotHandle, ReaderHandle>(module, "Snapshot")
      .def(py::init([](const ReaderHandle& from, const KeyspaceHandle* keyspace) {
        const auto source = from.reader();
        const auto instant = std::make_shared<const Snapshot>(
            keyspace == nullptr ? from.db->snapshot()
                                : static_cast<const Snapshot&>(*source).in(keyspace->keyspace()));
        return SnapshotHandle{{from.db, instant}};
      }))
      .def(
          "close", [](SnapshotHandle& self) { self.source.reset(); },
          "Let the store drop what only this snapshot could see.");
}

}  // namespace

void define_readers(py::module_& module) {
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
                    found(reader->expiry(key.view()).status());
           })
      .def("get_many", values_of, py::arg("keys"),
           "The value of each key at one instant, with None for those that are absent.")
      .def(
          "expiry",
          [](Self self, py::handle key) {
            const Data wanted(key);
            const auto time = self.reader()->expiry(wanted.view());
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
        Cursor cursor = yield == Yield::keys ? reader->keys(range) : reader->cursor(range);
        return Rows(self.db, std::move(cursor), yield, reverse);
      });
  define_snapshot(module);
}

}  // namespace mckv::python
