#pragma once

#include <memory>

#include "graph/node.h"
#include "pool/sharing.h"

namespace mckv::detail {

/// The graph of one commit, as a follower has it. The writer knows nothing of a follower's
/// snapshots, so each keeps the view that it began with. Its nodes never change.
struct View : std::enable_shared_from_this<View> {
  View(NodePtr its_root, Pin its_pin) : root(std::move(its_root)), pin(std::move(its_pin)) {}

  NodePtr root;  ///< It has all of the memtables, and an edge to the top.
  Pin pin;
};

}  // namespace mckv::detail
