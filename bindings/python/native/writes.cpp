// Batches and transactions.
#include "rows.h"

namespace mckv::python {
namespace {

/// A batch or a transaction, as seen from one keyspace.
template <class Writes>
class Pending {
 public:
  Pending(const KeyspaceHandle& in, Writes writes) : in_(in), shared_(std::make_shared<Shared>()) {
    shared_->writes = std::move(writes);
  }
  Pending(const Pending& other, const KeyspaceHandle& in) : in_(in), shared_(other.shared_) {
    if (in.db != other.db()) raise({Code::invalid_argument, "the keyspace is of another store"});
  }

  [[nodiscard]] const DbPtr& db() const { return in_.db; }
  [[nodiscard]] std::shared_ptr<Turns> turns() const { return {shared_, &shared_->turns}; }

  /// Runs `action(writes, keyspace)`, which gives a status or a result, in this thread's turn.
  template <class Action>
  auto use(const Action& action, Gil gil = Gil::keep) const {
    using Outcome = std::invoke_result_t<Action, Writes&, const Keyspace&>;
    return shared_->turns.take(gil, [&]() -> Outcome {
      if (!shared_->writes) return Status(Code::closed, "the batch or transaction is over");
      return action(*shared_->writes, in_.keyspace());
    });
  }
  /// The same for a write of so many bytes, whose failure the commit gives.
  void add(const auto& write, std::size_t size_bytes = 0) const {
    const auto action = [&](Writes& writes, const Keyspace& keyspace) {
      write(writes, keyspace);
      return Status();
    };
    require(use(action, gil_for(size_bytes)));
  }
  void put(const Data& key, const Data& value, Time expires) const {
    add([&](Writes& writes, auto& in) { writes.put(in, key.view(), value.view(), expires); },
        key.view().size() + value.view().size());
  }
  void commit() const {
    const auto action = [this](Writes& writes, const Keyspace&) {
      Status status = apply(writes);
      shared_->writes.reset();
      return status;
    };
    require(use(action, Gil::release));
  }
  void abort() const {
    // It fails only if there is nothing left to commit.
    std::ignore = use([this](Writes&, const Keyspace&) {
      shared_->writes.reset();
      return Status();
    });
  }
  [[nodiscard]] bool is_over() const {
    return use([](Writes&, const Keyspace&) { return Status(); }).code() == Code::closed;
  }

 private:
  struct Shared {
    Turns turns;
    std::optional<Writes> writes;
  };

  Status apply(const Batch& batch) const { return db()->write(batch); }
  static Status apply(Transaction& transaction) { return transaction.commit(); }

  KeyspaceHandle in_;
  std::shared_ptr<Shared> shared_;
};

template <class Writes>
py::class_<Pending<Writes>> define_pending(py::module_& module, const char* name,
                                           Writes (*begin)(Db&)) {
  using Self = const Pending<Writes>&;
  return py::class_<Pending<Writes>>(module, name)
      .def(py::init(
          [begin](const KeyspaceHandle& in) { return Pending<Writes>(in, begin(*in.db)); }))
      .def(py::init<Self, const KeyspaceHandle&>())
      .def("__reduce__", refuse_to_copy)
      .def("__setitem__",
           [](Self self, const Data& key, const Data& value) { self.put(key, value, Time::max()); })
      .def("_put", [](Self self, const Data& key, const Data& value,
                      std::optional<double> expires) { self.put(key, value, time_of(expires)); })
      .def(
          "discard",
          [](Self self, const Data& key) {
            self.add([&](Writes& writes, auto& in) { writes.erase(in, key.view()); });
          },
          py::arg("key"), "Erase the key, if it is there.")
      .def("_erase_range",
           [](Self self, const Bounds& bounds) {
             self.add([&](Writes& writes, auto& in) { writes.erase_range(in, range_of(bounds)); });
           })
      .def("commit", &Pending<Writes>::commit, "Apply the writes as one, or raise and apply none.")
      .def("abort", &Pending<Writes>::abort, "Drop the writes. It does nothing after a commit.")
      .def("_is_over", &Pending<Writes>::is_over);
}

}  // namespace

void define_writes(py::module_& module) {
  define_pending<Batch>(module, "Batch", [](Db&) { return Batch(); });

  using Self = const Pending<WalkedTransaction>&;
  define_pending<WalkedTransaction>(module, "Transaction",
                                    [](Db& db) { return WalkedTransaction(db.begin()); })
      .def("__getitem__",
           [](Self self, py::handle key) {
             const Data wanted(key);
             const auto value =
                 self.use([&](Transaction& open, auto& in) { return open.get(in, wanted.view()); },
                          Reads::gil());
             if (!found(value.status())) raise_key_error(key);
             Reads::note(value->size());
             return py::bytes(*value);
           })
      .def(
          "expiry",
          [](Self self, py::handle key) {
            const Data wanted(key);
            const auto time = self.use(
                [&](Transaction& open, auto& in) { return open.expiry(in, wanted.view()); });
            if (!found(time.status())) raise_key_error(key);
            return seconds_of(*time);
          },
          py::arg("key"), "When the key expires, in seconds since the epoch, or None for never.")
      .def("_rows", [](Self self, const Bounds& bounds, Yield yield, bool reverse) {
        const Range range = range_of(bounds);
        std::shared_ptr<Newcomers> newcomers;
        Cursor cursor = require(self.use([&](WalkedTransaction& open, auto& in) -> Result<Cursor> {
          newcomers = open.begin_walk(in, range, reverse);
          return open.cursor(in, range);
        }));
        return Rows(self.db(), std::move(cursor), yield, reverse, self.turns(),
                    std::move(newcomers));
      });
}

}  // namespace mckv::python
