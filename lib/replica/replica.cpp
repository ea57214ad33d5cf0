#include <mckv/replica.h>

#include "replica/failure.h"
#include "replica/server.h"

namespace mckv {
namespace replica {
namespace {

Server& server_of(const std::unique_ptr<Server>& server) {
  if (!server) fail(Code::closed, "the replica has been moved from");
  if (server->inherited()) fail(Code::unsupported, "a replica cannot be used after fork");
  return *server;
}

/// One whose reads give `closed`. A handle that has been moved from is the only kind there is.
Snapshot closed_snapshot(const Db& db) {
  Snapshot snapshot = db.snapshot();
  const Snapshot taken = std::move(snapshot);
  return snapshot;  // NOLINT(bugprone-use-after-move, clang-analyzer-cplusplus.Move)
}

}  // namespace
}  // namespace replica

using replica::Change;
using replica::guarded;
using replica::Request;
using replica::Server;
using replica::server_of;

Result<Replica> Replica::open(const std::filesystem::path& directory, std::uint64_t id,
                              const std::vector<Member>& members, const Options& options) noexcept {
  return guarded([&]() -> Result<Replica> {
    const auto founders = replica::Roster::of_founders(members);
    founders.require_valid();
    const replica::Seat* seat = founders.find(id);
    if (seat == nullptr)
      replica::fail(Code::invalid_argument, "none of the members has the id " + std::to_string(id));
    const Member self{id, seat->address};
    return Replica(std::make_unique<Server>(directory, self, founders, options));
  });
}

Result<Replica> Replica::join(const std::filesystem::path& directory, const Member& self,
                              const Options& options) noexcept {
  return guarded([&]() -> Result<Replica> {
    replica::require_valid(self);
    return Replica(std::make_unique<Server>(directory, self, replica::Roster(), options));
  });
}

Status Replica::found(const std::filesystem::path& directory, const Member& self,
                      const std::filesystem::path& source) noexcept {
  return guarded([&] {
    replica::require_valid(self);
    replica::found(directory, self, source);
  });
}

Replica::Replica(std::unique_ptr<Server> server) noexcept
    : server_(std::move(server)), nothing_(replica::closed_snapshot(server_->machine().db())) {}

Replica::Replica(Replica&& other) noexcept
    : server_(std::move(other.server_)), nothing_(other.nothing_) {}  // NOLINT(*-move-*)

Replica& Replica::operator=(Replica&& other) noexcept {
  Replica taken(std::move(other));
  std::swap(server_, taken.server_);
  return *this;
}

Replica::~Replica() {
  // A forked child has no thread to stop, and must leave the parent's sockets and files alone.
  if (server_ && server_->inherited()) std::ignore = server_.release();
}

Status Replica::write(const Batch& batch) noexcept {
  return guarded([&] {
    Server& server = server_of(server_);
    return server.call(Request::write(server.machine().db(), batch));
  });
}

Status Replica::compare_exchange(std::string_view key, std::optional<std::string_view> expected,
                                 std::optional<std::string_view> desired) noexcept {
  return guarded(
      [&] { return server_of(server_).call(Request::exchange(key, expected, desired)); });
}

Result<Snapshot> Replica::snapshot() noexcept {
  return guarded([&]() -> Result<Snapshot> {
    replica::require_ok(server_of(server_).call(Request()));
    return local();
  });
}

Snapshot Replica::local() const noexcept {
  if (!server_) return nothing_;
  // In a forked child the store refuses by itself, and no lock may be taken.
  return server_->inherited() ? server_->machine().db().snapshot() : server_->machine().local();
}

Result<Keyspace> Replica::keyspace(std::string_view name) noexcept {
  return guarded([&] {
    if (name == replica::own_keyspace)
      replica::fail(Code::invalid_argument, "the keyspace " + std::string(name) + " is reserved");
    return replica::take(server_of(server_).machine().db().keyspace(name)).read_only();
  });
}

std::optional<Member> Replica::leader() const {
  return server_ && !server_->inherited() ? server_->leader() : std::nullopt;
}

Status Replica::add(const Member& member) noexcept {
  return guarded([&] {
    replica::require_valid(member);
    return server_of(server_).call(Change{Change::Kind::add, member, replica::add_timeout});
  });
}

Status Replica::remove(std::uint64_t id) noexcept {
  return guarded([&] { return server_of(server_).call(Change{Change::Kind::remove, {id, ""}}); });
}

Status Replica::transfer(std::uint64_t id) noexcept {
  return guarded([&] {
    if (id == 0) replica::fail(Code::invalid_argument, "a member's id must not be 0");
    return server_of(server_).call(Change{Change::Kind::transfer, {id, ""}});
  });
}

Result<std::vector<MemberState>> Replica::members() const noexcept {
  return guarded([&] { return server_of(server_).members(); });
}

Status Replica::status() const noexcept {
  return guarded([&] { return server_of(server_).status(); });
}

Status Replica::close() noexcept {
  if (!server_) return {};
  return guarded([&] { return server_of(server_).close(); });
}

}  // namespace mckv
