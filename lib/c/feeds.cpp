// The C API: feeds.
#include "c/boundary.h"

struct mckv_feed {
  mckv::Feed feed;
};

struct mckv_changes {
  mckv::Changes changes;
};

mckv_code mckv_feed_open(mckv_db* db, mckv_bytes name, mckv_feed** feed) {
  return produce(feed, [&] { return new mckv_feed{take(db_of(db).feed(to_view(name)))}; });
}

void mckv_feed_free(mckv_feed* feed) { delete feed; }

mckv_code mckv_drop_feed(mckv_db* db, mckv_bytes name) {
  return call([&] { return db_of(db).drop_feed(to_view(name)); });
}

mckv_code mckv_feed_poll(mckv_feed* feed, uint32_t wait_milliseconds, mckv_changes** changes) {
  return produce(changes, [&] {
    return new mckv_changes{
        take(need(feed, "feed").feed.poll(std::chrono::milliseconds(wait_milliseconds)))};
  });
}

mckv_code mckv_feed_acknowledge(mckv_feed* feed, const mckv_changes* changes) {
  return call(
      [&] { return need(feed, "feed").feed.acknowledge(need(changes, "changes").changes); });
}

mckv_code mckv_feed_pass(mckv_feed* feed, const mckv_changes* changes) {
  return call([&] { return need(feed, "feed").feed.pass(need(changes, "changes").changes); });
}

mckv_code mckv_feed_get_lag(const mckv_feed* feed, mckv_feed_lag* lag) {
  return produce(lag, [&] {
    const mckv::FeedLag found = take(need(feed, "feed").feed.lag());
    return mckv_feed_lag{found.changes, found.erases, found.held_bytes};
  });
}

bool mckv_changes_empty(const mckv_changes* changes) {
  return changes == nullptr || changes->changes.empty();
}

bool mckv_changes_have_everything(const mckv_changes* changes) {
  return changes != nullptr && changes->changes.has_everything();
}

mckv_code mckv_changes_for_each(const mckv_changes* changes, mckv_entry_visitor visit,
                                void* context) {
  return call(
      [&] { return need(changes, "changes").changes.for_each(to_visitor(visit, context)); });
}

mckv_code mckv_changes_snapshot(const mckv_changes* changes, mckv_snapshot** snapshot) {
  return produce(snapshot,
                 [&] { return new mckv_snapshot{need(changes, "changes").changes.snapshot()}; });
}

void mckv_changes_free(mckv_changes* changes) { delete changes; }
