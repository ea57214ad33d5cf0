// Nobody counts the live keys, since writers never look for the copies that they supersede. So an
// estimate picks copies evenly from all that are stored in the range, and searches for each key. A
// copy that turns out to be the live one stands for all that were passed over to reach it.
#include <cmath>

#include "db/store.h"

namespace mckv {
namespace detail {
namespace {

/// Of the memtables together, and again of the runs.
constexpr std::size_t estimate_samples = 1024;

/// Picks positions in things laid end to end: one at random in each stride.
class Strides {
 public:
  explicit Strides(std::size_t total)
      : stride_(std::max<std::size_t>(1, (total + estimate_samples - 1) / estimate_samples)) {}

  [[nodiscard]] double stride() const { return static_cast<double>(stride_); }
  /// Calls `visit(position)` for those in the next thing, which is `size` long.
  template <class Visit>
  void pass(std::size_t size, const Visit& visit) {
    for (; position() < passed_ + size; ++taken_) visit(position() - passed_);
    passed_ += size;
  }

 private:
  [[nodiscard]] std::size_t position() const {
    return taken_ * stride_ + high_half(scramble(taken_ + 1)) % stride_;
  }

  std::size_t stride_;
  std::size_t taken_ = 0;
  std::size_t passed_ = 0;
};

/// Use it within one epoch.
class Estimator {
 public:
  Estimator(Store& store, const Instant& instant) : store_(store), instant_(instant) {}

  Estimate of(const Range& stored) {
    gather(*store_.graph().root(), stored);
    sample_memtables();
    sample_runs();
    return {static_cast<std::uint64_t>(std::llround(keys_)),
            static_cast<std::uint64_t>(std::llround(bytes_))};
  }

 private:
  struct Segment {
    std::shared_ptr<const SortedKeys> keys;
    std::size_t begin;
    std::size_t end;
  };

  void gather(const Node& node, const Range& keys) {
    const NodeState& state = node.state();
    for (const MemtablePtr& memtable : state.memtables) {
      const auto segments = memtable->view.segments();
      if (!segments) continue;
      for (const auto& segment : *segments)
        segments_.push_back({segment, segment->rank(*keys.begin), segment->rank(*keys.end)});
    }
    for (const Buffer& buffer : state.buffers) gather(buffer, keys);
    if (state.link.next) gather(state.link, keys);
  }
  void gather(const Buffer& buffer, const Range& keys) {
    const Range part = buffer.keys.intersect(keys);
    if (part.empty()) return;
    if (!buffer.tiers.empty()) buffers_.push_back(buffer.clip(part));
    if (buffer.next) gather(*buffer.next, part);
  }

  void sample_memtables() {
    std::size_t total = 0;
    for (const Segment& segment : segments_) total += segment.end - segment.begin;
    Strides strides(total);
    for (const Segment& segment : segments_) {
      strides.pass(segment.end - segment.begin, [&](std::size_t i) {
        const auto copy = (*segment.keys)[segment.begin + i];
        const Record live = find(copy.key());
        // A segment has only its newest copy of a key, which may be too new for the instant.
        const AppendArray& array = segment.keys->array();
        if (live && array[segment.keys->begin()].timestamp() <= live.timestamp() &&
            live.timestamp() <= copy.timestamp())
          count(live, strides.stride());
      });
    }
  }

  void sample_runs() {
    std::size_t total_bytes = 0;
    for (const Buffer& buffer : buffers_) total_bytes += buffer.weight_bytes();
    Strides strides(total_bytes);
    for (const Buffer& buffer : buffers_) {
      strides.pass(buffer.weight_bytes(), [&](std::size_t position) {
        const auto copy = buffer.sample(position);
        const Record live = find(copy.key);
        if (!live || live.timestamp() != copy.timestamp) return;
        const std::size_t size_bytes = record_bytes(live.key().size(), value_bytes(live));
        count(live, strides.stride() / static_cast<double>(size_bytes));
      });
    }
  }

  Record find(std::string_view key) { return store_.find_live(HashedKey(key), &instant_); }
  static std::size_t value_bytes(const Record& live) {
    return live.kind() == Kind::blob ? BlobReference::size_of(live.value()) : live.value().size();
  }
  void count(const Record& live, double times) {
    keys_ += times;
    bytes_ += times * static_cast<double>(live.key().size() - store_.prefix().bytes().size() +
                                          value_bytes(live));
  }

  Store& store_;
  const Instant& instant_;
  std::vector<Segment> segments_;
  std::vector<Buffer> buffers_;
  double keys_ = 0;
  double bytes_ = 0;
};

}  // namespace
}  // namespace detail

Result<Estimate> Reader::estimate(const Range& range) const noexcept {
  return detail::guarded([&]() -> Result<Estimate> {
    detail::Store& store = detail::Store::of(store_);
    std::optional<detail::Instant> now;
    const detail::Instant& instant = instant_ ? *instant_ : store.whole().take_instant(now);
    if (now) store.require_present();
    const detail::Reading reading(store);
    if (range.empty()) return Estimate();
    return detail::Estimator(store, instant).of(store.prefix().stored(range));
  });
}

}  // namespace mckv
