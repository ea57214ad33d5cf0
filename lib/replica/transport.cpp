#include "replica/transport.h"

#include <netinet/tcp.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include "replica/coding.h"

namespace mckv::replica {
namespace {

/// What a connection starts with.
constexpr std::string_view protocol = "mckvrep2";
/// Release 1.1 started with this, and then its member's id.
constexpr std::string_view protocol_of_1_1("\1\0\0\0\0\0\0\0", 8);

/// An entry that release 1.1 made may hold a whole write.
constexpr std::size_t max_frame_bytes = 2 * max_replica_write_bytes;
constexpr std::size_t congested_bytes = std::size_t{8} << 20;
constexpr std::size_t chunk_bytes = std::size_t{256} << 10;
/// From one link, before the others have their turn.
constexpr unsigned most_chunks = 16;
constexpr std::size_t most_incoming = 128;
/// TCP would otherwise try for minutes, ever more rarely, and so be slow to see a partition heal.
constexpr int delivery_timeout_ms = 3000;
/// A sender closes a link that it has not used for so long, and a receiver after twice that.
constexpr std::chrono::seconds idle_timeout{10};

Instant steady_now() { return std::chrono::steady_clock::now(); }

Descriptor make_socket() {
  return Descriptor(
      [] { return ::socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0); });
}

void set_option(const Descriptor& socket, int level, int option, int value) {
  ::setsockopt(*socket, level, option, &value, sizeof value);
}

const sockaddr* as_any(const sockaddr_in& address) {
  return reinterpret_cast<const sockaddr*>(&address);
}

}  // namespace

void Transport::Link::drop_done() {
  if (done_bytes < bytes.size() / 2) return;
  bytes.erase(0, std::exchange(done_bytes, 0));
  if (bytes.empty() && bytes.capacity() > congested_bytes) bytes.shrink_to_fit();
}

Transport::Transport(const std::string& address)
    : listener_(make_socket()),
      wakes_([] { return ::eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC); }),
      chunk_(chunk_bytes) {
  const sockaddr_in own = parse_address(address).value();
  if (listener_) set_option(listener_, SOL_SOCKET, SO_REUSEADDR, 1);
  require_system(listener_ && wakes_ && ::bind(*listener_, as_any(own), sizeof own) == 0 &&
                     ::listen(*listener_, SOMAXCONN) == 0,
                 "cannot listen on", address);
}

Transport::Link Transport::connect(const std::string& address, Instant now) {
  Link link{make_socket(), now, std::string(protocol)};
  const std::optional<sockaddr_in> other = parse_address(address);
  if (!link.socket || !other) return {{}, now};
  set_option(link.socket, IPPROTO_TCP, TCP_NODELAY, 1);
  set_option(link.socket, IPPROTO_TCP, TCP_USER_TIMEOUT, delivery_timeout_ms);
  // Its port may be the one that a member of this machine is about to listen on.
  set_option(link.socket, SOL_SOCKET, SO_REUSEADDR, 1);
  if (::connect(*link.socket, as_any(*other), sizeof *other) != 0 && errno != EINPROGRESS)
    return {{}, now};
  return link;
}

void Transport::send(const std::string& address, std::string_view frame) {
  const Instant now = steady_now();
  Link& link = outgoing_[address];
  if (!link.socket) {
    if (now - link.used < tick_period / 2) return;
    link = connect(address, now);
  }
  if (!link.socket || link.rest().size() > 2 * congested_bytes) return;
  link.used = now;
  link.bytes += frame;
  if (!flush(link)) link = {{}, now};
}

bool Transport::is_congested(const std::string& address) const {
  const auto link = outgoing_.find(address);
  return link != outgoing_.end() && link->second.rest().size() > congested_bytes;
}

bool Transport::flush(Link& link) {
  const ssize_t count = ::send(*link.socket, link.rest().data(), link.rest().size(), MSG_NOSIGNAL);
  if (count < 0) return errno == EAGAIN || errno == EINTR;
  link.done_bytes += static_cast<std::size_t>(count);
  link.drop_done();
  return true;
}

