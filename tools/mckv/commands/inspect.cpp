// estimate, stat and tree.
#include "base/console.h"
#include "commands/open.h"
#include "views/graph.h"
#include "views/reports.h"

namespace mckv::cli {
namespace {

Result<KeyspaceSize> size_of(const Db& db, const std::string& name) {
  const Result<Keyspace> keyspace = db.find_keyspace(name);
  if (!keyspace.ok()) return keyspace.status();
  const Result<Compression> compression = keyspace->compression();
  if (!compression.ok()) return compression.status();
  const Result<Footprint> footprint = keyspace->footprint();
  if (!footprint.ok()) return footprint.status();
  return KeyspaceSize{name, *compression, *footprint};
}

}  // namespace

Exit run_estimate(const Arguments& arguments) {
  const Db db = open_store(arguments, Access::read);
  const Estimate estimate = require(chosen_keyspace(db, arguments).estimate(arguments.range()));
  print(arguments.json ? to_json(estimate) : to_text(estimate));
  return Exit::done;
}

Exit run_stat(const Arguments& arguments) {
  const Db db = open_store(arguments, Access::read);
  const Stats stats = db.stats();
  // The sizes of a damaged store are still worth seeing.
  const auto names = db.keyspaces();
  if (!names.ok()) tell("mckv: note: the keyspaces cannot be listed: " + names.status().message());
  const std::size_t keyspaces = names.ok() ? names->size() : 0;
  std::vector<KeyspaceSize> sizes;
  for (std::size_t i = 0; i <= keyspaces; ++i) {
    const std::string name = i == 0 ? "" : (*names)[i - 1];
    if (auto size = size_of(db, name); size.ok()) {
      sizes.push_back(*std::move(size));
    } else if (size.status().code() == Code::corruption) {
      tell("mckv: note: the keyspace " + quote(name) +
           " cannot be measured: " + size.status().message());
    } else if (size.status().code() != Code::not_found && size.status().code() != Code::closed) {
      require(size.status());  // Those two say that it has just been dropped.
    }
  }
  print(arguments.json ? to_json(stats, keyspaces, sizes) : to_text(stats, keyspaces, sizes));
  return Exit::done;
}

Exit run_tree(const Arguments& arguments) {
  const Graph graph(require(open_store(arguments, Access::read).keyspace_graph()), arguments.depth);
  print(arguments.dot ? to_dot(graph) : to_text(graph));
  return Exit::done;
}

}  // namespace mckv::cli
