// put, get and del.
#include "base/console.h"
#include "base/text.h"
#include "base/times.h"
#include "commands/open.h"
#include "formats/field.h"
#include "formats/source.h"

namespace mckv::cli {
namespace {

// Before the store is opened, so that a refused `put` creates none.
const std::string& checked_key(const Arguments& arguments) {
  if (!arguments.key) throw Misuse("KEY is required, or else --prefix, --from or --to");
  if (arguments.key->size() > key_part.max_bytes) {
    throw Failure(Exit::bad_input, key_part.too_long());
  }
  return *arguments.key;
}

std::string value_to_put(const Arguments& arguments) {
  if (arguments.value && !arguments.file.empty()) throw Misuse("give VALUE or --file, not both");
  if (arguments.value) return *arguments.value;
  if (arguments.file.empty()) throw Misuse("VALUE is required, or else --file");
  constexpr std::size_t piece_bytes = std::size_t{64} << 10;
  Source source(arguments.file);
  std::string value;
  for (std::string piece; source.read(piece, piece_bytes); piece.clear()) {
    if (!append_within(value, piece, value_part.max_bytes)) {
      throw Failure(Exit::bad_input, source.name() + ": " + value_part.too_long());
    }
  }
  return value;
}

void require_key(const Status& status, std::string_view key) {
  if (status.code() == Code::not_found) {
    throw Failure(Exit::absent_or_damaged, "the key " + quote(key) + " is absent");
  }
  require(status);
}

Range range_to_erase(const Arguments& arguments) {
  if (arguments.key) throw Misuse("give KEY or a range, not both");
  // It is what a script passes when its variable is not set.
  if (arguments.prefix == "") {
    throw Misuse("an empty --prefix would erase every key; if that is meant, pass --from ''");
  }
  return arguments.range();
}

}  // namespace

Exit run_put(const Arguments& arguments) {
  const std::string& key = checked_key(arguments);
  const std::string value = value_to_put(arguments);
  Db db = open_store(arguments, Access::create);
  const Keyspace keyspace = require(db.keyspace(arguments.keyspace.value_or("")));
  require(keyspace.put(key, value, arguments.expiry_from_now()));
  require(db.close());
  return Exit::done;
}

Exit run_get(const Arguments& arguments) {
  const std::string& key = checked_key(arguments);
  const Db db = open_store(arguments, Access::read);
  const Keyspace keyspace = chosen_keyspace(db, arguments);
  if (arguments.expiry) {
    const auto expiry = keyspace.expiry(key);
    require_key(expiry.status(), key);
    print(*expiry ? format_time(**expiry) : "never");
  } else {
    const auto show = [&arguments](std::string_view value) {
      if (output_is_terminal() && !arguments.raw) return print_as(printable, value);
      print(value);
    };
    require_key(keyspace.view(key, show), key);
  }
  if (!arguments.raw) print("\n");
  return Exit::done;
}

Exit run_del(const Arguments& arguments) {
  const auto range =
      arguments.has_range() ? std::optional(range_to_erase(arguments)) : std::nullopt;
  const std::string key = range ? "" : checked_key(arguments);
  Db db = open_store(arguments, Access::write);
  const Keyspace keyspace = chosen_keyspace(db, arguments);
  require(range ? keyspace.erase_range(*range) : keyspace.erase(key));
  require(db.close());
  return Exit::done;
}

}  // namespace mckv::cli
