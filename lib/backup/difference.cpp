#include "backup/difference.h"

#include "graph/scan.h"

namespace mckv::detail {

Landmark Landmark::decode(std::string_view bytes) {
  Decoder decoder(bytes, "the notes of a backup");
  Landmark landmark{decoder.number(end_of_time - 1), decoder.fixed<std::uint64_t>()};
  while (!decoder.done()) landmark.runs.insert(decoder.fixed<std::uint64_t>());
  return landmark;
}

std::string Landmark::encode() const {
  Encoder encoder;
  encoder.number(timestamp);
  encoder.fixed(log_id);
  for (const std::uint64_t run : runs) encoder.fixed(run);
  return encoder.take();
}

Difference::Difference(Engine& engine, const Instant& instant, Chain* last, PackWriter& pack)
    : engine_(engine), instant_(instant), last_(last), pack_(pack) {
  const Timestamp now = instant.timestamp();
  const History history = ChangeScan(engine.graph(), instant, now).history();
  landmark_ = {now, history.log_reaching(now)};
  if (last != nullptr) before_ = Landmark::decode(last->notes());
  // If the store's time has been ahead of the system's, keys are gone that no write has erased.
  const bool has_expired_early = instant.moment().latest() > WallClock::time_for(0);
  trusts_timestamps_ = before_.log_id != 0 && before_.timestamp <= now &&
                       history.log_reaching(before_.timestamp) == before_.log_id &&
                       !has_expired_early;
}

void Difference::write(const std::function<void(std::size_t)>& count) {
  count_ = count;
  note_runs();
  std::optional<std::string> rest = "";  // Where it starts.
  if (trusts_timestamps_) {
    scan_.emplace(engine_.graph(), instant_, before_.timestamp)
        .for_each_window([&](const ChangeScan::Window& window) {
          for (const Range& part : trusted_parts(window)) {
            if (part.begin > rest) compare({rest, part.begin});
            take_changes(window, part);
            read_all_ = false;
            rest = part.end;
          }
          return true;
        });
  }
  if (rest) compare({rest, std::nullopt});
}

void Difference::note_runs() {
  const Reading reading(engine_);
  for_each_node(instant_.root().shared_from_this(),
                [&](const NodePtr&, const NodeState& state, std::size_t) {
                  for (const Buffer& buffer : state.buffers) {
                    for (const TierPtr& tier : buffer.tiers) {
                      for (const Slice& slice : tier->slices()) {
                        // A newer one may lie above a later tombstone.
                        if (slice.run().facts().newest <= instant_.timestamp())
                          landmark_.runs.insert(slice.run().facts().id);
                      }
                    }
                  }
                });
}

std::vector<Range> Difference::trusted_parts(const ChangeScan::Window& window) const {
  std::vector<Range> known;
  if (scan_->is_in_dram()) known.push_back(window.keys);
  for (const TierPtr& tier : window.tiers) {
    for (const Slice& slice : tier->slices()) {
      if (before_.runs.contains(slice.run().facts().id))
        known.push_back(slice.keys().intersect(window.keys));
    }
  }
  std::ranges::sort(known, {}, &Range::begin);
  std::vector<Range> parts;
  for (Range rest = window.keys; const Range& keys : known) {
    // What a range has erased is found by comparing, which also counts those keys.
    for (Range part = keys.intersect(rest); !part.empty(); part = keys.intersect(rest)) {
      const RangeTombstones::Fragment* erased = window.erased.from(Start::at(*part.begin));
      const bool starts_erased = erased != nullptr && erased->keys.contains(*part.begin);
      if (erased != nullptr)
        part =
            part.intersect({std::nullopt, starts_erased ? erased->keys.end : erased->keys.begin});
      if (!starts_erased) parts.push_back(part);
      if (!part.end) return parts;
      rest.begin = part.end;
    }
  }
  return parts;
}

void Difference::take_changes(const ChangeScan::Window& window, const Range& keys) {
  scan_->for_each_copy(window, keys, [&](const Record& copy) {
    engine_.require_open();
    if (copy.key().starts_with(feeds_key)) return true;
    const bool was_there = last_->has(copy.key());
    if (has_value(copy.kind()) && !engine_.graph().has_expired(copy, instant_)) {
      const std::string_view value = value_of(copy, engine_.storage(), value_);
      count_(record_bytes(copy.key().size(), value.size()));
      put(copy, value, was_there);
    } else if (was_there) {
      erase(copy.key());
      end_erases();
    }
    return true;
  });
}

void Difference::compare(const Range& keys) {
  Scan scan(engine_.graph(), keys, instant_);
  const auto next_live = [&](bool is_first) {
    const Reading reading(engine_);
    is_first ? scan.seek(Start::at({})) : scan.step(true);
    return scan.record();
  };
  const Entry* old = last_ != nullptr ? last_->seek(keys) : nullptr;
  for (Record live = next_live(true);; live = next_live(false)) {
    if (live && live.key().starts_with(feeds_key)) continue;
    for (; old != nullptr && (!live || old->key < live.key()); old = last_->next()) erase(old->key);
    end_erases();
    if (!live) return;
    const std::string_view value = value_of(live, engine_.storage(), value_);
    count_(record_bytes(live.key().size(), value.size()));
    const bool was_there = old != nullptr && old->key == live.key();
    if (!was_there || old->expires != live.expires() || last_->value() != value)
      put(live, value, was_there);
    if (was_there) old = last_->next();
  }
}

void Difference::put(const Record& copy, std::string_view value, bool was_there) {
  if (!was_there && Prefix::of(copy.key()).is_keyspace()) ++added_keys_;
  pack_.add({Kind::value, copy.key(), value, copy.expires()});
}

void Difference::erase(std::string_view key) {
  if (Prefix::of(key).is_keyspace()) --added_keys_;
  if (first_erased_.empty()) first_erased_ = key;
  last_erased_ = key;
}

void Difference::end_erases() {
  if (first_erased_.empty()) return;
  first_erased_ == last_erased_ ? pack_.add({Kind::tombstone, first_erased_})
                                : pack_.add({Kind::range, first_erased_, last_erased_ + '\0'});
  first_erased_.clear();
}

}  // namespace mckv::detail
