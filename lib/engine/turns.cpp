#include "engine/turns.h"

#include <algorithm>

namespace mckv::detail {

Turns::Claim::Claim(Turns& turns, std::string_view key, Duration patience)
    : turns_(turns), key_(key), patience_(patience) {
  const Lock lock(turns.mutex_);
  ticket_ = turns.next_ticket_++;
  turns.claims_.push_back(this);
  ++turns.count_;
}

Turns::Claim::~Claim() {
  {
    const Lock lock(turns_.mutex_);
    std::erase(turns_.claims_, this);
    --turns_.count_;
  }
  turns_.moved_.notify();
}

void Turns::Claim::begin_attempt(Duration patience) noexcept {
  turns_.await_claims({Kind::value, key_}, ticket_);
  {
    const Lock lock(turns_.mutex_);
    ++attempts_;
    patience_ = patience;
  }
  turns_.moved_.notify();
}

void Turns::await_claims(const Entry& entry, std::uint64_t before_ticket) noexcept {
  struct Awaited {
    std::uint64_t ticket;
    std::uint64_t attempts;
    Duration patience;

    bool operator==(const Awaited&) const = default;
  };
  std::uint64_t from_ticket = 0;
  const auto first_in_the_way = [&]() -> std::optional<Awaited> {
    const Lock lock(mutex_);
    // Claims that are made from now on come after this thread, or it could starve in its turn.
    before_ticket = std::min(before_ticket, next_ticket_);
    for (const Claim* claim : claims_) {
      const bool is_hit = entry.key <= claim->key_ && reaches(entry, claim->key_);
      if (is_hit && from_ticket <= claim->ticket_ && claim->ticket_ < before_ticket &&
          claim->thread_ != std::this_thread::get_id()) {
        return Awaited{claim->ticket_, claim->attempts_, claim->patience_};
      }
    }
    return std::nullopt;
  };
  while (const auto awaited = first_in_the_way()) {
    if (!moved_.await([&] { return first_in_the_way() != awaited; }, awaited->patience))
      from_ticket = awaited->ticket + 1;
  }
}

}  // namespace mckv::detail
