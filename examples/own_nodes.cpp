// The paper's template over nodes of your own: an LSM list of std::maps in memory, locked exactly
// as in the paper, where a search locks each node that it visits. It needs only the header.
#include <mckv/multicopy.h>

#include <atomic>
#include <iostream>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>

struct Node {
  std::mutex mutex;
  std::map<int, int> contents;
  std::size_t capacity = 8;
  std::shared_ptr<Node> next;  // The one edge, whose edgeset is every key.
};

struct Helpers {
  struct View {
    std::unique_lock<std::mutex> lock;
    const Node* node;
  };
  static std::unique_lock<std::mutex> lock(Node& n) { return std::unique_lock(n.mutex); }

  // For search.
  static View visit(Node& n) { return {lock(n), &n}; }
  static std::optional<int> in_contents(const View& view, int key) {
    const auto copy = view.node->contents.find(key);
    return copy == view.node->contents.end() ? std::nullopt : std::optional(copy->second);
  }
  static Node* find_next(const View& view, int /*key*/) { return view.node->next.get(); }

  // For upsert.
  static bool add_contents(Node& root, int key, int value) {
    if (at_capacity(root)) return false;
    root.contents[key] = value;
    return true;
  }

  // For compact.
  static bool at_capacity(const Node& n) { return n.contents.size() >= n.capacity; }
  static std::shared_ptr<Node> choose_next(const Node& n) { return n.next; }
  static std::shared_ptr<Node> alloc_node() { return std::make_shared<Node>(); }
  static void insert_node(Node& n, const std::shared_ptr<Node>& m) {
    m->capacity = 4 * n.capacity;
    n.next = m;
  }
  static void merge_contents(Node& n, Node& m) {
    for (const auto& [key, value] : n.contents) m.contents[key] = value;
    n.contents.clear();
  }
};

int main() {
  Helpers helpers;
  const auto root = std::make_shared<Node>();
  std::atomic<bool> done = false;
  std::thread maintenance([&] {
    for (; !done; std::this_thread::yield()) mckv::multicopy::compact(helpers, root);
  });

  constexpr int keys = 300;
  int stale = 0;
  for (int i = 0; i < 2 * keys; ++i) mckv::multicopy::upsert(helpers, *root, i % keys, i);
  for (int key = 0; key < keys; ++key) {
    if (mckv::multicopy::search(helpers, *root, key) != keys + key) ++stale;
  }
  done = true;
  maintenance.join();

  for (const Node* n = root.get(); n != nullptr; n = n->next.get()) {
    std::cout << n->contents.size() << " copies in a node for " << n->capacity << '\n';
  }
  return stale == 0 ? 0 : 1;
}
