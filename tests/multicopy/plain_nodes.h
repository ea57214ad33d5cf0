// The paper's abstract multicopy structure, as plainly as it can be written: keys are 1 to 4, a
// value is a number, and an edgeset is a set.
#pragma once

#include <cstddef>
#include <deque>
#include <limits>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <utility>

namespace mckv::test {

using Contents = std::map<int, int>;
using Edgeset = std::set<int>;

inline const Edgeset all_keys = {1, 2, 3, 4};
inline constexpr std::size_t unbounded = std::numeric_limits<std::size_t>::max();

struct PlainNode {
  Contents contents;
  std::size_t capacity = unbounded;
  std::map<PlainNode*, Edgeset> edges;
  std::mutex mutex;
};

/// Owns the nodes, and gives the template its helpers.
class PlainNodes {
 public:
  using View = std::pair<std::unique_lock<std::mutex>, PlainNode*>;

  PlainNode& add(Contents contents, std::size_t capacity = unbounded) {
    PlainNode& node = nodes_.emplace_back();
    node.contents = std::move(contents);
    node.capacity = capacity;
    return node;
  }
  [[nodiscard]] std::size_t size() const { return nodes_.size(); }

  static auto lock(PlainNode& n) { return std::unique_lock(n.mutex); }
  static View visit(PlainNode& n) { return {lock(n), &n}; }

  static std::optional<int> in_contents(const View& view, int key) {
    if (!view.second->contents.contains(key)) return std::nullopt;
    return view.second->contents.at(key);
  }
  static PlainNode* find_next(const View& view, int key) { return successor(*view.second, key); }

  static bool add_contents(PlainNode& root, int key, int value) {
    const bool has_room = !at_capacity(root);
    if (has_room) root.contents[key] = value;
    return has_room;
  }

  static bool at_capacity(const PlainNode& n) { return n.contents.size() >= n.capacity; }
  /// Wherever the greatest key goes.
  static PlainNode* choose_next(const PlainNode& n) {
    return successor(n, n.contents.rbegin()->first);
  }
  PlainNode* alloc_node() { return &add({}); }
  /// The new edge takes every key that has none.
  static void insert_node(PlainNode& n, PlainNode* m) {
    for (const int key : all_keys) {
      if (successor(n, key) == nullptr) n.edges[m].insert(key);
    }
  }
  static void merge_contents(PlainNode& n, PlainNode& m) {
    for (const int key : n.edges.at(&m)) {
      if (const auto copy = n.contents.extract(key)) m.contents[key] = copy.mapped();
    }
  }

 private:
  static PlainNode* successor(const PlainNode& n, int key) {
    for (const auto& [m, edgeset] : n.edges) {
      if (edgeset.contains(key)) return m;
    }
    return nullptr;
  }

  std::deque<PlainNode> nodes_;
};

}  // namespace mckv::test
