#include <algorithm>
#include <map>
#include <set>

#include "recovery/check.h"
#include "run/slice_reader.h"

namespace mckv::detail {
namespace {

/// Whether `tier` has a copy of any of `keys` that is no newer than `timestamp`. Damage in the
/// tier has a fault of its own, and counts as no copy.
bool has_copy_as_old(const Tier& tier, const Range& keys, Timestamp timestamp) {
  bool found = false;
  for (const auto& fragment : tier.ranges().fragments()) {
    found |= fragment.timestamps.back() <= timestamp && !fragment.keys.intersect(keys).empty();
  }
  for (const Slice& slice : tier.slices()) {
    if (slice.run().facts().oldest > timestamp) continue;
    is_sound([&] {
      const std::optional<Slice> part = slice.clip(keys);
      if (!part) return;
      SliceReader reader(*part);
      for (reader.move_to(part->begin()); !found && reader.record() != nullptr; reader.next())
        found = reader.record()->timestamp() <= timestamp;
    });
  }
  return found;
}

Timestamp oldest_in(const Tier& tier) {
  Timestamp oldest = end_of_time;
  for (const Slice& slice : tier.slices()) oldest = std::min(oldest, slice.run().facts().oldest);
  for (const auto& fragment : tier.ranges().fragments()) {
    oldest = std::min(oldest, fragment.timestamps.back());
  }
  return oldest;
}

class GraphCheck {
 public:
  GraphCheck(const Storage& storage, Timestamp flushed, Findings& findings, Meter& meter)
      : storage_(storage), flushed_(flushed), findings_(findings), meter_(meter) {}

  void check_indexes(const NodePtr& top) {
    std::vector<const Run*> in_order;
    for_each_node(top, [&](const NodePtr&, const NodeState& state, std::size_t) {
      ++findings_.report.nodes;
      for (const Buffer& buffer : state.buffers) {
        for (const TierPtr& tier : buffer.tiers) {
          for (const Slice& slice : tier->slices()) {
            const auto [known, added] = runs_.try_emplace(&slice.run(), KnownRun{slice.keys()});
            if (added) in_order.push_back(&slice.run());
            Range& keys = known->second.keys;
            keys = {std::min(keys.begin, slice.keys().begin), std::max(keys.end, slice.keys().end)};
          }
        }
      }
    });
    findings_.report.runs = runs_.size();
    std::set<const Dictionary*> dictionaries{nullptr};
    for (const Run* run : in_order) {
      if (dictionaries.insert(run->dictionary().get()).second)
        check_dictionary(*run->dictionary(), storage_, findings_);
      runs_[run].index_intact = check_index(*run, runs_[run].keys, findings_);
    }
  }

  void check_node(const Node& node) {
    for (const Buffer& buffer : node.state().buffers) {
      for (const TierPtr& tier : buffer.tiers) {
        for (const Slice& slice : tier->slices()) check_records(slice);
        for (const auto& fragment : tier->ranges().fragments()) check_fragment(fragment);
        tier->ranges().collect(findings_.erased);
        above_.push_back({tier.get(), oldest_in(*tier)});
      }
      for (const Buffer::Guided& guided : buffer.guides)
        check_guide(*guided.guide, buffer.keys, findings_);
      if (buffer.next) check_node(*buffer.next);
      above_.resize(above_.size() - buffer.tiers.size());
    }
  }

 private:
  struct KnownRun {
    Range keys;  ///< Those of all its slices.
    bool index_intact = false;
  };
  struct TierAbove {
    const Tier* tier = nullptr;
    Timestamp oldest = 0;
  };

  void check_records(const Slice& slice) {
    const char* misplaced =
        slice.run().facts().newest > flushed_ ? slice.chunks()[0].data : nullptr;
    check_slice(slice, runs_[&slice.run()].index_intact, findings_, meter_,
                [&](const Record& record, const char* place) {
                  for (const auto [tier, oldest] : above_) {
                    if (misplaced != nullptr || oldest > record.timestamp()) continue;
                    is_sound([&, upper = tier] {
                      if (upper->find(HashedKey(record.key()), record.timestamp(), scratch_))
                        misplaced = place;
                    });
                  }
                });
    if (misplaced != nullptr) report_disorder(misplaced, slice.keys());
  }

  void check_fragment(const RangeTombstones::Fragment& fragment) {
    const Timestamp timestamp = fragment.timestamps.front();
    if (timestamp > flushed_ || std::ranges::any_of(above_, [&](const TierAbove& above) {
          return above.oldest <= timestamp &&
                 has_copy_as_old(*above.tier, fragment.keys, timestamp);
        })) {
      report_disorder(catalog_anchor(storage_), fragment.keys);
    }
  }

  void report_disorder(const char* place, const Range& keys) {
    findings_.add_loss(
        storage_.locate(place), keys, end_of_time,
        "time ordering is broken: a copy is no older than one that a search meets first");
  }

  const Storage& storage_;
  Timestamp flushed_;
  Findings& findings_;
  Meter& meter_;
  std::map<const Run*, KnownRun> runs_;
  std::string scratch_;
  std::vector<TierAbove> above_;  // What a search has passed on its way here.
};

}  // namespace

void check_graph(const Storage& storage, const StoredGraph& graph, Findings& findings,
                 Meter& meter) {
  if (!graph.top) return;
  GraphCheck check(storage, graph.flushed, findings, meter);
  check.check_indexes(graph.top);
  check.check_node(*graph.top);
}

}  // namespace mckv::detail
