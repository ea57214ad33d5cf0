#include "db/store.h"

#include "engine/replay.h"

namespace mckv::detail {
namespace {

std::atomic<std::uint64_t> last_serial = 0;

}  // namespace

OpenStore::OpenStore(std::unique_ptr<Storage> storage, const Options& options, const Tuning& tuning)
    : serial_(++last_serial), engine_(std::move(storage), options, tuning) {
  replay(engine_);
  engine_.start();
}

std::shared_ptr<Store> Store::open(std::unique_ptr<Storage> storage, const Options& options,
                                   const Tuning& tuning) {
  // A forked child has none of the store's threads, and its locks may be held, so it frees nothing.
  const auto free = [](OpenStore* store) {
    if (!store->inherited()) std::default_delete<OpenStore>()(store);
  };
  auto made = std::make_unique<OpenStore>(std::move(storage), options, tuning);
  return std::make_shared<Store>(std::shared_ptr<OpenStore>(made.release(), free));
}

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
  const Era era = graph().era();
  if (!whole_->keyspaces().has(prefix_, locked)) return false;
  if (era % 2 == 0) present_in_ = era;
  return true;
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

void Store::fail_unusable(const std::shared_ptr<Store>& store) {
  if (store == nullptr && store.use_count() != 0) throw std::bad_alloc();
  if (store == nullptr) fail(Code::closed, "the handle has no store");
  if (!store->inherited()) throw Error(store->refusal_);
  fail(Code::unsupported,
       "a handle cannot be used after fork; open the store in the child instead");
}

Snapshot Access::take_snapshot(const std::shared_ptr<Store>& store) {
  Snapshot snapshot;
  snapshot.instant_ = share_instant(store);
  snapshot.store_ = store;
  return snapshot;
}

std::shared_ptr<const Instant> share_instant(const std::shared_ptr<Store>& store) {
  struct Held {
    std::shared_ptr<Store> store;
    std::optional<Instant> instant;
  };
  // An instant has room for a whole floor, which would take long to fill with zeros.
  const auto held = std::make_shared_for_overwrite<Held>();
  held->store = store;
  return {held, &store->expiry().take_instant(held->instant)};
}

}  // namespace mckv::detail