void Transport::wait(Instant deadline) {
  const Instant now = steady_now();
  polled_.assign({{*wakes_, POLLIN, 0}, {now >= listens_from_ ? *listener_ : -1, POLLIN, 0}});
  for (const Link& link : incoming_) polled_.push_back({*link.socket, POLLIN, 0});
  for (const auto& [address, link] : outgoing_)
    polled_.push_back(
        {*link.socket, static_cast<short>(link.rest().empty() ? POLLIN : POLLIN | POLLOUT), 0});
  const std::chrono::nanoseconds left =
      std::clamp<Instant::duration>(deadline - now, {}, tick_period);
  const timespec timeout{0, left.count()};
  require_system(::ppoll(polled_.data(), polled_.size(), &timeout, nullptr) >= 0 || errno == EINTR,
                 "cannot wait for", "the network");

  auto found = polled_.begin();
  if (eventfd_t count = 0; found++->revents != 0) ::eventfd_read(*wakes_, &count);
  has_callers_ = found++->revents != 0;
  for (Link& link : incoming_) link.events = found++->revents;
  for (auto& [address, link] : outgoing_) link.events = found++->revents;
}

void Transport::wake() { ::eventfd_write(*wakes_, 1); }

void Transport::exchange(const Receiver& receiver) {
  const Instant now = steady_now();
  for (auto& [address, link] : outgoing_) {
    // Nothing is ever sent back, so anything but room to write means that the other end has gone.
    if (link.events != 0 && (link.events != POLLOUT || !flush(link))) link = {{}, link.used};
  }
  std::erase_if(outgoing_,
                [&](const auto& entry) { return now - entry.second.used > idle_timeout; });
  incoming_.remove_if([&](Link& link) {
    if (link.events == 0) return now - link.used > 2 * idle_timeout;
    link.used = now;
    return !read(link, receiver);
  });
  if (has_callers_) accept(now);
}

bool Transport::read(Link& link, const Receiver& receiver) {
  for (unsigned chunks = 0; chunks < most_chunks; ++chunks) {
    const ssize_t count = ::recv(*link.socket, chunk_.data(), chunk_.size(), 0);
    if (count <= 0) return count < 0 && (errno == EAGAIN || errno == EINTR);
    link.bytes.append(chunk_.data(), static_cast<std::size_t>(count));
    if (!link.is_greeted) {
      if (link.bytes.size() < protocol.size() + sizeof(Id)) return true;
      if (link.bytes.starts_with(protocol_of_1_1))
        receiver.on_old_member(Input(link.rest().substr(protocol.size())).next<Id>());
      if (!link.bytes.starts_with(protocol)) return false;
      link.is_greeted = true;
      link.done_bytes = protocol.size();
    }
    for (std::size_t size_bytes = 0; (size_bytes = frame_bytes(link.rest())) <= link.rest().size();
         link.done_bytes += size_bytes) {
      const std::optional<std::string_view> body = body_of_frame(link.rest());
      if (!body) return false;
      receiver.on_frame(*body);
    }
    if (frame_bytes(link.rest()) > max_frame_bytes) return false;
    link.drop_done();
    if (static_cast<std::size_t>(count) < chunk_.size()) break;
  }
  return true;
}

void Transport::accept(Instant now) {
  Descriptor socket(
      [&] { return ::accept4(*listener_, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC); });
  // With no descriptor to be had, the listener would stay ready and this thread would spin.
  if (!socket && errno != EAGAIN) listens_from_ = now + tick_period;
  if (!socket) return;
  if (incoming_.size() == most_incoming) {
    incoming_.erase(std::ranges::min_element(
        incoming_, {}, [](const Link& link) { return std::pair(link.is_greeted, link.used); }));
  }
  incoming_.push_back({std::move(socket), now});
}

void Transport::close() {
  listener_ = {};
  incoming_.clear();
  outgoing_.clear();
}

}  // namespace mckv::replica
