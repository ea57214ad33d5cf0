// stat and tree.
#include "base/console.h"
#include "commands/open.h"
#include "views/graph.h"
#include "views/reports.h"

namespace mckv::cli {

Exit run_stat(const Arguments& arguments) {
  const Stats stats = open_store(arguments, Access::read).stats();
  print(arguments.json ? to_json(stats) : to_text(stats));
  return Exit::done;
}

Exit run_tree(const Arguments& arguments) {
  const Graph graph(require(open_store(arguments, Access::read).graph()), arguments.depth);
  print(arguments.dot ? to_dot(graph) : to_text(graph));
  return Exit::done;
}

}  // namespace mckv::cli
