#include "compaction/garbage.h"

#include <algorithm>

#include "base/strides.h"
#include "graph/change_scan.h"
#include "graph/compression_settings.h"
#include "graph/lookahead.h"
#include "graph/search.h"

namespace mckv::detail {
namespace {

/// So much of a loose key, and of its value, shows whether they would shrink.
constexpr std::size_t glimpse_bytes = 512;

/// Whether a merge may have to keep a copy of `key` that is older than `timestamp`.
bool has_older_copy(Graph& graph, const Stripes& stripes, const HashedKey& key,
                    Timestamp timestamp) {
  std::string scratch;
  for (const Timestamp below = stripes.below(timestamp); timestamp > below;) {
    const Copy older = search_prefetched(key, AsOf::parts(graph, 0, timestamp - 1), scratch);
    if (!older.live()) return !stripes.seen_by_all(older.timestamp());
    timestamp = older.timestamp();
  }
  return true;
}

/// Call within an epoch.
Garbage::Verdict judge(Graph& graph, const Readers& readers, const Moment& present,
                       const Buffer::Sample& sample) {
  const Stripes& stripes = readers.stripes;
  const bool erases = !has_value(sample.kind);
  // At most a tombstone is left of one that has expired.
  if (erases ? stripes.seen_by_all(sample.timestamp) && sample.timestamp <= readers.fed_until
             : readers.has_expired(sample.timestamp, sample.expires))
    return Garbage::dead;
  const HashedKey key(sample.key);
  std::string scratch;
  const auto superseded = [&](const AsOf& as_of) {
    return search_prefetched(key, as_of, scratch).timestamp() != sample.timestamp;
  };
  look_ahead(*graph.root(), key);
  if (sample.kind == Kind::tombstone && !readers.may_ask_of(sample.timestamp) &&
      !has_older_copy(graph, stripes, key, sample.timestamp))
    return Garbage::dead;
  if (!superseded(AsOf::present(graph))) {
    return erases || present.hides(sample.timestamp, sample.expires) ? Garbage::pinned
                                                                     : Garbage::live;
  }
  const Timestamp stripe = stripes.top(sample.timestamp);
  if (superseded(AsOf::parts(graph, 0, stripe))) return Garbage::dead;
  return superseded(AsOf::parts(graph, std::min(stripe, graph.now()), stripe)) ? Garbage::doomed
                                                                               : Garbage::pinned;
}

}  // namespace

Garbage::Garbage(Graph& graph, std::size_t samples, std::uint64_t round) : samples_(samples) {
  std::vector<StatePtr> states;
  std::size_t size_bytes = 0;
  std::size_t merged_bytes = 0;
  graph.for_each_stored([&](const NodePtr&, const NodeState& state) {
    states.push_back(state.shared_from_this());
    for (const Buffer& buffer : state.buffers) {
      size_bytes += buffer.weight_bytes;
      if (buffer.next) continue;
      ++bottoms_;
      if (!buffer.tiers.empty()) merged_bytes += buffer.tiers.back()->weight_bytes();
    }
  });
  total_bytes_ = static_cast<double>(size_bytes);
  unmerged_bytes_ = size_bytes - merged_bytes;
  const Moment present = graph.wall_clock().started() ? graph.wall_clock().read() : Moment();
  Readers readers = graph.snapshots().readers(present);
  readers.fed_until = fed_until(graph);

  std::optional<CompressionSettings> settings;
  is_sound([&] { settings.emplace(graph); });
  std::string loose_records;
  const auto take = [&](const Buffer& from, std::size_t position) {
    const Buffer::Sample sample =
        from.sample(position, settings && settings->has_any() ? glimpse_bytes : 0);
    const Epochs::Guard guard(graph.epochs());
    const Verdict verdict = judge(graph, readers, present, sample);
    const Buffer* bottom = nullptr;
    walk_path(*graph.sealed(), Start::at(sample.key), [&](const NodeState&, const Buffer& buffer) {
      bottom = &buffer;
      return true;
    });
    Path& path = paths_[*bottom->keys.begin];
    ++path.samples;
    path.dead += verdict == dead ? 1 : 0;
    if (verdict != dead && sample.loose_value && settings->is_compressed(Prefix::of(sample.key))) {
      ++path.loose;
      path.has_buried |= sample.tier >= from.loose_tiers();
      ++loose_;
      loose_records.append(sample.key, 0, glimpse_bytes).append(*sample.loose_value);
    }
    ++counts_.at(verdict);
    if (verdict == live && sample.expires != never) expiries_.push_back(sample.expires);
  };
  Strides strides(size_bytes, samples, scramble(graph.now() ^ graph.steps() << 32) + (round << 32));
  for (const StatePtr& state : states) {
    for (const Buffer& buffer : state->buffers) {
      strides.pass(buffer.weight_bytes, [&](std::size_t position) {
        ++taken_;
        // Damage is for reads and for `check` to report. It is not garbage.
        if (!is_sound([&] { take(buffer, position); })) ++counts_[live];
      });
    }
  }
  std::ranges::sort(expiries_);
  // No merge is spent on records that would not shrink.
  if (loose_ != 0 && !is_worth_packing(loose_records.size(), Packer().pack(loose_records).size())) {
    loose_ = 0;
    for (auto& [key, path] : paths_) path.loose = 0;
  }
}

void Garbage::add(const Garbage& other) {
  for (const auto& [key, more] : other.paths_) {
    Path& path = paths_[key];
    path = {path.samples + more.samples, path.dead + more.dead, path.loose + more.loose,
            path.has_buried || more.has_buried};
  }
  const auto added =
      expiries_.insert(expiries_.end(), other.expiries_.begin(), other.expiries_.end());
  std::ranges::inplace_merge(expiries_, added);
  std::ranges::transform(counts_, other.counts_, counts_.begin(), std::plus());
  samples_ += other.samples_;
  loose_ += other.loose_;
  taken_ += other.taken_;
  total_bytes_ = other.total_bytes_;
  worst_.reset();
}

void Garbage::forget(const Range& keys) {
  for (auto path = paths_.lower_bound(*keys.begin);
       path != paths_.end() && keys.contains(path->first); path = paths_.erase(path)) {
    counts_[dead] -= path->second.dead;
    loose_ -= path->second.loose;
  }
}

double Garbage::bytes_expired_by(WallTime time) const {
  return bytes_of(
      first_not(0, expiries_.size(), [&](std::size_t i) { return expiries_[i] <= time; }));
}

std::optional<std::pair<std::string, Reason>> Garbage::take_worst() {
  if (!worst_) {
    worst_.emplace();
    for (const auto& [key, path] : paths_) {
      if (const std::size_t wasted = path.dead + path.loose; wasted != 0)
        worst_->emplace_back(bytes_of(wasted) / bytes_of(path.samples), key);
    }
    std::ranges::sort(*worst_);
  }
  for (; !worst_->empty(); worst_->pop_back()) {
    const auto path = paths_.find(worst_->back().second);
    if (path == paths_.end()) continue;
    const Finally pop([this] { worst_->pop_back(); });
    const bool is_loose = path->second.loose > path->second.dead && !path->second.has_buried;
    return std::pair(std::move(worst_->back().second), is_loose ? Reason::loose : Reason::garbage);
  }
  return std::nullopt;
}

}  // namespace mckv::detail
