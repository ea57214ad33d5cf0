#include "replica/roster.h"

#include <arpa/inet.h>

#include <charconv>

#include "replica/failure.h"

namespace mckv::replica {

Roster Roster::of_founders(std::vector<Member> founders) {
  std::ranges::sort(founders, {}, &Member::id);
  Roster roster;
  for (const Member& member : founders)
    roster.seats.push_back({member.id, member.address, 0, true});
  return roster;
}

void Roster::require_valid() const {
  for (const Seat& seat : seats) {
    replica::require_valid({seat.id, seat.address});
    if (std::ranges::count(seats, seat.id, &Seat::id) > 1)
      fail(Code::invalid_argument, "two members have the id " + std::to_string(seat.id));
    if (std::ranges::count(seats, seat.address, &Seat::address) > 1)
      fail(Code::invalid_argument, "two members have the address " + seat.address);
  }
}

std::optional<sockaddr_in> parse_address(const std::string& address) {
  const std::size_t colon = address.find(':');
  if (colon == std::string::npos) return std::nullopt;
  const std::string host = address.substr(0, colon);
  std::uint16_t port = 0;
  std::from_chars(address.data() + colon + 1, address.data() + address.size(), port);
  sockaddr_in parsed{AF_INET, htons(port), {}, {}};
  const bool is_valid = port != 0 && address.substr(colon + 1) == std::to_string(port) &&
                        host.find('\0') == std::string::npos &&
                        ::inet_pton(AF_INET, host.c_str(), &parsed.sin_addr) == 1 &&
                        parsed.sin_addr.s_addr != INADDR_ANY;
  return is_valid ? std::optional(parsed) : std::nullopt;
}

void require_valid(const Member& member) {
  if (member.id == 0) fail(Code::invalid_argument, "a member's id must not be 0");
  if (parse_address(member.address)) return;
  fail(Code::invalid_argument, "the address '" + member.address + "' of " + name_of(member.id) +
                                   " is not one IPv4 address and a port, such as 127.0.0.1:9001");
}

}  // namespace mckv::replica
