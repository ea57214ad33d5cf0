// keyspaces.
#include "base/console.h"
#include "commands/open.h"

namespace mckv::cli {

Exit run_keyspaces(const Arguments& arguments) {
  if (arguments.keyspace) {
    Db db = open_store(arguments, Access::write);
    require_keyspace(db.drop_keyspace(*arguments.keyspace), *arguments.keyspace);
    require(db.close());
    return Exit::done;
  }
  for (const std::string& name : require(open_store(arguments, Access::read).keyspaces())) {
    print_tsv_field(name);
    print("\n");
  }
  return Exit::done;
}

}  // namespace mckv::cli
