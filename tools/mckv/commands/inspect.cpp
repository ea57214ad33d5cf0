// estimate, stat and tree.
#include "base/console.h"
#include "commands/open.h"
#include "views/graph.h"
#include "views/reports.h"

namespace mckv::cli {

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
  print(arguments.json ? to_json(stats, keyspaces) : to_text(stats, keyspaces));
  return Exit::done;
}

Exit run_tree(const Arguments& arguments) {
  const Graph graph(require(open_store(arguments, Access::read).keyspace_graph()), arguments.depth);
  print(arguments.dot ? to_dot(graph) : to_text(graph));
  return Exit::done;
}

}  // namespace mckv::cli
