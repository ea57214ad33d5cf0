#include "engine/keyspaces.h"

namespace mckv::detail {

void Keyspaces::write_all(const std::vector<Entry>& entries) {
  engine_.write([&](const auto& visit) {
    for (const Entry& entry : entries) visit(entry);
  });
}

bool Keyspaces::has(const Prefix& prefix, bool locked) {
  assert(!prefix.is_default());  // That has no label.
  const Reading reading(engine_);
  const Prefix label = prefix.end();
  const AsOf as_of = locked ? AsOf::timestamp(engine_.graph(), end_of_time) : present_of(engine_);
  std::string scratch;
  return static_cast<bool>(search(HashedKey(label.bytes()), as_of, scratch).live());
}

std::optional<std::string> Keyspaces::read(std::string_view key) {
  const Reading reading(engine_);
  std::string scratch;
  const Record live = search(HashedKey(key), present_of(engine_), scratch).live();
  return live ? std::optional(std::string(live.value())) : std::nullopt;
}

std::optional<Prefix> Keyspaces::read_prefix(std::string_view key) {
  const auto value = read(key);
  return value ? std::optional(Prefix::of(*value)) : std::nullopt;
}

std::optional<std::string> Keyspaces::name_of(const Prefix& prefix) {
  return read(prefix.end().bytes());
}

Compression Keyspaces::compression_of(const Prefix& prefix) {
  return read(compression_key(prefix)) ? Compression::zstd : Compression::none;
}

void Keyspaces::set_compression(const Prefix& prefix, Compression compression) {
  if (compression != Compression::none && compression != Compression::zstd)
    fail(Code::invalid_argument, "there is no compression with the number ",
         static_cast<int>(compression));
  engine_.require_open();
  engine_.require_writer();
  const std::string key = compression_key(prefix);
  const Lock lock(mutex_);
  if (!prefix.is_default() && !has(prefix, false)) fail_dropped();
  if (compression_of(prefix) == compression) return;
  if (compression == Compression::none) return write_all({{Kind::tombstone, key}});
  write_all({{Kind::value, compression_prefix}, {Kind::value, key, zstd_setting}});
}

Prefix Keyspaces::find_or_make(std::string_view name) {
  const std::string key = name_key(name);
  if (const auto found = read_prefix(key)) return *found;
  const Lock lock(mutex_);
  if (const auto found = read_prefix(key)) return *found;
  const Prefix prefix = read_prefix(last_prefix_key).value_or(Prefix()).next();
  write_all({{Kind::value, last_prefix_key, prefix.bytes()},
             {Kind::value, key, prefix.bytes()},
             {Kind::value, prefix.end().bytes(), name}});
  return prefix;
}

bool Keyspaces::drop(std::string_view name) {
  const std::string key = name_key(name);
  const Lock lock(mutex_);
  const auto prefix = read_prefix(key);
  if (!prefix) return false;
  const std::string setting = compression_key(*prefix);
  const Prefix next = prefix->next();
  const std::string drop = concat(drops_prefix, name);
  std::vector<Entry> erases{{Kind::tombstone, key}};
  if (read(setting)) erases.push_back({Kind::tombstone, setting});
  if (read(feeds_key)) erases.push_back({Kind::tombstone, drop});
  erases.push_back({Kind::range, prefix->bytes(), next.bytes()});
  const Graph::Dropping dropping(engine_.graph());
  write_all(erases);
  return true;
}

KeyspaceNames Keyspaces::names() {
  KeyspaceNames names;
  expiry_.for_each_live(Range::prefix(names_prefix), [&](Record record) {
    names.emplace(Prefix::of(record.value()), record.key().substr(names_prefix.size()));
  });
  return names;
}

void Keyspaces::fail_dropped() { fail(Code::closed, "the keyspace has been dropped"); }

}  // namespace mckv::detail
