#include "model/invariants.h"

#include <algorithm>

#include "base/error.h"

namespace mckv::test {
namespace {

constexpr KeyCopy no_copy{};

KeySpan common(KeySpan a, KeySpan b) {
  return {std::max(a.begin, b.begin), std::min(a.end, b.end)};
}

/// A node of a picture, with its contents-in-reach and its inset worked out.
struct Place {
  [[nodiscard]] const KeyCopy& in_reach(std::size_t key) const {
    return span.contains(key) ? *reach[key - span.begin] : no_copy;
  }
  [[nodiscard]] bool in_inset(std::size_t key) const {
    for (const KeySpan& path : inset) {
      if (path.contains(key)) return true;
    }
    return false;
  }

  std::uint64_t id = 0;
  const Picture::Node* node = nullptr;
  std::vector<Place*> successors;  ///< One for each edge.
  KeySpan span{SIZE_MAX, 0};       ///< Covers its copies and its edgesets.
  std::vector<const KeyCopy*> reach;
  std::vector<KeySpan> inset;  ///< One span for each path from the root.
};

class Inspection {
 public:
  Inspection(const Picture& picture, const UpsertHistory& history)
      : picture_(picture), history_(history) {
    flow_into(place_of(0), {0, history.of_key.size()});
  }

  Place& place_of(std::uint64_t id) {
    Place& place = places_[id];
    if (place.node != nullptr) return place;
    place.id = id;
    place.node = &picture_.nodes.at(id);
    const auto& copies = place.node->copies;
    const auto& edges = place.node->edges;
    KeySpan& span = place.span;
    if (!copies.empty()) span = {copies.front().key, copies.back().key + 1};
    for (const Picture::Edge& edge : edges) {
      span = {std::min(span.begin, edge.edgeset.begin), std::max(span.end, edge.edgeset.end)};
    }
    place.reach.assign(span.end - std::min(span.begin, span.end), &no_copy);
    for (const Picture::Edge& edge : edges) {
      const Place& next = *place.successors.emplace_back(&place_of(edge.to));
      for (std::size_t key = edge.edgeset.begin; key < edge.edgeset.end; ++key) {
        place.reach[key - span.begin] = &next.in_reach(key);
      }
    }
    for (std::size_t i = copies.size(); i-- > 0;) {
      place.reach[copies[i].key - span.begin] = &copies[i];
    }
    return place;
  }

  void check_root() {
    const Place& root = place_of(0);
    for (std::size_t key = 0; key < history_.of_key.size(); ++key) {
      const auto& upserts = history_.of_key[key];
      const auto end = std::ranges::upper_bound(upserts, picture_.clock, {}, &KeyCopy::timestamp);
      const KeyCopy newest = end == upserts.begin() ? no_copy : *(end - 1);
      const KeyCopy& found = root.in_reach(key);
      require(found == newest || (found.timestamp == 0 && newest.value == KeyCopy::tombstone), 1, 0,
              {key, newest.timestamp}, "is the newest, and is not what is in reach");
    }
    require(history_.returned <= picture_.clock, 4, 0, {0, history_.returned},
            "has been upserted, and is ahead of the clock");
  }

  void check_growth(const Place& place, const std::vector<KeyCopy>& before) {
    for (const KeyCopy& old : before) {
      const std::uint64_t now = place.in_reach(old.key).timestamp;
      require(now >= old.timestamp || (now == 0 && old.value == KeyCopy::tombstone), 2, place.id,
              old, "was in reach, and nothing as new is now");
    }
  }

  void check_copies(const Place& place) {
    const KeyCopy* above = nullptr;
    for (const KeyCopy& copy : place.node->copies) {
      require(was_upserted(copy), 3, place.id, copy, "was never upserted");
      require(above == nullptr || above->key != copy.key || above->timestamp >= copy.timestamp, 5,
              place.id, copy, "lies behind an older copy");
      require(place.in_inset(copy.key), 6, place.id, copy, "is outside the inset");
      above = &copy;
    }
  }

  void check_edge(const Place& place, const Picture::Edge& edge, const Place& next) {
    const auto& copies = place.node->copies;
    for (auto copy = std::ranges::lower_bound(copies, edge.edgeset.begin, {}, &KeyCopy::key);
         copy != copies.end() && copy->key < edge.edgeset.end; ++copy) {
      require(next.in_reach(copy->key).timestamp <= copy->timestamp, 5, place.id, *copy,
              "lies above a newer copy");
    }
    for (std::size_t key = edge.edgeset.begin; key < edge.edgeset.end && !edge.link; ++key) {
      require(place.in_inset(key) || place.in_reach(key).timestamp == 0, 6, place.id,
              place.in_reach(key), "is in reach, and outside the inset");
    }
  }

  InvariantChecker::Violations violations;

 private:
  void flow_into(Place& place, KeySpan keys) {
    if (keys.begin >= keys.end) return;
    for (const KeySpan& earlier : place.inset) {
      const KeySpan both = common(earlier, keys);
      require(both.begin >= both.end, 7, place.id, {both.begin}, "arrives by two paths");
    }
    place.inset.push_back(keys);
    for (std::size_t i = 0; i < place.successors.size(); ++i) {
      flow_into(*place.successors[i], common(keys, place.node->edges[i].edgeset));
    }
  }

  [[nodiscard]] bool was_upserted(const KeyCopy& copy) const {
    if (copy.key >= history_.of_key.size() || copy.timestamp > picture_.clock) return false;
    const auto& upserts = history_.of_key[copy.key];
    const auto found = std::ranges::lower_bound(upserts, copy.timestamp, {}, &KeyCopy::timestamp);
    return found != upserts.end() && *found == copy;
  }

  void require(bool holds, int invariant, std::uint64_t id, const KeyCopy& copy, const char* what) {
    if (!holds) report(invariant, id, copy, what);
  }
  [[gnu::cold]] void report(int invariant, std::uint64_t id, const KeyCopy& copy,
                            const char* what) {
    violations.try_emplace(invariant, detail::concat("at node ", id, ", key ", copy.key,
                                                     " of time ", copy.timestamp, " ", what));
  }

  const Picture& picture_;
  const UpsertHistory& history_;
  std::map<std::uint64_t, Place> places_;
};

}  // namespace

InvariantChecker::Violations InvariantChecker::check(const Picture& picture,
                                                     const UpsertHistory& history) {
  Inspection inspection(picture, history);
  inspection.check_root();
  std::erase_if(last_in_reach_,
                [&](const auto& entry) { return !picture.nodes.contains(entry.first); });
  for (const auto& [id, node] : picture.nodes) {
    const Place& place = inspection.place_of(id);
    std::vector<KeyCopy>& last = last_in_reach_[id];
    inspection.check_growth(place, last);
    inspection.check_copies(place);
    for (std::size_t i = 0; i < node.edges.size(); ++i) {
      inspection.check_edge(place, node.edges[i], *place.successors[i]);
    }
    last.clear();
    for (const KeyCopy* copy : place.reach) {
      if (copy != &no_copy && place.in_inset(copy->key)) last.push_back(*copy);
    }
  }
  return std::move(inspection.violations);
}

}  // namespace mckv::test
