#include "db/store.h"

#include "engine/replay.h"

namespace mckv::detail {

std::shared_ptr<Store> Store::open(std::unique_ptr<Storage> storage, const Options& options,
                                   const Tuning& tuning) {
  auto made = std::make_unique<Store>(std::move(storage), options, tuning);
  replay(made->engine_);
  made->engine_.start();
  // A forked child has none of the store's threads, and its locks may be held, so it frees nothing.
  return {made.release(), [](Store* store) {
            if (!store->inherited()) std::default_delete<Store>()(store);
          }};
}

void Store::fail_unusable(const std::shared_ptr<Store>& store) {
  if (store == nullptr && store.use_count() != 0) throw std::bad_alloc();
  if (store == nullptr) fail(Code::closed, "the handle has no store");
  fail(Code::unsupported,
       "a handle cannot be used after fork; open the store in the child instead");
}

std::shared_ptr<const Instant> share_instant(const std::shared_ptr<Store>& store) {
  struct Held {
    explicit Held(std::shared_ptr<Store> its_store)
        : store(std::move(its_store)), instant(store->graph().snapshots()) {}

    std::shared_ptr<Store> store;
    Instant instant;
  };
  const auto held = std::make_shared<const Held>(store);
  return {held, &held->instant};
}

}  // namespace mckv::detail
