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

Record Store::find_unexpired(const HashedKey& key, Record live, WallTime time) {
  WallClock& clock = graph().wall_clock();
  // If the copy expired after `time`, it may have been renewed just before, unseen by the search.
  // That goes for no copy too, since a merge drops those that have expired by the floor.
  for (;; live = search_after(time, key)) {
    if (live ? clock.has_expired(live.expires(), time) : clock.floor() <= time) return {};
    time = clock.now();
    if (live && live.expires() > time) return live;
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
  const auto held = std::make_shared<Held>();
  held->store = store;
  return {held, &store->whole().take_instant(held->instant)};
}

}  // namespace mckv::detail
