#include "engine/expiry.h"

#include "graph/scan.h"

namespace mckv::detail {

const Instant& Expiry::take_instant(std::optional<Instant>& place) {
  std::optional<Reading> following;
  if (engine_.follower() != nullptr) following.emplace(engine_);
  engine_.catch_up();
  if (!clock_.started()) {
    place.emplace(engine_.graph().snapshots(), Moment{});
    if (!clock_.started()) return *place;
  }
  // The lock puts instants in the same order by time as by timestamp. The time is read first, so
  // that the instant holds every write that renewed a key by then. If a later expiry has been seen
  // meanwhile, that must count too, and so must the writes before it.
  for (const Lock lock(instants_mutex_);;) {
    const Timestamp before = engine_.graph().now();
    const Moment moment = clock_.read();
    await_extensions(moment.latest());
    engine_.catch_up();
    const Instant& instant = place.emplace(engine_.graph().snapshots(), moment);
    // A write that has come since the reading must not be judged by a time that has been taken
    // back.
    if (clock_.is_still_true(moment) &&
        (instant.timestamp() == before || moment.time <= clock_.now()))
      return instant;
  }
}

void Expiry::await_writes() noexcept {
  // If the wait fails, so does the write.
  std::ignore = guarded([this] {
    engine_.writer().await([this] {
      const Lock lock(engine_.graph().root()->mutex);
      return engine_.writer().appended();
    }());
  });
}

void Expiry::for_each_live(const Range& keys, const std::function<void(Record)>& visit) {
  // The records must last while they are visited. A close ends the walk, and so this.
  const Engine::Use use(engine_);
  std::optional<Instant> instant;
  Scan scan(engine_.graph(), keys, take_instant(instant));
  const auto next = [&](bool is_first) {
    const Reading reading(engine_);
    is_first ? scan.seek(Start::at({})) : scan.step(true);
    return scan.record();
  };
  for (Record record = next(true); record; record = next(false)) visit(record);
}

Record Expiry::find_unexpired(const HashedKey& key, Record live, std::uint64_t raises,
                              std::string& scratch) {
  if (live && clock_.was_seen({live.timestamp(), live.expires()}) && clock_.raises() == raises)
    return {};
  // A copy has expired if it was there before the time was read, and has not been renewed by then.
  // So it takes a search on each side. No copy needs the second too, since a merge drops them.
  for (;;) {
    const Timestamp newest = std::max(engine_.graph().now(), live.timestamp());
    const Moment moment = clock_.read();
    if (live && !moment.hides(live.timestamp(), live.expires())) return live;
    live = search_after(moment.latest(), key, scratch);
    if (live ? live.timestamp() <= newest &&
                   clock_.has_expired(live.timestamp(), live.expires(), moment, newest)
             : clock_.is_still_true(moment))
      return {};
  }
}

bool Expiry::Exchange::finds_expired(Timestamp timestamp, WallTime expires, bool renews) {
  assert(expires != never);
  if (renews) {
    expiry_.move_extension(extended_, expires);  // It is asked again if the root was full.
    extended_ = expires;
  }
  WallClock& clock = expiry_.clock_;
  return clock.has_expired(timestamp, expires, clock.read(), expiry_.engine_.writer().appended());
}

void Expiry::move_extension(WallTime from, WallTime to) {
  const Lock lock(extensions_mutex_);
  assert(from == never || std::ranges::count(extensions_, from) != 0);
  if (to != never) extensions_.push_back(to);
  if (from != never) extensions_.erase(std::ranges::find(extensions_, from));
  earliest_extension_ = extensions_.empty() ? never : std::ranges::min(extensions_);
}

}  // namespace mckv::detail
