#include "graph/node.h"

#include <algorithm>

#include "run/slice_reader.h"

namespace mckv::detail {
namespace {

bool have_overlaps(const std::vector<TierPtr>& tiers) {
  std::vector<const Range*> ranges;
  for (const TierPtr& tier : tiers) {
    for (const Slice& slice : tier->slices()) {
      // Random keys overlap at once.
      if (!ranges.empty() && ranges[0]->begin < slice.keys().end &&
          slice.keys().begin < ranges[0]->end)
        return true;
      ranges.push_back(&slice.keys());
    }
  }
  std::ranges::sort(ranges, [](const Range* a, const Range* b) { return a->begin < b->begin; });
  return std::ranges::adjacent_find(ranges, [](const Range* a, const Range* b) {
           return b->begin < a->end;
         }) != ranges.end();
}

}  // namespace

Buffer::Sample Buffer::sample(std::size_t position, std::size_t value_bytes) const {
  auto tier = tiers.begin();
  for (; position >= (*tier)->weight_bytes(); ++tier) position -= (*tier)->weight_bytes();
  for (const Slice& slice : (*tier)->slices()) {
    if (position < slice.raw_bytes() + slice.blob_bytes()) {
      SliceReader reader(slice);
      reader.move_to(slice.position_holding(position));
      const Record& record = *reader.record();
      Sample sample{std::string(record.key()), record.timestamp(), record.kind(), record.expires()};
      sample.tier = static_cast<std::size_t>(tier - tiers.begin());
      if (value_bytes != 0 && !slice.run().is_packed())
        sample.loose_value = glimpse(record, slice.run().storage()).substr(0, value_bytes);
      return sample;
    }
    position -= slice.raw_bytes() + slice.blob_bytes();
  }
  const auto& fragment = (*tier)->ranges().fragments()[position / Tier::fragment_weight_bytes];
  return {*fragment.keys.begin, fragment.timestamps.back(), Kind::range};
}

std::size_t Buffer::loose_tiers() const {
  const auto packed = std::ranges::find_if(tiers, [](const TierPtr& tier) {
    return std::ranges::any_of(tier->slices(),
                               [](const Slice& slice) { return slice.run().is_packed(); });
  });
  return static_cast<std::size_t>(packed - tiers.begin());
}

Buffer Buffer::clip(const Range& range) const {
  Buffer part{{}, next, keys.intersect(range), calm_at};
  part.receive(*this);
  return part;
}

void Buffer::receive(const Buffer& newer) {
  std::vector<TierPtr> parts = newer.tiers;
  if (keys.intersect(newer.keys) == newer.keys) {
    guides.insert(guides.begin(), newer.guides.begin(), newer.guides.end());
  } else {
    for (TierPtr& part : parts) part = part->clip(keys);
    std::erase(parts, nullptr);
  }
  tiers.insert(tiers.begin(), parts.begin(), parts.end());
}

void Buffer::add_guide(GuidePtr guide) {
  assert(guide->place_among(tiers) < tiers.size());
  std::erase_if(guides, [&](const Guided& other) {
    return std::ranges::find_first_of(other.guide->tiers(), guide->tiers()) !=
           other.guide->tiers().end();
  });
  guides.push_back({std::move(guide)});
}

bool NodeState::vacant() const {
  return std::all_of(buffers.begin(), buffers.end(),
                     [](const Buffer& buffer) { return buffer.tiers.empty() && !buffer.next; });
}

void NodeState::summarize() {
  KeyList keys;
  for (std::size_t i = 1; i < buffers.size(); ++i) keys.add(*buffers[i].keys.begin);
  if (link.next) keys.add(*link.keys.begin);
  bounds = KeyIndex(std::move(keys));

  std::vector<const Run*> all;
  for (Buffer& buffer : buffers) {
    for (Buffer::Guided& guided : buffer.guides)
      guided.first = guided.guide->place_among(buffer.tiers);
    std::erase_if(buffer.guides, [&](const Buffer::Guided& guided) {
      return guided.first == buffer.tiers.size();
    });
    std::ranges::sort(buffer.guides, {}, &Buffer::Guided::first);
    buffer.weight_bytes = buffer.mean_record_bytes = 0;
    buffer.oldest = end_of_time;
    buffer.has_overlaps = have_overlaps(buffer.tiers);
    for (const TierPtr& tier : buffer.tiers) {
      buffer.weight_bytes += tier->weight_bytes();
      for (const auto& fragment : tier->ranges().fragments())
        buffer.oldest = std::min(buffer.oldest, fragment.timestamps.back());
      for (const Slice& slice : tier->slices()) {
        const RunFacts& facts = all.emplace_back(&slice.run())->facts();
        buffer.oldest = std::min(buffer.oldest, facts.oldest);
        buffer.mean_record_bytes = facts.record_bytes / std::max<std::size_t>(facts.records, 1);
      }
    }
  }
  expires =
      std::ranges::any_of(all, [](const Run* run) { return run->facts().first_expiry != never; });
  std::sort(all.begin(), all.end(), std::less());
  runs = static_cast<std::size_t>(std::unique(all.begin(), all.end()) - all.begin());
}

Node::Node(std::uint64_t id, NodeState state) : id_(id) {
  state.summarize();
  owner_ = std::make_shared<const NodeState>(std::move(state));
  state_ = owner_.get();
}

StatePtr Node::publish(StatePtr state) noexcept {
  schedule_point("publish");
  MCKV_TRACE(const trace::Indivisible indivisible);
  MCKV_TRACE(trace::published(*this));
  state_ = state.get();
  read_cost = 0;
  return std::exchange(owner_, std::move(state));
}

}  // namespace mckv::detail
