// changes and feeds.
#include <fmt/core.h>

#include "base/console.h"
#include "base/units.h"
#include "commands/open.h"

namespace mckv::cli {
namespace {

constexpr std::chrono::milliseconds longest_wait{1000};

[[noreturn]] void fail_absent_feed(const std::string& name, const char* advice = "") {
  throw Failure(Exit::absent_or_damaged, "the feed " + quote(name) + " is absent" + advice);
}

/// They are out of this process before the position moves.
Changes print_changes(Feed& feed, std::chrono::milliseconds wait) {
  Changes changes = require(feed.poll(wait));
  require(changes.for_each(write_json_change));
  flush_output();
  return changes;
}

/// Returns false if another process is the writer.
bool print_and_acknowledge(const Arguments& arguments) {
  Options options = arguments.store;
  options.create_if_missing = false;
  Result<Db> opened =
      with_patience(arguments, [&] { return Db::open(arguments.directory, options); });
  if (opened.status().code() == Code::busy) return false;
  Db db = require(std::move(opened), Exit::unusable);
  Feed feed = require(db.feed(*arguments.feed));
  require(feed.acknowledge(print_changes(feed, {})));
  require(db.close());
  return true;
}

}  // namespace

Exit run_changes(const Arguments& arguments) {
  const bool has_acknowledged = print_and_acknowledge(arguments);
  if (has_acknowledged && !arguments.follow) return Exit::done;
  // It must not keep the lock, or nothing could change.
  Db db = open_store(arguments, Access::read);
  Result<Feed> found = db.feed(*arguments.feed);
  if (found.status().code() == Code::not_found)
    fail_absent_feed(*arguments.feed,
                     ", and cannot be created while another process writes the store");
  Feed feed = require(std::move(found));
  tell(
      "The feed's position cannot be stored beside a writer, so what follows will come again next "
      "time.");
  do {
    require(feed.pass(
        print_changes(feed, arguments.follow ? longest_wait : std::chrono::milliseconds())));
  } while (arguments.follow);
  return Exit::done;
}

Exit run_feeds(const Arguments& arguments) {
  Db db = open_store(arguments, arguments.feed ? Access::write : Access::read);
  if (arguments.feed) {
    const Status dropped = db.drop_feed(*arguments.feed);
    if (dropped.code() == Code::not_found) fail_absent_feed(*arguments.feed);
    require(dropped);
    require(db.close());
    return Exit::done;
  }
  for (const std::string& name : require(db.feeds())) {
    const Result<Feed> feed = db.feed(name);
    if (feed.status().code() == Code::not_found) continue;  // It has just been dropped.
    const FeedLag lag = require(require(feed).lag());
    print_tsv_field(name);
    print(fmt::format("\t{} behind\t{} kept\t{}\n", counted(lag.changes, "change"),
                      counted(lag.erases, "tombstone"), human_bytes(lag.held_bytes)));
  }
  return Exit::done;
}

}  // namespace mckv::cli
