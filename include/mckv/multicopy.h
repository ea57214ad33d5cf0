// The LSM DAG template of "Verifying Concurrent Multicopy Search Structures" (Patel, Krishna,
// Shasha and Wies, OOPSLA 2021). The store runs these very functions, and so can your own nodes.
//
// A multicopy structure is an acyclic graph. Each node holds copies of some keys, and each edge
// has an edgeset of keys; the edgesets that leave a node are disjoint. Upserts add copies at the
// root and compaction moves them down, so the first copy on a key's path is its newest.
//
// The functions keep no state. They are as thread-safe as the helpers' contracts make them, and
// what a helper throws passes through with every lock released. This header stands alone.
#pragma once

#include <concepts>
#include <utility>

namespace mckv::multicopy {

/// What `search` needs.
template <class Helpers, class Node, class Key>
concept SearchHelpers = requires(Helpers& helpers, Node& node, const Key& key) {
  // A view of the node's contents and edges that stays the same while it lives. The paper locks
  // the node; loading an immutable state serves too.
  helpers.visit(node);
  // The node's copy of the key, as an optional or a pointer. A tombstone is a copy.
  static_cast<bool>(helpers.in_contents(helpers.visit(node), key));
  // The one successor whose edgeset has the key, or null. It must outlive the search.
  { helpers.find_next(helpers.visit(node), key) } -> std::convertible_to<Node*>;
};

/// What `upsert` needs.
template <class Helpers, class Node, class... Update>
concept UpsertHelpers = requires(Helpers& helpers, Node& root, const Update&... update) {
  // Holds the node's lock while the result lives.
  helpers.lock(root);
  // With the root locked: adds the update as its newest copies, or changes nothing and returns
  // false if the root is full.
  { helpers.add_contents(root, update...) } -> std::same_as<bool>;
};

/// What `compact` needs. A `Handle` is a pointer to a node, raw or owning. Every helper but
/// `alloc_node` is called with its nodes locked.
template <class Helpers, class Handle>
concept CompactHelpers = requires(Helpers& helpers, Handle n, Handle m) {
  helpers.lock(*n);
  // Whether some of the node's contents should move down.
  { helpers.at_capacity(*n) } -> std::same_as<bool>;
  // The successor to move them to, or null if they need a new one.
  { helpers.choose_next(*n) } -> std::convertible_to<Handle>;
  // A node with no contents and no edges.
  { helpers.alloc_node() } -> std::convertible_to<Handle>;
  // Adds an edge from n to m, whose edgeset is not empty and is disjoint from n's others.
  helpers.insert_node(*n, m);
  // Moves some copies whose keys are in that edge's edgeset from n to m, where they supersede m's.
  // If searches take no lock, they must find a copy in m before they can miss it in n.
  helpers.merge_contents(*n, *m);
};

/// The first copy of `key` on its path from `root`, or an empty result if there is none. The copy
/// is the newest at the call, or one upserted since: the paper's *search recency*.
template <class Node, class Key, SearchHelpers<Node, Key> Helpers>
auto search(Helpers& helpers, Node& root, const Key& key) {
  for (Node* node = &root;;) {
    const auto& view = helpers.visit(*node);
    auto copy = helpers.in_contents(view, key);
    if (copy) return copy;
    node = helpers.find_next(view, key);
    if (node == nullptr) return copy;
  }
}

/// Adds `update`, such as a key and a value, to the root in one atomic step. While the root is
/// full it tries again. The paper leaves making room to another thread; helpers that have a
/// `make_room(root, update...)` get that call between tries, with no lock held.
template <class Helpers, class Node, class... Update>
  requires UpsertHelpers<Helpers, Node, Update...>
void upsert(Helpers& helpers, Node& root, const Update&... update) {
  for (;;) {
    {
      [[maybe_unused]] const auto lock = helpers.lock(root);
      if (helpers.add_contents(root, update...)) return;
    }
    if constexpr (requires { helpers.make_room(root, update...); }) {
      helpers.make_room(root, update...);
    }
  }
}

/// Moves copies down from `n` along one path, for as long as the node reached is at capacity.
/// No search can tell. Locks are taken parent first, and at most two are held.
template <class Handle, CompactHelpers<Handle> Helpers>
void compact(Helpers& helpers, Handle n) {
  for (Handle m{};; n = std::move(m)) {
    [[maybe_unused]] const auto n_lock = helpers.lock(*n);
    if (!helpers.at_capacity(*n)) return;
    m = helpers.choose_next(*n);
    const bool needs_new_node = !m;
    if (needs_new_node) m = helpers.alloc_node();
    [[maybe_unused]] const auto m_lock = helpers.lock(*m);
    if (needs_new_node) helpers.insert_node(*n, m);
    helpers.merge_contents(*n, *m);
  }
}

}  // namespace mckv::multicopy
