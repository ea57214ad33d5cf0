// Calls the template with helpers that lack the one named by LACKS_*. With none named it compiles.
#include <mckv/multicopy.h>

namespace {

struct Node {};

struct Helpers {
  static int visit(Node& /*n*/) { return 0; }
  static int lock(Node& /*n*/) { return 0; }
  static int* in_contents(int /*view*/, int /*key*/) { return nullptr; }
  static bool at_capacity(Node& /*n*/) { return false; }
  static Node* choose_next(Node& /*n*/) { return nullptr; }
  static Node* alloc_node() { return nullptr; }
  static void insert_node(Node& /*n*/, Node* /*m*/) {}
#ifndef LACKS_find_next
  static Node* find_next(int /*view*/, int /*key*/) { return nullptr; }
#endif
#ifndef LACKS_add_contents
  static bool add_contents(Node& /*root*/, int /*key*/) { return true; }
#endif
#ifndef LACKS_merge_contents
  static void merge_contents(Node& /*n*/, Node& /*m*/) {}
#endif
};

}  // namespace

int main() {
  Helpers helpers;
  Node root;
  mckv::multicopy::search(helpers, root, 1);
  mckv::multicopy::upsert(helpers, root, 1);
  mckv::multicopy::compact(helpers, &root);
}
