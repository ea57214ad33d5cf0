#include "replica/membership.h"

#include <arpa/inet.h>

#include <algorithm>
#include <charconv>

#include "replica/failure.h"

namespace mckv::replica {
namespace {

/// libraft would supply a port of its own, or take a prefix of a bad one.
bool is_address(const std::string& address) {
  const std::size_t colon = address.find(':');
  if (colon == std::string::npos) return false;
  const std::string host = address.substr(0, colon);
  std::uint16_t port = 0;
  std::from_chars(address.data() + colon + 1, address.data() + address.size(), port);
  in_addr parsed{};
  return port != 0 && address.substr(colon + 1) == std::to_string(port) &&
         host.find('\0') == std::string::npos && ::inet_pton(AF_INET, host.c_str(), &parsed) == 1 &&
         parsed.s_addr != INADDR_ANY;
}

}  // namespace

void require_valid(const Member& member) {
  if (member.id == 0) fail(Code::invalid_argument, "a member's id must not be 0");
  if (is_address(member.address)) return;
  fail(Code::invalid_argument, "the address '" + member.address + "' of member " +
                                   std::to_string(member.id) +
                                   " is not one IPv4 address and a port, such as 127.0.0.1:9001");
}

void Membership::submit(MemberChange change) {
  if (change_) return change.answer.set_value({Code::busy, "the members are being changed"});
  change_ = std::move(change);
}

void Membership::step() {
  if (!change_ || under_way_) return;
  const auto servers = servers_of(raft_);
  const auto found = std::ranges::find(servers, change_->member.id, &raft_server::id);
  const raft_server* known = found == servers.end() ? nullptr : &*found;
  change_->member.address.empty() ? step_removing(known) : step_adding(known);
}

void Membership::step_adding(const raft_server* known) {
  const Member& member = change_->member;
  for (const raft_server& server : servers_of(raft_)) {
    if ((server.id == member.id) == (server.address == member.address)) continue;
    return answer(
        {Code::invalid_argument,
         "the group already has member " + std::to_string(server.id) + " at " + server.address});
  }
  if (known != nullptr && known->role == RAFT_VOTER) return answer({});
  under_way_ = true;
  started(known == nullptr
              ? raft_add(&raft_, &request_, member.id, member.address.c_str(), on_step_ended)
              : raft_assign(&raft_, &request_, member.id, RAFT_VOTER, on_step_ended));
}

void Membership::step_removing(const raft_server* known) {
  if (known == nullptr)
    return answer({Code::not_found, "there is no member " + std::to_string(change_->member.id)});
  if (known->role == RAFT_VOTER &&
      std::ranges::count(servers_of(raft_), RAFT_VOTER, &raft_server::role) == 1)
    return answer({Code::invalid_argument, "the last member cannot be removed"});
  under_way_ = true;
  started(raft_remove(&raft_, &request_, known->id, on_step_ended));
}

void Membership::started(int error) {
  if (error == RAFT_CANTCHANGE && !begun_)
    return answer({Code::busy, "the members are being changed"});
  begun_ = true;
  if (error != 0) abandon(error);
}

void Membership::on_step_ended(raft_change* request, int error) noexcept {
  Membership& self = *static_cast<Membership*>(request->data);
  self.under_way_ = false;
  if (!self.change_) return;
  if (error != 0) return self.abandon(error);
  // A leader that has removed itself takes no further step.
  if (self.change_->member.address.empty()) self.answer({});
}

void Membership::refuse_waiting(const Status& reason) {
  if (!change_ || under_way_) return;
  begun_ ? abandon(RAFT_LEADERSHIPLOST) : answer(reason);
}

void Membership::abandon(int error) {
  answer({Code::io_error,
          "the change of member " + std::to_string(change_->member.id) + " may be incomplete: " +
              (error == RAFT_NOCONNECTION ? "it did not catch up in time" : raft_strerror(error))});
}

void Membership::answer(const Status& status) {
  change_->answer.set_value(status);
  change_.reset();
  begun_ = under_way_ = false;
}

}  // namespace mckv::replica
