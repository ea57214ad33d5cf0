#include "model/inspector.h"

#include <gtest/gtest.h>

#include <algorithm>

#include "graph/tier_cursor.h"
#include "record/keyspace_names.h"
#include "space/blob.h"

namespace mckv::test {
namespace {

/// A value too long for a record is known by its length, so that no step has to read it.
std::uint64_t fingerprint(std::string_view value) {
  return value.size() > detail::max_inline_bytes ? value.size() : detail::hash(value) | 1;
}

void add_tombstones(KeySpan keys, std::uint64_t timestamp, std::vector<KeyCopy>& copies) {
  for (std::size_t key = keys.begin; key < keys.end; ++key) copies.push_back({key, timestamp});
}

}  // namespace

void Inspector::will_upsert(const Range& keys, const std::optional<std::string>& value) {
  const std::lock_guard lock(mutex_);
  ++last_timestamp_;
  const KeySpan span = span_of(keys);
  for (std::size_t key = span.begin; key < span.end; ++key) {
    history_.of_key[key].push_back(
        {key, last_timestamp_, value ? fingerprint(*value) : KeyCopy::tombstone});
  }
}

void Inspector::will_upsert_elsewhere(std::size_t count) {
  const std::lock_guard lock(mutex_);
  last_timestamp_ += count;
}

void Inspector::upserts_returned() {
  const std::lock_guard lock(mutex_);
  history_.returned = last_timestamp_;
}

void Inspector::watch(detail::Graph* graph) {
  const std::lock_guard lock(mutex_);
  graph_ = graph;
  // The second invariant compares each step with the one before, and those of an open are not seen.
  checker_ = {};
}

void Inspector::check() {
  const std::lock_guard lock(mutex_);
  if (graph_ == nullptr) return;
  ++checks_;
  Picture picture{{}, graph_->now()};
  draw(*graph_->root(), picture);
  picture_ = std::move(picture);
  for (const auto& [invariant, where] : checker_.check(picture_, history_)) {
    ADD_FAILURE() << "invariant " << invariant << " is broken: " << where;
    graph_ = nullptr;
  }
}

std::size_t Inspector::number_of(std::string_view key) const {
  return static_cast<std::size_t>(std::ranges::lower_bound(keys_, key, std::less()) -
                                  keys_.begin());
}

KeySpan Inspector::span_of(const Range& range) const {
  return {range.begin ? number_of(*range.begin) : 0,
          range.end ? number_of(*range.end) : keys_.size()};
}

void Inspector::add(const detail::Record& record, std::vector<KeyCopy>& copies) const {
  using detail::Kind;
  if (is_range(record.kind())) {
    const Range keys = range_of(record.kind(), record.key(), record.value());
    return add_tombstones(span_of(detail::default_keys(keys)), record.timestamp(), copies);
  }
  if (!record.key().starts_with(detail::default_prefix)) return;
  const std::string_view key = record.key().substr(detail::default_prefix.size());
  KeyCopy copy{number_of(key), record.timestamp()};
  if (copy.key != keys_.size() && keys_[copy.key] != key) copy.key = keys_.size();
  if (record.expires() != detail::never) return copies.push_back(copy);
  if (record.kind() == Kind::value) copy.value = fingerprint(record.value());
  if (record.kind() == Kind::blob) copy.value = detail::BlobReference::size_of(record.value());
  copies.push_back(copy);
}

std::vector<KeyCopy> Inspector::copies_in(const detail::NodeState& state,
                                          detail::Timestamp clock) const {
  std::vector<KeyCopy> copies;
  // A search takes the newest copy of the first memtable or tier that has one.
  std::ptrdiff_t sorted = 0;
  const auto end_layer = [&] {
    const auto layer = copies.begin() + std::exchange(sorted, std::ssize(copies));
    std::sort(layer, copies.end(), [](const KeyCopy& a, const KeyCopy& b) {
      return a.key != b.key ? a.key < b.key : a.timestamp > b.timestamp;
    });
    std::inplace_merge(copies.begin(), layer, copies.end(),
                       [](const KeyCopy& a, const KeyCopy& b) { return a.key < b.key; });
  };
  for (const detail::MemtablePtr& memtable : state.memtables) {
    for (std::size_t i = 0; i < memtable->array.published(); ++i) {
      const detail::Record record = memtable->array[i].decoded();
      if (record.timestamp() <= clock) add(record, copies);
    }
    end_layer();
  }
  for (const detail::Buffer& buffer : state.buffers) {
    for (const detail::TierPtr& tier : buffer.tiers) {
      for (detail::TierCursor cursor(*tier, ""); cursor.record() != nullptr; cursor.next_copy()) {
        add(*cursor.record(), copies);
      }
      for (const auto& fragment : tier->ranges().fragments()) {
        for (const detail::Timestamp timestamp : fragment.timestamps) {
          add_tombstones(span_of(detail::default_keys(fragment.keys)), timestamp, copies);
        }
      }
      end_layer();
    }
  }
  return copies;
}

void Inspector::draw(const detail::Node& node, Picture& picture) {
  if (picture.nodes.contains(node.id())) return;
  const detail::NodeState& state = node.state();
  Picture::Node& drawn = picture.nodes[node.id()];
  // A state is immutable apart from its memtables, so most nodes are as they were last time.
  std::weak_ptr<const detail::NodeState>& last = drawn_states_[node.id()];
  const bool same =
      last.lock().get() == &state && state.memtables.empty() && picture_.nodes.contains(node.id());
  last = state.weak_from_this();
  if (same) {
    drawn = std::move(picture_.nodes[node.id()]);
  } else {
    drawn.copies = copies_in(state, picture.clock);
  }
  const auto follow = [&](const detail::Buffer& buffer) {
    if (!buffer.next) return;
    if (!same)
      drawn.edges.push_back(
          {buffer.next->id(), span_of(detail::default_keys(buffer.keys)), &buffer == &state.link});
    draw(*buffer.next, picture);
  };
  std::ranges::for_each(state.buffers, follow);
  follow(state.link);
}

}  // namespace mckv::test
