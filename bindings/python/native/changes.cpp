// Feeds and backups.
#include "handles.h"

namespace mckv::python {
namespace {

struct FeedHandle {
  DbPtr db;
  Feed feed;
};

/// Its reads are those of the snapshot.
struct ChangesHandle : ReaderHandle {
  [[nodiscard]] Changes held() const {
    if (!changes) raise({Code::closed, "the changes have been released"});
    return *changes;
  }

  std::optional<Changes> changes;
};

void visit_changes(const ChangesHandle& self, const py::function& visit) {
  const Changes changes = self.held();
  const auto tell = [&](const BatchEntry& entry) {
    const py::tuple fields = tuple_of(
        static_cast<int>(entry.kind), py::bytes(entry.keyspace), py::bytes(entry.key),
        py::bytes(entry.value),
        seconds_of(entry.expires == Time::max() ? std::nullopt : std::optional(entry.expires)),
        entry.end ? MaybeBytes(*entry.end) : std::nullopt);
    foreign(PyObject_CallObject, visit.ptr(), fields.ptr());
  };
  require([&] {
    WithoutGil released;
    return changes.for_each(
        [&](const BatchEntry& entry) { released.call_back([&] { tell(entry); }); });
  }());
}

py::tuple fields_of(const BackupInfo& info) {
  return tuple_of(info.id, seconds_of(info.taken), info.keys, info.added_bytes, info.is_full,
                  info.read_all);
}

void define_feeds(py::module_& module) {
  py::class_<FeedHandle>(module, "Feed")
      .def(py::init([](const ReaderHandle& store, const Data& name) {
        return FeedHandle{store.db, call([&] { return store.db->feed(name.view()); })};
      }))
      .def("__reduce__", refuse_to_copy)
      .def(
          "_move",
          [](FeedHandle& self, const ChangesHandle& past, bool stores) {
            const Changes changes = past.held();
            call([&] { return stores ? self.feed.acknowledge(changes) : self.feed.pass(changes); });
          })
      .def("_lag", [](const FeedHandle& self) {
        const FeedLag lag = call([&] { return self.feed.lag(); });
        return tuple_of(lag.changes, lag.erases, lag.held_bytes);
      });
  py::class_<ChangesHandle, ReaderHandle>(module, "Changes")
      .def(py::init([](FeedHandle& feed, std::uint32_t wait_milliseconds) {
        Changes changes =
            call([&] { return feed.feed.poll(std::chrono::milliseconds(wait_milliseconds)); });
        return ChangesHandle{{feed.db, std::make_shared<const Snapshot>(changes.snapshot())},
                             std::move(changes)};
      }))
      .def("__bool__", [](const ChangesHandle& self) { return !self.held().empty(); })
      .def("_has_everything",
           [](const ChangesHandle& self) { return self.held().has_everything(); })
      .def("_for_each", visit_changes)
      .def(
          "close",
          [](ChangesHandle& self) {
            self.source.reset();
            self.changes.reset();
          },
          "Let go of their snapshot.");
}

void define_backups(py::module_& module) {
  py::class_<Backups>(module, "Backups")
      .def(py::init([](const std::string& path, bool create) {
        return call([&] { return create ? Backups::open(path) : Backups::find(path); });
      }))
      .def("__reduce__", refuse_to_copy)
      .def("_add",
           [](Backups& self, const KeyspaceHandle& store) {
             return fields_of(call([&] { return self.add(*store.db); }));
           })
      .def(
          "_list",
          [](const Backups& self) { return list_of(call([&] { return self.list(); }), fields_of); })
      .def(
          "verify", [](const Backups& self) { call([&] { return self.verify(); }); },
          "Read every byte. `Corruption` names the backups that any damage touches.")
      .def("_restore",
           [](const Backups& self, std::uint64_t id, const std::string& path) {
             call([&] { return self.restore(id, path); });
           })
      .def("_keep_last",
           [](Backups& self, std::size_t count) { call([&] { return self.keep_last(count); }); });
  module.def("restore_backup", [](int descriptor, const std::string& path) {
    call([&] { return restore_backup(descriptor, path); });
  });
}

}  // namespace

void define_changes(py::module_& module) {
  define_feeds(module);
  define_backups(module);
}

}  // namespace mckv::python
