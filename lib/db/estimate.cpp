// Nobody counts the live keys, since writers never look for the copies that they supersede. So an
// estimate picks copies evenly from all that are stored in the range, and searches for each key. A
// copy that turns out to be the live one stands for all that were passed over to reach it.
#include <cmath>

#include "base/strides.h"
#include "db/store.h"

namespace mckv {
namespace detail {
namespace {

/// Of the memtables together, again of the runs' records, and again of their blobs.
constexpr std::size_t estimate_samples = 1024;
/// Memtables are sampled by count, so a few large values could be missed. More copies are looked at
/// for those, which takes no search unless one is found.
constexpr std::size_t large_value_bytes = 4 * kib;
constexpr std::size_t looks_for_large_values = 16 * estimate_samples;

/// Use it within one epoch.
class Estimator {
 public:
  Estimator(Store& store, const Instant& instant) : store_(store), instant_(instant) {}

  Estimate of(const Range& stored) {
    gather(instant_.root(), stored);
    for (const bool large : {false, true}) sample_memtables(large);
    sample_groups();
    sample_blobs();
    return {static_cast<std::uint64_t>(std::llround(keys_)),
            static_cast<std::uint64_t>(std::llround(bytes_))};
  }

 private:
  struct Stretch {
    std::shared_ptr<const Segment> keys;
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

  void sample_memtables(bool large) {
    std::size_t total = 0;
    for (const Stretch& segment : segments_) total += segment.end - segment.begin;
    Strides strides(total, large ? looks_for_large_values : estimate_samples);
    for (const Stretch& segment : segments_) {
      strides.pass(segment.end - segment.begin, [&](std::size_t i) {
        const auto copy = (*segment.keys)[segment.begin + i];
        if ((value_bytes(copy) >= large_value_bytes) != large) return;
        const Record live = find(copy.key());
        // A segment has only its newest copy of a key, which may be too new for the instant.
        if (live && segment.keys->oldest <= live.timestamp() &&
            live.timestamp() <= copy.timestamp())
          count(live, strides.stride());
      });
    }
  }

  void for_each_slice(const auto& visit) const {
    for (const Buffer& buffer : buffers_) {
      for (const TierPtr& tier : buffer.tiers) std::ranges::for_each(tier->slices(), visit);
    }
  }

  /// A slice's size counts only a byte for each record of a group that it ends within. This much
  /// more gives those records a fair chance of being picked.
  static std::size_t padding_bytes(const Slice& slice) {
    return index_in_group(slice.end()) != 0 ? max_group_bytes : 0;
  }

  void sample_groups() {
    std::size_t total_bytes = 0;
    for_each_slice(
        [&](const Slice& slice) { total_bytes += slice.record_bytes() + padding_bytes(slice); });
    Strides strides(total_bytes, estimate_samples);
    for_each_slice([&](const Slice& slice) {
      strides.pass(slice.record_bytes() + padding_bytes(slice), [&](std::size_t byte) {
        const Position position =
            byte < slice.record_bytes()
                ? slice.position_holding(scale(byte, slice.raw_bytes(), slice.record_bytes()))
                : slice.end() - 1;
        sample_group(slice, group_of(position), strides.stride());
      });
    });
  }

  /// A group is picked by its size, and one of its records stands for them all.
  void sample_group(const Slice& slice, Address address, double stride_bytes) {
    slice.read(address, group_);
    const bool is_cut = address == group_of(slice.end());
    const std::size_t begin =
        address == group_of(slice.begin()) ? index_in_group(slice.begin()) : 0;
    const std::size_t end = is_cut ? index_in_group(slice.end()) : group_.records().size();
    if (begin >= end || end > group_.records().size()) slice.fail_damaged(address);
    const std::size_t size_bytes =
        (is_cut ? end + padding_bytes(slice) : group_.size_bytes()) - begin;
    const Record& copy = group_.records()[begin + high_half(scramble(++picks_)) % (end - begin)];
    if (copy.kind() == Kind::blob) return;
    count_if_live(
        copy, stride_bytes * static_cast<double>(end - begin) / static_cast<double>(size_bytes));
  }

  /// Apart from the other records, which would otherwise seldom be picked.
  void sample_blobs() {
    std::size_t total_bytes = 0;
    for_each_slice([&](const Slice& slice) { total_bytes += slice.blob_bytes(); });
    Strides strides(total_bytes, estimate_samples);
    for_each_slice([&](const Slice& slice) {
      for (const HeldBlob& blob : slice.blobs()) {
        std::size_t picks = 0;
        strides.pass(blob.pages->size_bytes(), [&](std::size_t /*byte*/) { ++picks; });
        if (picks == 0) continue;
        slice.read(blob.position, group_);
        count_if_live(group_.records().front(), strides.stride() * static_cast<double>(picks) /
                                                    static_cast<double>(blob.pages->size_bytes()));
      }
    });
  }

  void count_if_live(const Record& copy, double times) {
    const Record live = find(copy.key());
    if (live && live.timestamp() == copy.timestamp()) count(live, times);
  }
  Record find(std::string_view key) {
    return store_.find_live(HashedKey(key), &instant_, scratch_);
  }
  static std::size_t value_bytes(const auto& copy) {
    return copy.kind() == Kind::blob ? BlobReference::size_of(copy.value()) : copy.value().size();
  }
  void count(const Record& live, double times) {
    keys_ += times;
    bytes_ += times * static_cast<double>(live.key().size() - store_.prefix().bytes().size() +
                                          value_bytes(live));
  }

  Store& store_;
  const Instant& instant_;
  std::vector<Stretch> segments_;
  std::vector<Buffer> buffers_;
  Group group_;
  std::string scratch_;
  std::uint64_t picks_ = 0;
  double keys_ = 0;
  double bytes_ = 0;
};

}  // namespace
}  // namespace detail

Result<Estimate> Reader::estimate(const Range& range) const noexcept {
  return detail::guarded([&]() -> Result<Estimate> {
    detail::Store& store = detail::Store::of(store_);
    std::optional<detail::Instant> now;
    const detail::Instant& instant = store.instant_or_present(instant_.get(), now);
    const detail::Reading reading(store);
    if (range.empty()) return Estimate();
    return detail::Estimator(store, instant).of(store.prefix().stored(range));
  });
}

}  // namespace mckv
