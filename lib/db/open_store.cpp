#include "db/open_store.h"

#include "engine/replay.h"
#include "graph/scan.h"

namespace mckv::detail {
namespace {

std::atomic<std::uint64_t> last_serial = 0;

void write_all(Engine& engine, std::initializer_list<Entry> entries) {
  engine.write([&](const auto& visit) {
    for (const Entry& entry : entries) visit(entry);
  });
}

}  // namespace

std::shared_ptr<OpenStore> OpenStore::open(std::unique_ptr<Storage> storage, const Options& options,
                                           const Tuning& tuning) {
  auto made = std::make_unique<OpenStore>(std::move(storage), options, tuning);
  replay(made->engine_);
  made->engine_.start();
  // A forked child has none of the store's threads, and its locks may be held, so it frees nothing.
  return {made.release(), [](OpenStore* store) {
            if (!store->inherited()) std::default_delete<OpenStore>()(store);
          }};
}

OpenStore::OpenStore(std::unique_ptr<Storage> storage, const Options& options, const Tuning& tuning)
    : serial_(++last_serial), engine_(std::move(storage), options, tuning) {}

const Instant& OpenStore::take_instant(std::optional<Instant>& place) {
  WallClock& clock = graph().wall_clock();
  std::optional<Reading> following;
  if (engine_.follower() != nullptr) following.emplace(*this);
  engine_.catch_up();
  if (!clock.started()) {
    place.emplace(graph().snapshots(), Moment());
    if (!clock.started()) return *place;
  }
  // The lock puts instants in the same order by time as by timestamp. The time is read first, so
  // that the instant holds every write that renewed a key by then. If a later expiry has been seen
  // meanwhile, that must count too, and so must the writes before it.
  for (const Lock lock(instants_mutex_);;) {
    const Timestamp before = graph().now();
    const Moment moment = clock.read();
    await_extensions(moment.latest());
    engine_.catch_up();
    const Instant& instant = place.emplace(graph().snapshots(), moment);
    // A write that has come since the reading must not be judged by a time that has been taken
    // back.
    if (clock.is_still_true(moment) &&
        (instant.timestamp() == before || moment.time <= WallClock::now()))
      return instant;
  }
}

void OpenStore::await_writes() noexcept {
  // If the wait fails, so does the write.
  std::ignore = guarded([this] {
    engine_.writer().await([this] {
      const Lock lock(graph().root()->mutex);
      return engine_.writer().appended();
    }());
  });
}

void OpenStore::for_each_live(const Range& keys, const std::function<void(Record)>& visit) {
  // The records must last while they are visited. A close ends the walk, and so this.
  const Engine::Use use(engine_);
  std::optional<Instant> instant;
  Scan scan(graph(), keys, take_instant(instant));
  const auto next = [&](bool is_first) {
    const Reading reading(*this);
    is_first ? scan.seek(Start::at({})) : scan.step(true);
    return scan.record();
  };
  for (Record record = next(true); record; record = next(false)) visit(record);
}

bool OpenStore::has_keyspace(const Prefix& prefix, bool locked) {
  const Reading reading(*this);
  const Prefix label = prefix.end();
  const AsOf as_of = locked ? AsOf::timestamp(graph(), end_of_time) : present();
  return static_cast<bool>(search(HashedKey(label.bytes()), as_of).live());
}

std::optional<Prefix> OpenStore::read_prefix(std::string_view key) {
  const Reading reading(*this);
  const Record live = search(HashedKey(key), present()).live();
  return live ? std::optional(Prefix::of(live.value())) : std::nullopt;
}

std::optional<Prefix> OpenStore::find_keyspace(std::string_view name) {
  return read_prefix(name_key(name));
}

std::optional<std::string> OpenStore::name_of(const Prefix& prefix) {
  const Reading reading(*this);
  const Prefix label = prefix.end();
  const Record live = search(HashedKey(label.bytes()), present()).live();
  return live ? std::optional(std::string(live.value())) : std::nullopt;
}

Prefix OpenStore::find_or_make_keyspace(std::string_view name) {
  const std::string key = name_key(name);
  if (const auto found = read_prefix(key)) return *found;
  const Lock lock(names_mutex_);
  if (const auto found = read_prefix(key)) return *found;
  const Prefix prefix = read_prefix(last_prefix_key).value_or(Prefix()).next();
  write_all(engine_, {{Kind::value, last_prefix_key, prefix.bytes()},
                      {Kind::value, key, prefix.bytes()},
                      {Kind::value, prefix.end().bytes(), name}});
  return prefix;
}

bool OpenStore::drop_keyspace(std::string_view name) {
  const std::string key = name_key(name);
  const Lock lock(names_mutex_);
  const auto prefix = read_prefix(key);
  if (!prefix) return false;
  const Graph::Dropping dropping(graph());
  write_all(engine_,
            {{Kind::tombstone, key}, {Kind::range, prefix->bytes(), prefix->next().bytes()}});
  return true;
}

KeyspaceNames OpenStore::keyspace_names() {
  KeyspaceNames names;
  for_each_live(Range::prefix(names_prefix), [&](Record record) {
    names.emplace(Prefix::of(record.value()), record.key().substr(names_prefix.size()));
  });
  return names;
}

}  // namespace mckv::detail
