#include <mckv/feed.h>

#include <thread>

#include "db/store.h"

namespace mckv {
namespace detail {

struct FeedHandle {
  FeedHandle(std::shared_ptr<Store> its_store, std::string_view its_name, std::uint64_t its_id)
      : store(std::move(its_store)), name(its_name), id(its_id) {}

  /// Ask before taking the instant, which must not be earlier.
  [[nodiscard]] FeedState state() const {
    const FeedState stored = Store::of(store).whole().feeds().require(name, id);
    return passed > stored.position ? FeedState{id, passed, false} : stored;
  }

  std::shared_ptr<Store> store;
  std::string name;
  std::uint64_t id;
  std::atomic<Timestamp> passed = 0;
};

struct Polled {
  std::string name;
  FeedState from;
  Timestamp until;
  bool is_empty;
};

namespace {

/// A follower is not told of writes, and looks this often.
constexpr std::chrono::milliseconds follower_nap{10};
/// A poll that finds nothing has read only the store's own records, such as acknowledgements. To
/// acknowledge it is worth a write once there are so many.
constexpr Timestamp least_idle_writes = 1000;

FeedHandle& handle_of(const std::shared_ptr<FeedHandle>& handle) {
  if (!handle) fail(Code::closed, "the feed has been moved from");
  return *handle;
}

const Polled& polled_by(const FeedHandle& feed, const std::shared_ptr<const Polled>& polled) {
  if (!polled || polled->from.id != feed.id)
    fail(Code::invalid_argument, "the changes are not this feed's");
  return *polled;
}

std::string_view checked_feed_name(std::string_view name) {
  Checked::require_within("a feed's name", name.size(), "max_key_bytes", max_key_bytes);
  return name;
}

/// Until the store may have a write after `seen`, or for at most `limit`.
void await_write(Engine& engine, Timestamp seen, Duration limit) {
  if (engine.options().read_only)
    return std::this_thread::sleep_for(std::min<Duration>(limit, follower_nap));
  const Engine::Use use(engine);
  engine.writer().watch([&] { return engine.closed() || engine.graph().now() > seen; }, limit);
}

}  // namespace
}  // namespace detail

bool Changes::empty() const noexcept { return !polled_ || polled_->is_empty; }
bool Changes::has_everything() const noexcept { return polled_ && polled_->from.is_new; }

Status Changes::for_each(const std::function<void(const BatchEntry&)>& visit) const {
  std::exception_ptr thrown;
  Status status = detail::guarded([&] {
    detail::Store& store = detail::Store::of(detail::Access::store(snapshot_));
    detail::Engine& engine = store.engine();
    detail::FeedReader reader(engine, *detail::Access::instant(snapshot_), polled_->from, true);
    reader.for_each([&](const BatchEntry& entry) {
      try {
        visit(entry);
      } catch (...) {
        thrown = std::current_exception();
      }
      return !thrown;
    });
    // Merges may have dropped some of the tombstones meanwhile. A follower's instant has its own
    // runs.
    if (engine.options().read_only) return;
    const detail::FeedState stored = store.whole().feeds().require(polled_->name, polled_->from.id);
    if (stored.position > polled_->from.position && stored.position <= engine.graph().flushed())
      detail::fail(Code::closed, "the feed has moved past these changes, so some may be missing");
  });
  if (thrown) std::rethrow_exception(thrown);
  return status;
}

Result<Changes> Feed::poll(std::chrono::milliseconds wait) noexcept {
  return detail::guarded([&]() -> Result<Changes> {
    const detail::FeedHandle& feed = detail::handle_of(handle_);
    const auto deadline = std::chrono::steady_clock::now() +
                          std::clamp<std::chrono::milliseconds>(wait, {}, std::chrono::years(100));
    for (;;) {
      const detail::FeedState from = feed.state();
      detail::Engine& engine = feed.store->engine();
      detail::Timestamp until = 0;
      {
        Snapshot snapshot = detail::Access::take_snapshot(feed.store);
        const detail::Instant& instant = *detail::Access::instant(snapshot);
        until = instant.timestamp();
        const bool is_empty =
            detail::FeedReader(engine, instant, from, false).for_each([](const BatchEntry&) {
              return false;
            });
        if (!is_empty && !engine.options().read_only) {
          const detail::Engine::Use use(engine);
          engine.writer().sync();
        }
        if (!is_empty || std::chrono::steady_clock::now() >= deadline)
          return Changes(std::move(snapshot), std::make_shared<const detail::Polled>(detail::Polled{
                                                  feed.name, from, until, is_empty}));
      }
      detail::await_write(engine, until, deadline - std::chrono::steady_clock::now());
    }
  });
}

Status Feed::acknowledge(const Changes& changes) noexcept {
  return detail::guarded([&] {
    const detail::FeedHandle& feed = detail::handle_of(handle_);
    const detail::Polled& polled = detail::polled_by(feed, changes.polled_);
    detail::Store& store = detail::Store::of(feed.store);
    store.engine().require_writer();
    const bool is_idle = polled.is_empty && !polled.from.is_new &&
                         polled.until < store.whole().feeds().require(feed.name, feed.id).position +
                                            detail::least_idle_writes;
    if (!is_idle) store.whole().feeds().advance(feed.name, feed.id, polled.until);
  });
}

Status Feed::pass(const Changes& changes) noexcept {
  return detail::guarded([&] {
    detail::FeedHandle& feed = detail::handle_of(handle_);
    const detail::Timestamp until = detail::polled_by(feed, changes.polled_).until;
    for (detail::Timestamp passed = feed.passed;
         passed < until && !feed.passed.compare_exchange_weak(passed, until);)
      continue;
  });
}

Result<FeedLag> Feed::lag() const noexcept {
  return detail::guarded([&]() -> Result<FeedLag> {
    const detail::FeedHandle& feed = detail::handle_of(handle_);
    const detail::FeedState from = feed.state();
    const auto instant = detail::share_instant(feed.store);
    FeedLag lag;
    detail::FeedReader(feed.store->engine(), *instant, from, false)
        .for_each([&](const BatchEntry& entry) {
          ++lag.changes;
          if (entry.kind == BatchEntry::Kind::put) return true;
          ++lag.erases;
          lag.held_bytes += detail::record_bytes(entry.key.size(), entry.end.value_or("").size());
          return true;
        });
    return lag;
  });
}

Result<Feed> Db::feed(std::string_view name) noexcept {
  return detail::guarded([&]() -> Result<Feed> {
    detail::Store& store = detail::Store::of(store_);
    detail::Feeds& feeds = store.whole().feeds();
    detail::checked_feed_name(name);
    const std::optional<detail::FeedState> state =
        store.engine().options().read_only ? feeds.find(name) : feeds.find_or_make(name);
    if (!state)
      return Status(Code::not_found,
                    "there is no feed of that name, and only a writer can create one");
    return Feed(std::make_shared<detail::FeedHandle>(store_, name, state->id));
  });
}

Result<std::vector<std::string>> Db::feeds() const noexcept {
  return detail::guarded([&]() -> Result<std::vector<std::string>> {
    std::vector<std::string> names;
    for (const auto& [name, state] : detail::Store::of(store_).whole().feeds().all())
      names.push_back(name);
    return names;
  });
}

Status Db::drop_feed(std::string_view name) noexcept {
  return detail::guarded([&] {
    detail::Store& store = detail::Store::of(store_);
    store.engine().require_writer();
    if (!store.whole().feeds().drop(detail::checked_feed_name(name)))
      detail::fail(Code::not_found, "there is no feed of that name");
  });
}

}  // namespace mckv
