#include "engine/feeds.h"

namespace mckv::detail {
namespace {

FeedState decode_feed(std::string_view bytes) {
  Decoder decoder(bytes, "a feed's record");
  return {decoder.fixed<std::uint64_t>(), decoder.number(end_of_time), decoder.number() != 0};
}

std::string encode_least_position(const std::map<std::string, FeedState>& feeds) {
  Timestamp least = end_of_time;
  for (const auto& [name, state] : feeds) least = std::min(least, state.position);
  Encoder encoder;
  encoder.number(least);
  return encoder.take();
}

}  // namespace

std::optional<FeedState> Feeds::find(std::string_view name) {
  const std::optional<std::string> bytes = keyspaces_.read(concat(feed_names_prefix, name));
  return bytes ? std::optional(decode_feed(*bytes)) : std::nullopt;
}

FeedState Feeds::require(std::string_view name, std::uint64_t id) {
  const std::optional<FeedState> state = find(name);
  if (!state || state->id != id) fail(Code::closed, "the feed has been dropped");
  return *state;
}

std::map<std::string, FeedState> Feeds::all() {
  std::map<std::string, FeedState> feeds;
  expiry_.for_each_live(Range::prefix(feed_names_prefix), [&](Record record) {
    feeds.emplace(record.key().substr(feed_names_prefix.size()), decode_feed(record.value()));
  });
  return feeds;
}

FeedState Feeds::find_or_make(std::string_view name) {
  const Lock lock(keyspaces_.mutex_);
  if (const std::optional<FeedState> found = find(name)) return *found;
  const FeedState state{random_id(), engine_.graph().now()};
  store(name, state);
  return state;
}

void Feeds::advance(std::string_view name, std::uint64_t id, Timestamp position) {
  const Lock lock(keyspaces_.mutex_);
  if (position > require(name, id).position) store(name, {id, position, false});
}

void Feeds::store(std::string_view name, const FeedState& state) {
  std::map<std::string, FeedState> feeds = all();
  feeds[std::string(name)] = state;
  Encoder encoder;
  encoder.fixed(state.id);
  encoder.number(state.position);
  encoder.number(state.is_new ? 1 : 0);
  keyspaces_.write_all({{Kind::value, concat(feed_names_prefix, name), encoder.bytes()},
                        {Kind::value, feeds_key, encode_least_position(feeds)}});
}

bool Feeds::drop(std::string_view name) {
  const Lock lock(keyspaces_.mutex_);
  std::map<std::string, FeedState> feeds = all();
  if (feeds.erase(std::string(name)) == 0) return false;
  const std::string key = concat(feed_names_prefix, name);
  if (feeds.empty()) {
    keyspaces_.write_all({{Kind::tombstone, key}, {Kind::tombstone, feeds_key}});
    return true;
  }
  // A full store takes only the erase. The least position then stays low until the next is stored.
  keyspaces_.write_all({{Kind::tombstone, key}});
  fits([&] { keyspaces_.write_all({{Kind::value, feeds_key, encode_least_position(feeds)}}); });
  return true;
}

FeedReader::FeedReader(Engine& engine, const Instant& instant, const FeedState& from,
                       bool reads_values)
    : use_(engine),
      engine_(engine),
      instant_(instant),
      erased_since_(from.position),
      reads_values_(reads_values),
      scan_(engine.graph(), instant, from.is_new ? 0 : from.position) {}

bool FeedReader::for_each(const Visit& visit) {
  // What a range erases is older than any copy that is given, so the ranges can all come first.
  return for_each_range(visit) && scan_.for_each_window([&](const ChangeScan::Window& window) {
    return scan_.for_each_copy(window, window.keys,
                               [&](const Record& copy) { return visit_copy(copy, visit); });
  });
}

bool FeedReader::for_each_range(const Visit& visit) {
  std::optional<Range> joined;
  const auto give_joined = [&] {
    if (!joined) return true;
    const Prefix prefix = Prefix::of(*joined->begin);
    const std::string* name = name_of(prefix);
    const std::optional<Range> keys = name != nullptr ? prefix.users(*joined) : std::nullopt;
    return !keys || visit({.kind = BatchEntry::Kind::erase_range,
                           .keyspace = *name,
                           .key = KeyOrNone(keys->begin).value_or(""),
                           .end = keys->end});
  };
  return scan_.for_each_window([&](const ChangeScan::Window& window) {
    for (const RangeTombstones::Fragment& fragment : window.erased.fragments()) {
      if (fragment.timestamps.front() <= erased_since_) continue;
      if (joined && joined->end == fragment.keys.begin &&
          Prefix::of(*joined->begin) == Prefix::of(*fragment.keys.begin)) {
        joined->end = fragment.keys.end;
        continue;
      }
      if (!give_joined()) return false;
      joined = fragment.keys;
    }
    return true;
  }) && give_joined();
}

bool FeedReader::visit_copy(const Record& copy, const Visit& visit) {
  engine_.require_open();
  const bool is_live = has_value(copy.kind()) && !engine_.graph().has_expired(copy, instant_);
  if (!is_live && copy.timestamp() <= erased_since_) return true;
  // The own records lie before every named keyspace, so this comes before the keys of a new one.
  if (copy.key().starts_with(drops_prefix))
    return visit({.kind = BatchEntry::Kind::erase_range,
                  .keyspace = copy.key().substr(drops_prefix.size())});
  const Prefix prefix = Prefix::of(copy.key());
  const std::string* name = name_of(prefix);
  if (name == nullptr) return true;
  const std::string_view key = copy.key().substr(prefix.bytes().size());
  if (!is_live) return visit({BatchEntry::Kind::erase, *name, key});
  const std::string_view value = reads_values_ ? value_of(copy, engine_.storage(), value_) : "";
  return visit({BatchEntry::Kind::put, *name, key, value, Time(Time::duration(copy.expires()))});
}

const std::string* FeedReader::name_of(const Prefix& prefix) {
  if (std::exchange(named_, prefix) != prefix) {
    name_.reset();
    if (prefix.is_default()) {
      name_.emplace();
    } else if (prefix.is_keyspace()) {
      const Reading reading(engine_);
      const Prefix label = prefix.end();
      std::string scratch;
      if (const Record live =
              search(HashedKey(label.bytes()), AsOf::instant(instant_), scratch).live())
        name_ = live.value();
    }
  }
  return name_ ? &*name_ : nullptr;
}

}  // namespace mckv::detail
