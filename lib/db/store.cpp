#include "db/store.h"

namespace mckv::detail {

Store& Store::sibling(const Keyspace& keyspace) const {
  Store& other = of(Access::store(keyspace));
  other.engine().require_open();
  if (other.whole_ != whole_) fail(Code::invalid_argument, "the keyspace belongs to another store");
  other.require_present();
  return other;
}

std::shared_ptr<Store> Store::refusing(const std::shared_ptr<Store>& store,
                                       Status refusal) noexcept {
  try {
    return std::make_shared<Store>(*store, std::move(refusal));
  } catch (const std::bad_alloc&) {
    return {store, nullptr};  // It owns the store but points to none, and `of` knows why.
  }
}

bool Store::look_for_keyspace(bool locked) {
  const Era era = whole_->era();
  if (!whole_->has_keyspace(prefix_, locked)) return false;
  if (era % 2 == 0) present_in_ = era;
  return true;
}

Record Store::find_unexpired(const HashedKey& key, Record live, std::uint64_t raises) {
  WallClock& clock = graph().wall_clock();
  if (live && clock.was_seen({live.timestamp(), live.expires()}) && clock.raises() == raises)
    return {};
  // A copy has expired if it was there before the time was read, and has not been renewed by then.
  // So it takes a search on each side. No copy needs the second too, since a merge drops them.
  for (;;) {
    const Timestamp newest = std::max(graph().now(), live.timestamp());
    const Moment moment = clock.read();
    if (live && !moment.hides(live.timestamp(), live.expires())) return live;
    live = search_after(moment.latest(), key);
    if (live ? live.timestamp() <= newest &&
                   clock.has_expired(live.timestamp(), live.expires(), moment, newest)
             : clock.is_still_true(moment))
      return {};
  }
}

Status Store::maintain(const std::function<void(Engine&)>& work) {
  const Engine::Use use(engine());
  engine().require_writer();
  work(engine());
  return engine().compactor().take_failure();
}

Status Store::compact_range(const Range& range, const Progress& progress) {
  require_present();
  return maintain(
      [&](Engine& engine) { engine.compactor().compact(progress, prefix_.stored(range)); });
}

void Store::fail_dropped() { fail(Code::closed, "the keyspace has been dropped"); }

void Store::fail_unusable(const std::shared_ptr<Store>& store) {
  if (store == nullptr && store.use_count() != 0) throw std::bad_alloc();
  if (store == nullptr) fail(Code::closed, "the handle has no store");
  if (!store->inherited()) throw Error(store->refusal_);
  fail(Code::unsupported,
       "a handle cannot be used after fork; open the store in the child instead");
}

std::shared_ptr<const Instant> share_instant(const std::shared_ptr<Store>& store) {
  struct Held {
    std::shared_ptr<Store> store;
    std::optional<Instant> instant;
  };
  // An instant has room for a whole floor, which would take long to fill with zeros.
  const auto held = std::make_shared_for_overwrite<Held>();
  held->store = store;
  return {held, &store->whole().take_instant(held->instant)};
}

}  // namespace mckv::detail
