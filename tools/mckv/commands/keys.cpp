// put, get and del.
#include "base/console.h"
#include "base/text.h"
#include "commands/open.h"
#include "formats/field.h"

namespace mckv::cli {
namespace {

// Before the store is opened, so that a refused `put` creates none.
void check_key(const Arguments& arguments) {
  if (arguments.key.size() > key_part.max_bytes)
    throw Failure(Exit::bad_input, key_part.too_long());
}

}  // namespace

Exit run_put(const Arguments& arguments) {
  check_key(arguments);
  Db db = open_store(arguments, Access::create);
  require(db.put(arguments.key, arguments.value));
  require(db.close());
  return Exit::done;
}

Exit run_get(const Arguments& arguments) {
  check_key(arguments);
  const Db db = open_store(arguments, Access::read);
  const Status status = db.view(arguments.key, [](std::string_view value) {
    if (output_is_terminal()) return print_as(printable, value);
    print(value);
  });
  if (status.code() == Code::not_found) {
    throw Failure(Exit::absent_or_damaged, "the key " + quote(arguments.key) + " is absent");
  }
  require(status);
  print("\n");
  return Exit::done;
}

Exit run_del(const Arguments& arguments) {
  check_key(arguments);
  Db db = open_store(arguments, Access::write);
  require(db.erase(arguments.key));
  require(db.close());
  return Exit::done;
}

}  // namespace mckv::cli
