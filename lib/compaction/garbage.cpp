#include "compaction/garbage.h"

#include <algorithm>

#include "graph/lookahead.h"
#include "graph/search.h"

namespace mckv::detail {
namespace {

constexpr std::size_t store_samples = scheduled ? 4 : 256;
constexpr std::size_t place_samples = scheduled ? 2 : 32;

}  // namespace

GarbageSampler::GarbageSampler(Graph& graph) : graph_(graph), random_(graph.steps() << 32) {
  const Epochs::Guard guard(graph.epochs());
  std::size_t end_bytes = 0;
  for_each_node(graph.sealed(), [&](const NodePtr&, const NodeState& state, std::size_t) {
    if (state.memtables.empty()) states_.push_back(state.shared_from_this());
    for (const Buffer& buffer : state.buffers) {
      if (!buffer.tiers.empty()) places_.push_back({&buffer, end_bytes += buffer.weight_bytes()});
    }
  });
  if (graph.wall_clock().started()) present_ = graph.wall_clock().read();
  readers_ = graph.snapshots().readers(present_);
}

GarbageSampler::Tally GarbageSampler::tally() {
  return places_.empty() ? Tally() : sample(0, places_.back().end_bytes, store_samples);
}

std::vector<std::string> GarbageSampler::worst_paths(double fraction) {
  std::vector<std::pair<Tally, const Buffer*>> tallies;
  Tally left;
  std::size_t begin_bytes = 0;
  for (const auto& [buffer, end_bytes] : places_) {
    const Tally tally = sample(std::exchange(begin_bytes, end_bytes), end_bytes, place_samples);
    left.total += tally.total;
    left.dead += tally.dead;
    if (tally.dead > 0) tallies.emplace_back(tally, buffer);
  }
  std::stable_sort(tallies.begin(), tallies.end(), [](const auto& a, const auto& b) {
    return a.first.dead * b.first.total > b.first.dead * a.first.total;
  });
  std::vector<std::string> keys;
  for (const auto& [tally, buffer] : tallies) {
    if (left.dead < fraction * left.total) break;
    left.dead -= tally.dead;
    left.total -= tally.dead;
    keys.push_back(*buffer->keys.begin);
  }
  return keys;
}

GarbageSampler::Tally GarbageSampler::sample(std::size_t begin_bytes, std::size_t end_bytes,
                                             std::size_t samples) {
  const std::size_t size_bytes = end_bytes - begin_bytes;
  samples = std::min(samples, size_bytes / sizeof(RecordHeader));
  Tally tally{.total = static_cast<double>(size_bytes)};
  for (std::size_t i = 0; i < samples; ++i) {
    const std::size_t position = begin_bytes + i * size_bytes / samples +
                                 high_half(scramble(++random_)) % (size_bytes / samples);
    const auto place = std::partition_point(
        places_.begin(), places_.end(), [&](const Place& p) { return p.end_bytes <= position; });
    const std::size_t before_bytes = place == places_.begin() ? 0 : place[-1].end_bytes;
    try {
      const auto verdict = judge(place->buffer->sample(position - before_bytes));
      if (verdict != nullptr) tally.*verdict += tally.total / static_cast<double>(samples);
    } catch (const Error& error) {
      // Damage is for reads and for `check` to report. It is not garbage.
      if (error.code() != Code::corruption) throw;
    }
  }
  return tally;
}

double GarbageSampler::Tally::*GarbageSampler::judge(const Buffer::Sample& sample) {
  const Stripes& stripes = readers_->stripes;
  const bool erases = !has_value(sample.kind);
  // At most a tombstone is left of one that has expired.
  if (erases ? stripes.seen_by_all(sample.timestamp)
             : readers_->has_expired(sample.timestamp, sample.expires))
    return &Tally::dead;
  const Epochs::Guard guard(graph_.epochs());
  const HashedKey key(sample.key);
  const auto superseded = [&](const AsOf& as_of) {
    return search_prefetched(key, as_of).timestamp() != sample.timestamp;
  };
  look_ahead(*graph_.root(), key);
  if (sample.kind == Kind::tombstone && sample.timestamp <= readers_->watched_since &&
      !has_older_copy(key, sample.timestamp))
    return &Tally::dead;
  if (!superseded(AsOf::present(graph_)))
    return erases || present_.hides(sample.timestamp, sample.expires) ? &Tally::pinned : nullptr;
  const Timestamp stripe = stripes.top(sample.timestamp);
  if (superseded(AsOf::parts(graph_, 0, stripe))) return &Tally::dead;
  return superseded(AsOf::parts(graph_, std::min(stripe, graph_.now()), stripe)) ? &Tally::doomed
                                                                                 : &Tally::pinned;
}

bool GarbageSampler::has_older_copy(const HashedKey& key, Timestamp timestamp) {
  const Stripes& stripes = readers_->stripes;
  for (const Timestamp below = stripes.below(timestamp); timestamp > below;) {
    const Copy older = search_prefetched(key, AsOf::parts(graph_, 0, timestamp - 1));
    if (!older.live()) return !stripes.seen_by_all(older.timestamp());
    timestamp = older.timestamp();
  }
  return true;
}

}  // namespace mckv::detail
