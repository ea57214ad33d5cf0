// A keyspace's writes, and the calls on a whole store.
#include "handles.h"

namespace mckv::python {
namespace {

KeyspaceHandle open_store(const std::string& path, bool follow, const py::dict& settings) {
  const auto take = [&]<class T>(const char* name, T& field) { field = settings[name].cast<T>(); };
  Options options;
  take("create_if_missing", options.create_if_missing);
  take("read_only", options.read_only);
  take("sync_writes", options.sync_writes);
  take("root_bytes", options.root_bytes);
  take("max_bytes", options.max_bytes);
  take("compaction_threads", options.compaction_threads);
  options.medium = static_cast<Medium>(settings["medium"].cast<int>());
  options.shape = static_cast<Shape>(settings["shape"].cast<int>());
  // Closing waits for the disk, and the last reference is always dropped under the GIL.
  const DbPtr db(new Db(call([&] { return follow ? Db::follow(path) : Db::open(path, options); })),
                 [](const Db* unused) { without_gil([&] { delete unused; }); });
  return {db, call([&] { return db->find_keyspace(""); })};
}

/// Erases the key as one step with reading it.
MaybeBytes take_value(const KeyspaceHandle& self, const Data& key) {
  std::optional<std::string> old;
  call([&] {
    return self.keyspace().update(key.view(), [&](std::optional<std::string_view> value) {
      old = value;
      return std::optional<std::string>();
    });
  });
  return old ? MaybeBytes(*old) : std::nullopt;
}

MaybeBytes modify(const KeyspaceHandle& self, const Data& key, const py::function& change) {
  std::optional<std::string> latest;
  const auto ask = [&](std::optional<std::string_view> value) {
    const py::object given = py::cast(value ? MaybeBytes(*value) : std::nullopt);
    const Foreign next = foreign(PyObject_CallOneArg, change.ptr(), given.ptr());
    latest.reset();
    if (next.get() != Py_None) latest = Data(next.get()).view();
    return latest;
  };
  require([&] {
    WithoutGil released;
    return self.keyspace().update(key.view(), [&](std::optional<std::string_view> value) {
      return released.call_back([&] { return ask(value); });
    });
  }());
  return latest ? MaybeBytes(*latest) : std::nullopt;
}

py::dict stats_of(const KeyspaceHandle& self) {
  // A closed store's figures are all zero, which would pass for an answer.
  call([&] { return self.db->find_keyspace(""); });
  const Stats stats = without_gil([&] { return self.db->stats(); });
  auto figures = make<py::dict>(PyDict_New);
  figures["medium"] = static_cast<int>(stats.medium);
  figures["guarantee"] = static_cast<int>(stats.guarantee);
  figures["shape"] = static_cast<int>(stats.shape);
  figures["live_bytes"] = stats.live_bytes;
  figures["used_bytes"] = stats.used_bytes;
  figures["file_bytes"] = stats.file_bytes;
  figures["pinned_bytes"] = stats.pinned_bytes;
  figures["nodes"] = stats.nodes;
  figures["depth"] = stats.depth;
  figures["runs"] = stats.runs;
  figures["snapshots"] = stats.snapshots;
  figures["user_bytes"] = stats.user_bytes;
  figures["written_bytes"] = stats.written_bytes;
  figures["write_amplification"] = stats.write_amplification;
  figures["compactions"] = stats.compactions;
  figures["stalls"] = stats.stalls;
  figures["stall_microseconds"] = stats.stall_microseconds;
  return figures;
}

auto define_keyspace(py::module_& module) {
  using Self = const KeyspaceHandle&;
  return py::class_<KeyspaceHandle, ReaderHandle>(module, "Keyspace")
      .def(py::init([](const ReaderHandle& from, const Data& name, bool create) {
        Db& db = *from.db;
        return KeyspaceHandle(from.db, call([&] {
                                return create ? db.keyspace(name.view())
                                              : db.find_keyspace(name.view());
                              }));
      }))
      .def(py::init(&open_store))
      .def("_name", [](Self self) { return py::bytes(self.keyspace().name()); })
      .def("__setitem__",
           [](Self self, const Data& key, const Data& value) {
             call([&] { return self.keyspace().put(key.view(), value.view()); });
           })
      .def("_put",
           [](Self self, const Data& key, const Data& value, std::optional<double> expires) {
             const Time time = time_of(expires);
             call([&] { return self.keyspace().put(key.view(), value.view(), time); });
           })
      .def(
          "discard",
          [](Self self, const Data& key) {
            call([&] { return self.keyspace().erase(key.view()); });
          },
          py::arg("key"), "Erase the key, if it is there. It is faster than `del`.")
      .def("_take", take_value)
      .def(
          "_set_compression",
          [](Self self, int number) {
            call([&] { return self.keyspace().set_compression(static_cast<Compression>(number)); });
          })
      .def("_compression",
           [](Self self) {
             return static_cast<int>(call([&] { return self.keyspace().compression(); }));
           })
      .def("_footprint",
           [](Self self) {
             const Footprint found = call([&] { return self.keyspace().footprint(); });
             return py::make_tuple(found.raw_bytes, found.stored_bytes);
           })
      .def("_erase_range",
           [](Self self, const Bounds& bounds) {
             call([&] { return self.keyspace().erase_range(range_of(bounds)); });
           })
      .def(
          "compare_exchange",
          [](Self self, const Data& key, const MaybeData& expected, const MaybeData& desired) {
            const Status status = without_gil([&] {
              return self.keyspace().compare_exchange(key.view(), view_of(expected),
                                                      view_of(desired));
            });
            if (status.code() != Code::conflict) require(status);
            return status.ok();
          },
          py::arg("key"), py::arg("expected"), py::arg("desired"),
          "Set the key to `desired` if it is `expected`, and say whether it was. None is absent.")
      .def("modify", modify, py::arg("key"), py::arg("change"),
           "Set the key to `change(value)` atomically, and return that. None is absent.\n\n"
           "`change` runs again if the key is written meanwhile. The key keeps its expiry.")
      .def("_compact_range", [](Self self, const Bounds& bounds) {
        call([&] { return self.keyspace().compact_range(range_of(bounds)); });
      });
}

}  // namespace

void define_store(py::module_& module) {
  using Store = const KeyspaceHandle&;
  // These are a store's. They are methods, since finalisation empties this module.
  define_keyspace(module)
      .def("_keyspaces",
           [](Store store) {
             return list_of(call([&] { return store.db->keyspaces(); }),
                            [](const std::string& name) { return py::bytes(name); });
           })
      .def("_drop_keyspace",
           [](Store store, const Data& name) {
             call([&] { return store.db->drop_keyspace(name.view()); });
           })
      .def("_feeds",
           [](Store store) {
             return list_of(call([&] { return store.db->feeds(); }),
                            [](const std::string& name) { return py::bytes(name); });
           })
      .def("_drop_feed",
           [](Store store, const Data& name) {
             call([&] { return store.db->drop_feed(name.view()); });
           })
      .def("_write_backup",
           [](Store store, int descriptor) {
             call([&] { return write_backup(*store.db, descriptor); });
           })
      .def("_set_time",
           [](Store store, std::optional<double> seconds) {
             const std::optional<Time> time =
                 seconds ? std::optional(time_of(seconds)) : std::nullopt;
             call([&] { return store.db->set_time(time); });
           })
      .def("_sync", [](Store store) { call([&] { return store.db->sync(); }); })
      .def("_flush", [](Store store) { call([&] { return store.db->flush(); }); })
      .def("_compact", [](Store store) { call([&] { return store.db->compact(); }); })
      .def("_backup", [](Store store,
                         const std::string& path) { call([&] { return store.db->backup(path); }); })
      .def("_stats", stats_of)
      .def("_close", [](Store store) { call([&] { return store.db->close(); }); });
  module.def("destroy", [](const std::string& path) { call([&] { return Db::destroy(path); }); });
}

}  // namespace mckv::python
