#include "graph/wall_clock.h"

#include <algorithm>
#include <chrono>

namespace mckv::detail {

WallClock::WallClock(Space& space, const Clock& clock)
    : space_(space), clock_(clock), follows_(space.storage().followed() != nullptr) {
  const Lock lock(mutex_);
  if (!follows_) own_ = StoredFloor::load(space.storage());
  given_ = own_.given_time;
  spared_.fill(own_.slot);  // A writer's open syncs that page.
  publish();
}

WallTime WallClock::time_for(WallTime given) noexcept {
  if (given != 0) return given;
  const std::chrono::nanoseconds since_epoch = std::chrono::system_clock::now().time_since_epoch();
  return std::clamp<WallTime>(since_epoch.count(), 1, never - 1);
}

void WallClock::give(WallTime time) noexcept {
  const Lock lock(mutex_);
  if (time == given_) return;
  // What was due is gone whether or not anyone saw it, so that stores which are given the same
  // writes and times hold the same.
  if (given_ > time_for(time) && started_) {
    own_.floor.add({clock_.now(), given_});
    publish();
  }
  own_.given_time = time;
  store();
  given_ = time;
}

void WallClock::resume(Timestamp last) {
  if (last_newest_ <= last) return;
  // Power loss has kept the floor and not the writes before it, or the floor is release 1.1's.
  {
    const Lock lock(mutex_);
    const Floor too_high = std::exchange(own_.floor, {});
    for (const auto& [newest, time] : too_high.steps())
      own_.floor.add({std::min(newest, last), time});
    store();
    publish();
  }
  // It must be durable before any write that it would have hidden.
  if (!space_.persistence().fenced()) sync();
}

void WallClock::follow() noexcept {
  if (StoredFloor::newest_edition(space_.storage()) == followed_edition_) return;
  const Lock lock(mutex_);
  const StoredFloor stored = StoredFloor::load(space_.storage());
  followed_ = stored.floor;
  publish();
  given_ = stored.given_time;
  followed_edition_ = stored.edition();
}

Moment WallClock::read() noexcept {
  if (follows_) follow();
  Moment moment;
  moment.raises = raises_;
  moment.time = now();
  if (moment.time < top_) [[unlikely]] {
    const Lock lock(mutex_);
    moment.floor = own_.floor;
    moment.floor.add(followed_);
  }
  return moment;
}

void WallClock::raise_floor(Floor::Step step) noexcept {
  const Lock lock(mutex_);
  if (own_.floor.covers(step)) return;
  // A time that the clock has reached is past for all the copies that there are. So the
  // steps up to it become one.
  const Timestamp newest = std::max(step.newest, clock_.now());
  if (const WallTime time = now(); step.time <= time) {
    step.newest = newest;
    for (const Floor::Step& own : own_.floor.steps()) {
      if (own.time <= time) step.time = std::max(step.time, own.time);
    }
  }
  own_.floor.add(step);
  if (!space_.frozen()) store();
  publish();
}

void WallClock::store() noexcept {
  own_.store(space_.storage(), spared_);
  // The floor must be durable before any reader finds that it need not raise it.
  if (space_.persistence().fenced()) Persistence::fence();
  ++stores_;
}

void WallClock::publish() noexcept {
  top_ = std::max(own_.floor.top(), followed_.top());
  ++raises_;
  if (own_.floor.steps().empty()) return;
  last_time_ = own_.floor.steps().back().time;
  last_newest_ = own_.floor.steps().back().newest;
}

void WallClock::sync() {
  const Lock syncing(sync_mutex_);
  const std::uint64_t stores = stores_;
  if (synced_stores_ == stores) return;
  // Until the next sync, power loss may tear every slot that is written after this one.
  {
    const Lock lock(mutex_);
    spared_[1] = own_.slot;
  }
  space_.persist({StoredFloor::place(space_.storage())});
  const Lock lock(mutex_);
  spared_[0] = spared_[1];
  synced_stores_ = stores;
}

}  // namespace mckv::detail
