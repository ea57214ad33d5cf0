// scan and dump.
#include "base/console.h"
#include "base/progress_bar.h"
#include "commands/open.h"

namespace mckv::cli {
namespace {

void walk(const Db& db, const Arguments& arguments, const Sink& sink) {
  Cursor cursor = db.cursor(arguments.range.intersect(Range::prefix(arguments.prefix)));
  const auto step = arguments.reverse ? &Cursor::prev : &Cursor::next;
  (cursor.*(arguments.reverse ? &Cursor::seek_last : &Cursor::seek_first))();
  for (std::uint64_t left = arguments.limit; left > 0 && cursor.valid();) {
    sink(cursor.key(), cursor.value());
    // No step past the last record wanted: damage beyond it is not this scan's concern.
    if (--left > 0) (cursor.*step)();
  }
  require(cursor.status());
}

}  // namespace

Exit run_scan(const Arguments& arguments) {
  const Db db = open_store(arguments, Access::read);
  if (arguments.count) {
    std::uint64_t count = 0;
    walk(db, arguments, [&count](std::string_view, std::string_view) { ++count; });
    print(std::to_string(count) + '\n');
  } else {
    format_named(arguments.output_format).write([&](const Sink& sink) {
      walk(db, arguments, sink);
    });
  }
  return Exit::done;
}

Exit run_dump(const Arguments& arguments) {
  const Db db = open_store(arguments, Access::read);
  const std::uint64_t total_bytes = db.stats().live_bytes;
  ProgressBar bar("Dumping", !output_is_terminal());
  format_named(arguments.output_format).write([&](const Sink& sink) {
    std::uint64_t done_bytes = 0;
    walk(db, arguments, [&](std::string_view key, std::string_view value) {
      sink(key, value);
      done_bytes += key.size() + value.size();
      bar.update(done_bytes, total_bytes);
    });
  });
  return Exit::done;
}

}  // namespace mckv::cli
