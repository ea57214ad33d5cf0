// scan and dump.
#include <fmt/core.h>

#include <vector>

#include "base/console.h"
#include "base/progress_bar.h"
#include "base/units.h"
#include "commands/open.h"

namespace mckv::cli {
namespace {

// Calls `visit` with the cursor at each record that the arguments ask for.
void walk(Cursor cursor, const Arguments& arguments, const auto& visit) {
  const auto step = arguments.reverse ? &Cursor::prev : &Cursor::next;
  (cursor.*(arguments.reverse ? &Cursor::seek_last : &Cursor::seek_first))();
  for (std::uint64_t left = arguments.limit; left > 0 && cursor.valid();) {
    visit(cursor);
    // No step past the last record wanted: damage beyond it is not this scan's concern.
    if (--left > 0) (cursor.*step)();
  }
  require(cursor.status());
}

// Prints the keyspaces' records as of one instant, and gives how many lost their expiry thereby.
std::uint64_t print_records(const Db& db, const std::vector<Keyspace>& keyspaces,
                            const Arguments& arguments, const Progress& progress) {
  const Format& format = format_named(arguments.output_format);
  // A format may read the records twice, and none must expire in between.
  const Snapshot instant = db.snapshot();
  const std::uint64_t total_bytes = progress ? db.stats().live_bytes : 0;
  std::uint64_t expiring = 0;
  format.write([&](const Sink& sink) {
    std::uint64_t done_bytes = 0;
    expiring = 0;
    for (const Keyspace& keyspace : keyspaces) {
      if (!keyspace.name().empty()) sink.enter(keyspace.name());
      walk(instant.in(keyspace).cursor(arguments.range()), arguments, [&](const Cursor& at) {
        const Record record = {at.key(), at.value(), require(at.expiry())};
        sink.take(record);
        if (record.expires) ++expiring;
        done_bytes += record.key.size() + record.value.size();
        if (progress) progress(done_bytes, total_bytes);
      });
    }
  });
  return format.holds_expiry ? 0 : expiring;
}

void note_lost_expiry(std::uint64_t records, const Arguments& arguments) {
  if (records == 0) return;
  flush_output();
  tell(
      fmt::format("mckv: note: the {} format cannot hold an expiry, so it is left out for {}; "
                  "--format jsonl keeps it",
                  format_named(arguments.output_format).name, counted(records, "record")));
}

std::vector<Keyspace> keyspaces_to_dump(const Db& db, const Arguments& arguments) {
  std::vector<Keyspace> keyspaces = {chosen_keyspace(db, arguments)};
  if (arguments.keyspace) return keyspaces;
  const std::vector<std::string> names = require(db.keyspaces());
  if (const Format& format = format_named(arguments.output_format);
      !names.empty() && !format.holds_keyspaces) {
    throw Failure(
        Exit::bad_input,
        fmt::format(
            "the {} format cannot hold keyspaces, and this store has {} besides the default "
            "one\nPass --format jsonl for all of them, or --keyspace NAME for one; the "
            "default one is --keyspace ''.",
            format.name, grouped(names.size())));
  }
  for (const std::string& name : names) keyspaces.push_back(require(db.find_keyspace(name)));
  return keyspaces;
}

}  // namespace

Exit run_scan(const Arguments& arguments) {
  if (arguments.keys_only && format_named(arguments.output_format).name != "tsv") {
    throw Misuse("--keys prints only the first field of tsv, and takes no other --format");
  }
  const Db db = open_store(arguments, Access::read);
  const Keyspace keyspace = chosen_keyspace(db, arguments);
  const Range range = arguments.range();
  if (arguments.count) {
    std::uint64_t count = 0;
    walk(arguments.keys_only ? keyspace.keys(range) : keyspace.cursor(range), arguments,
         [&count](const Cursor&) { ++count; });
    print(std::to_string(count) + '\n');
  } else if (arguments.keys_only) {
    walk(keyspace.keys(range), arguments, [](const Cursor& at) {
      print_tsv_field(at.key());
      print("\n");
    });
  } else {
    const std::uint64_t lost = print_records(db, {keyspace}, arguments, {});
    // Without a format the output is for looking at, and not for loading.
    if (!arguments.output_format.empty()) note_lost_expiry(lost, arguments);
  }
  return Exit::done;
}

Exit run_dump(const Arguments& arguments) {
  const Db db = open_store(arguments, Access::read);
  const std::vector<Keyspace> keyspaces = keyspaces_to_dump(db, arguments);
  std::uint64_t lost = 0;
  {
    ProgressBar bar("Dumping", !output_is_terminal());
    lost = print_records(db, keyspaces, arguments, bar.callback());
  }
  note_lost_expiry(lost, arguments);
  return Exit::done;
}

}  // namespace mckv::cli
