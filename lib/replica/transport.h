// Carries frames over TCP. A member connects to each one that it sends to, says which protocol it
// speaks, and only writes there. Nothing waits: what cannot be sent is queued, up to a limit, and a
// connection that fails takes its queue with it.
#pragma once

#include <poll.h>

#include <list>
#include <map>

#include "replica/descriptor.h"
#include "replica/host.h"
#include "replica/roster.h"

namespace mckv::replica {

/// For one thread, but for `wake`.
class Transport {
 public:
  struct Receiver {
    /// The view lasts until it returns. It may send.
    std::function<void(std::string_view body)> on_frame;
    std::function<void(Id)> on_old_member;
  };

  explicit Transport(const std::string& address);

  void send(const std::string& address, std::string_view frame);
  [[nodiscard]] bool is_congested(const std::string& address) const;

  /// Until `deadline`, a `wake`, or something to `exchange`.
  void wait(Instant deadline);
  void wake();
  /// Moves what the last wait found ready.
  void exchange(const Receiver& receiver);
  /// Closes every socket. Only `wake` may follow.
  void close();

 private:
  struct Link {
    Descriptor socket;
    Instant used;
    std::string bytes{};  ///< Those after `done_bytes` have yet to be sent, or to make a frame.
    std::size_t done_bytes = 0;
    bool is_greeted = false;
    short events = 0;  ///< That the last wait found.

    [[nodiscard]] std::string_view rest() const {
      return std::string_view(bytes).substr(done_bytes);
    }
    void drop_done();
  };

  static Link connect(const std::string& address, Instant now);
  /// These two return false if the link is of no more use.
  static bool flush(Link& link);
  bool read(Link& link, const Receiver& receiver);
  void accept(Instant now);

  Descriptor listener_;
  Descriptor wakes_;
  bool has_callers_ = false;
  Instant listens_from_;
  std::map<std::string, Link, std::less<>> outgoing_;
  std::list<Link> incoming_;
  std::vector<pollfd> polled_;
  std::vector<char> chunk_;
};

}  // namespace mckv::replica
