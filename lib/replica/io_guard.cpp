#include "replica/io_guard.h"

#include <memory>

namespace mckv::replica {

/// A request to the disk that is made in place of libraft's own, to see how it ends.
template <class Request>
struct IoGuard::Relay {
  using Callback = void (*)(Request*, int);

  /// `start(request, callback)` hands it to the disk.
  template <class Start>
  static int run(IoGuard& guard, const char* doing, Request* original, Callback callback,
                 const Start& start) noexcept {
    auto* relay = new (std::nothrow) Relay{guard, doing, original, callback};
    if (relay == nullptr) return guard.note(RAFT_NOMEM, doing);
    relay->request.data = relay;
    const int error = start(&relay->request, [](Request* done, int status) {
      const std::unique_ptr<Relay> ended(static_cast<Relay*>(done->data));
      ended->callback(ended->original, ended->guard.note(status, ended->doing));
    });
    if (error != 0) delete relay;
    return guard.note(error, doing);
  }

  IoGuard& guard;
  const char* doing;
  Request* original;
  Callback callback;
  Request request{};
};

IoGuard::IoGuard(struct raft& raft, Health& health, Corrections& corrections)
    : raft_(raft), health_(health), corrections_(corrections), inner_(*raft.io) {
  raft.data = this;
  guard_disk(*raft.io);
  guard_network(*raft.io);
}

IoGuard& IoGuard::of(raft_io* io) {
  return *static_cast<IoGuard*>(static_cast<struct raft*>(io->data)->data);
}

void IoGuard::guard_disk(raft_io& io) {
  io.set_term = [](raft_io* self, raft_term term) {
    return of(self).note(of(self).inner_.set_term(self, term), "cannot store the Raft term");
  };
  io.set_vote = [](raft_io* self, raft_id id) {
    return of(self).note(of(self).inner_.set_vote(self, id), "cannot store the Raft vote");
  };
  io.truncate = [](raft_io* self, raft_index index) {
    return of(self).note(of(self).inner_.truncate(self, index), "cannot truncate the Raft log");
  };
  io.append = [](raft_io* self, raft_io_append* original, const raft_entry* entries, unsigned count,
                 raft_io_append_cb callback) {
    return Relay<raft_io_append>::run(of(self), "cannot append to the Raft log", original, callback,
                                      [&](raft_io_append* request, raft_io_append_cb ended) {
                                        return of(self).inner_.append(self, request, entries, count,
                                                                      ended);
                                      });
  };
  io.snapshot_put = [](raft_io* self, unsigned trailing, raft_io_snapshot_put* original,
                       const raft_snapshot* snapshot, raft_io_snapshot_put_cb callback) {
    if (of(self).closing_) return RAFT_CANCELED;
    return Relay<raft_io_snapshot_put>::run(
        of(self), "cannot store a snapshot, which needs room for a copy of the data", original,
        callback, [&](raft_io_snapshot_put* request, raft_io_snapshot_put_cb ended) {
          return of(self).inner_.snapshot_put(self, trailing, request, snapshot, ended);
        });
  };
}

void IoGuard::guard_network(raft_io& io) {
  io.send = [](raft_io* self, raft_io_send* request, const raft_message* message,
               raft_io_send_cb callback) {
    if (!of(self).health_.ok() || of(self).closing_) return RAFT_NOCONNECTION;
    raft_message amended = *message;
    of(self).corrections_.amend(amended);
    return of(self).inner_.send(self, request, &amended, callback);
  };
  io.start = [](raft_io* self, unsigned tick_ms, raft_io_tick_cb tick, raft_io_recv_cb receive) {
    of(self).receive_ = receive;
    return of(self).inner_.start(self, tick_ms, tick, [](raft_io* to, raft_message* message) {
      IoGuard& guard = of(to);
      bool admitted = false;
      guard.health_.note(guarded([&] { admitted = guard.corrections_.admit(*message); }));
      if (admitted) guard.receive_(to, message);
    });
  };
}

int IoGuard::note(int error, const char* doing) noexcept {
  if (error != 0 && !closing_)
    health_.attempt([&] { return raft_failure(error, doing, raft_.io->errmsg); });
  return error;
}

}  // namespace mckv::replica
