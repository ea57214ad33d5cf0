#include "record/range_tombstones.h"

#include <algorithm>
#include <set>

namespace mckv::detail {

void encode_range(Encoder& encoder, const Range& range) {
  encoder.text(*range.begin);
  // No range that holds a key ends at the empty one, so that can stand for no bound.
  encoder.text(range.end.value_or(""));
}

Range decode_range(Decoder& decoder) {
  Range range{decoder.bound(), decoder.bound()};
  if (range.end->empty()) range.end.reset();
  decoder.require(!range.empty());
  return range;
}

Timestamp RangeTombstones::Fragment::erased_at(Timestamp at) const {
  const auto found = std::lower_bound(timestamps.begin(), timestamps.end(), at, std::greater());
  return found == timestamps.end() ? 0 : *found;
}

RangeTombstones::RangeTombstones(const std::vector<RangeTombstone>& tombstones,
                                 const Stripes& stripes) {
  struct Bound {
    std::string_view key;
    bool opens;
    Timestamp timestamp;
  };
  std::vector<Bound> bounds;
  for (const auto& [keys, timestamp] : tombstones) {
    if (keys.empty()) continue;
    bounds.push_back({*keys.begin, true, timestamp});
    if (keys.end) bounds.push_back({*keys.end, false, timestamp});
  }
  std::sort(bounds.begin(), bounds.end(),
            [](const Bound& a, const Bound& b) { return a.key < b.key; });

  std::multiset<Timestamp, std::greater<>> open;
  for (auto bound = bounds.begin(); bound != bounds.end();) {
    Fragment fragment{{std::string(bound->key), std::nullopt}, {}};
    for (; bound != bounds.end() && bound->key == *fragment.keys.begin; ++bound) {
      if (bound->opens) {
        open.insert(bound->timestamp);
      } else {
        open.erase(open.find(bound->timestamp));
      }
    }
    if (bound != bounds.end()) fragment.keys.end = bound->key;
    for (auto kept = open.begin(); kept != open.end();
         kept = open.lower_bound(stripes.below(*kept))) {
      fragment.timestamps.push_back(*kept);
    }
    append(std::move(fragment));
  }
}

const RangeTombstones::Fragment* RangeTombstones::from(Start start) const {
  if (bounds_.size() != 0) {
    const std::size_t passed =
        (start.key ? bounds_.rank(*start.key, start.forward) : bounds_.size()) / 2;
    return passed == fragments_.size() ? nullptr : &fragments_[passed];
  }
  const auto found = std::partition_point(
      fragments_.begin(), fragments_.end(),
      [&](const Fragment& f) { return f.keys.end && !start.below(*f.keys.end); });
  return found == fragments_.end() ? nullptr : &*found;
}

Timestamp RangeTombstones::erased_at(std::string_view key, Timestamp at) const {
  if (bounds_.size() != 0 && bounds_.rank(key, true) % 2 == 0) return 0;
  const Fragment* fragment = from(Start::at(key));
  return fragment == nullptr || key_less(key, *fragment->keys.begin) ? 0 : fragment->erased_at(at);
}

Timestamp RangeTombstones::erased_at(Window& window, Timestamp at) const {
  if (empty()) return 0;
  const Fragment* fragment = from(window.start());
  if (fragment != fragments_.data()) {
    window.cut(*(fragment == nullptr ? fragments_.back() : fragment[-1]).keys.end);
  }
  const bool inside = fragment != nullptr && window.cut(*fragment->keys.begin, fragment->keys.end);
  return inside ? fragment->erased_at(at) : 0;
}

void RangeTombstones::append(const RangeTombstones& other, const Range& range,
                             Timestamp forgotten) {
  const Fragment* fragment = other.from(Start::at(range.begin ? *range.begin : std::string_view()));
  for (; fragment != nullptr && fragment <= &other.fragments_.back(); ++fragment) {
    Fragment part{fragment->keys.intersect(range), fragment->timestamps};
    if (part.keys.empty()) return;
    std::erase_if(part.timestamps, [&](Timestamp timestamp) { return timestamp <= forgotten; });
    append(std::move(part));
  }
}

void RangeTombstones::build_index() {
  KeyList bounds;
  for (const Fragment& fragment : fragments_) {
    bounds.add(*fragment.keys.begin);
    if (fragment.keys.end) bounds.add(*fragment.keys.end);
  }
  bounds_ = KeyIndex(std::move(bounds));
}

void RangeTombstones::append(Fragment fragment) {
  assert(bounds_.size() == 0);
  if (fragment.timestamps.empty()) return;
  if (!empty() && fragments_.back().keys.end == fragment.keys.begin &&
      fragments_.back().timestamps == fragment.timestamps) {
    fragments_.back().keys.end = std::move(fragment.keys.end);
  } else {
    fragments_.push_back(std::move(fragment));
  }
}

void RangeTombstones::collect(std::vector<RangeTombstone>& tombstones) const {
  for (const Fragment& fragment : fragments_) {
    for (const Timestamp timestamp : fragment.timestamps)
      tombstones.push_back({fragment.keys, timestamp});
  }
}

void RangeTombstones::encode(Encoder& encoder) const {
  encoder.number(fragments_.size());
  for (const Fragment& fragment : fragments_) {
    encode_range(encoder, fragment.keys);
    encoder.number(fragment.timestamps.size());
    for (const Timestamp timestamp : fragment.timestamps) encoder.number(timestamp);
  }
}

RangeTombstones RangeTombstones::decode(Decoder& decoder) {
  RangeTombstones decoded;
  for (std::size_t left = decoder.count(); left != 0; --left) {
    Fragment fragment{decode_range(decoder), std::vector<Timestamp>(decoder.count())};
    Timestamp newer = end_of_time;
    for (Timestamp& timestamp : fragment.timestamps) {
      newer = timestamp = decoder.number(newer - 1);
      decoder.require(timestamp != 0);
    }
    decoder.require(decoded.from(Start::at(*fragment.keys.begin)) == nullptr);
    decoded.append(std::move(fragment));
  }
  return decoded;
}

}  // namespace mckv::detail
