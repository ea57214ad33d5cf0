#include "engine/keyspaces.h"

namespace mckv::detail {
namespace {

void write_all(Engine& engine, std::initializer_list<Entry> entries) {
  engine.write([&](const auto& visit) {
    for (const Entry& entry : entries) visit(entry);
  });
}

}  // namespace

bool Keyspaces::has(const Prefix& prefix, bool locked) {
  assert(!prefix.is_default());  // That has no label.
  const Reading reading(engine_);
  const Prefix label = prefix.end();
  const AsOf as_of = locked ? AsOf::timestamp(engine_.graph(), end_of_time) : present_of(engine_);
  return static_cast<bool>(search(HashedKey(label.bytes()), as_of).live());
}

std::optional<Prefix> Keyspaces::read_prefix(std::string_view key) {
  const Reading reading(engine_);
  const Record live = search(HashedKey(key), present_of(engine_)).live();
  return live ? std::optional(Prefix::of(live.value())) : std::nullopt;
}

std::optional<std::string> Keyspaces::name_of(const Prefix& prefix) {
  const Reading reading(engine_);
  const Prefix label = prefix.end();
  const Record live = search(HashedKey(label.bytes()), present_of(engine_)).live();
  return live ? std::optional(std::string(live.value())) : std::nullopt;
}

Prefix Keyspaces::find_or_make(std::string_view name) {
  const std::string key = name_key(name);
  if (const auto found = read_prefix(key)) return *found;
  const Lock lock(mutex_);
  if (const auto found = read_prefix(key)) return *found;
  const Prefix prefix = read_prefix(last_prefix_key).value_or(Prefix()).next();
  write_all(engine_, {{Kind::value, last_prefix_key, prefix.bytes()},
                      {Kind::value, key, prefix.bytes()},
                      {Kind::value, prefix.end().bytes(), name}});
  return prefix;
}

bool Keyspaces::drop(std::string_view name) {
  const std::string key = name_key(name);
  const Lock lock(mutex_);
  const auto prefix = read_prefix(key);
  if (!prefix) return false;
  const Graph::Dropping dropping(engine_.graph());
  write_all(engine_,
            {{Kind::tombstone, key}, {Kind::range, prefix->bytes(), prefix->next().bytes()}});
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
