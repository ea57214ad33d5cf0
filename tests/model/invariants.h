// The seven invariants of "Verifying Concurrent Multicopy Search Structures", over a picture of a
// structure and its upsert history H. Where a store must depart from the paper, that follows a ";".
//
//  1. The root's contents-in-reach are the newest copies in H; an erased key may have no copy.
//  2. A node's contents-in-reach only get newer; but a tombstone may vanish, and nothing is claimed
//     of a key that was already outside the node's inset.
//  3. Every copy is in H.
//  4. The clock has passed every upsert that has returned.
//  5. A node's copies are no older than its successor's contents-in-reach; nor than its own later
//     copies, since it may have several.
//  6. A node's contents-in-reach lie in its inset; apart from what it reaches by a link.
//  7. No key reaches a node by two paths.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace mckv::test {

/// Keys are numbered in order from 0, and values are stood for by numbers.
struct KeyCopy {
  static constexpr std::uint64_t tombstone = 0;

  std::size_t key = 0;
  std::uint64_t timestamp = 0;  ///< 0 is no copy.
  std::uint64_t value = tombstone;

  friend bool operator==(const KeyCopy&, const KeyCopy&) = default;
};

struct KeySpan {
  std::size_t begin = 0;
  std::size_t end = 0;

  [[nodiscard]] bool contains(std::size_t key) const { return begin <= key && key < end; }
};

struct Picture {
  struct Edge {
    std::uint64_t to = 0;
    KeySpan edgeset;
    bool link = false;
  };
  struct Node {
    std::vector<KeyCopy> copies;  ///< By key, and then in the order that a search meets them.
    std::vector<Edge> edges{};
  };

  std::map<std::uint64_t, Node> nodes;  ///< The root is 0. There is no cycle.
  std::uint64_t clock = 0;              ///< The timestamp of the newest upsert that is visible.
};

/// An upsert is recorded before it is made, and is in H once the clock has reached it.
struct UpsertHistory {
  std::vector<std::vector<KeyCopy>> of_key;  ///< Oldest first.
  std::uint64_t returned = 0;                ///< The newest timestamp of an upsert that has.
};

/// Checks the pictures of one structure, in the order of time.
class InvariantChecker {
 public:
  /// For each invariant that is broken, by number, one place where it is.
  using Violations = std::map<int, std::string>;

  Violations check(const Picture& picture, const UpsertHistory& history);

 private:
  std::map<std::uint64_t, std::vector<KeyCopy>> last_in_reach_;  // Of the keys in each inset.
};

}  // namespace mckv::test
