#include <mckv/db.h>

#include "db/entries.h"
#include "db/store.h"
#include "graph/search.h"
#include "recovery/store_copy.h"

namespace mckv {
namespace {

using detail::Engine;
using detail::guarded;

Engine& engine_of(const std::shared_ptr<detail::Store>& store) {
  return detail::Store::of(store).engine();
}

void write_entry(Engine& engine, const detail::Entry& entry) { engine.write_one(entry); }

bool holds(detail::Store& store, std::string_view key, std::optional<std::string_view> expected,
           detail::Timestamp at) {
  const detail::Reading reading(store);
  const detail::Record live =
      search(store.graph(), detail::HashedKey(key), detail::AsOf::instant(at)).live();
  if (!live || !expected) return !live && !expected;
  if (live.kind() == detail::Kind::blob &&
      detail::BlobReference::size_of(live.value()) != expected->size())
    return false;
  std::string joined;
  return expected == value_of(live, store.engine().storage(), joined);
}

/// Writes `entry` if its key has the value `expected` at that moment, and returns whether it had.
bool write_if_held(detail::Store& store, const detail::Entry& entry,
                   std::optional<std::string_view> expected) {
  Engine& engine = store.engine();
  const auto write_if = [&](const auto& condition) { return engine.write_one(entry, condition); };
  const auto holds_now = [&] { return holds(store, entry.key, expected, detail::end_of_time); };
  if (!expected || expected->size() <= detail::max_inline_bytes) return write_if(holds_now);
  // A large value is compared with no lock held, and again under it only if the key is written
  // meanwhile.
  const detail::KeyWatch::Keys keys{std::string(entry.key)};
  detail::KeyWatch watch(keys);
  const detail::Writer::Watching watching(engine.writer(), watch);
  const bool held = holds(store, entry.key, expected, watching.since());
  return write_if([&] { return watch.written() ? holds_now() : held; });
}

/// Runs `work` on a store that can be written, and then tells of any failure in the background.
template <class Work>
Status maintain(const std::shared_ptr<detail::Store>& store, const Work& work) noexcept {
  return guarded([&] {
    Engine& engine = engine_of(store);
    const Engine::Use use(engine);
    if (engine.options().read_only)
      detail::fail(Code::unsupported, "the store was opened read-only");
    work(engine);
    return engine.compactor().take_failure();
  });
}

}  // namespace

Db::Db(std::shared_ptr<detail::Store> store) noexcept { store_ = std::move(store); }
Db::Db(Db&& other) noexcept = default;

Db& Db::operator=(Db&& other) noexcept {
  Db taken(std::move(other));
  std::swap(store_, taken.store_);
  return *this;
}

Db::~Db() {
  if (store_ && !store_->inherited()) std::ignore = close();
}

Status Db::put(std::string_view key, std::string_view value) noexcept {
  return guarded([&] { write_entry(engine_of(store_), detail::Checked::put(key, value)); });
}

Status Db::erase(std::string_view key) noexcept {
  return guarded([&] { write_entry(engine_of(store_), detail::Checked::erase(key)); });
}

Status Db::erase_range(const Range& range) noexcept {
  return guarded([&] { write_entry(engine_of(store_), detail::Checked::erase_range(range)); });
}

Status Db::write(const Batch& batch) noexcept {
  return guarded([&] {
    Engine& engine = engine_of(store_);
    detail::throw_unless_ok(batch.status());
    engine.write(detail::BatchReader(batch));
  });
}

Status Db::compare_exchange(std::string_view key, std::optional<std::string_view> expected,
                            std::optional<std::string_view> desired) noexcept {
  return guarded([&] {
    detail::Store::of(store_);
    const auto entry = desired ? detail::Checked::put(key, *desired) : detail::Checked::erase(key);
    return Status(write_if_held(*store_, entry, expected) ? Code::ok : Code::conflict);
  });
}

Snapshot Db::snapshot() const noexcept {
  Snapshot snapshot;
  const Status taken = guarded([&] {
    if (store_ && !store_->inherited()) snapshot.instant_ = share_instant(store_);
  });
  snapshot.store_ = taken.ok() ? store_ : detail::Store::out_of_memory(store_);
  return snapshot;
}

Transaction Db::begin() noexcept { return Transaction(snapshot()); }

Status Db::sync() noexcept {
  return maintain(store_, [](Engine& engine) { engine.writer().sync(); });
}

Status Db::flush() noexcept {
  return maintain(store_, [](Engine& engine) { engine.compactor().flush(); });
}

Status Db::compact(const Progress& progress) noexcept {
  return maintain(store_, [&](Engine& engine) { engine.compactor().compact(progress); });
}

Status Db::backup(const std::filesystem::path& directory, const Progress& progress) const noexcept {
  return guarded([&] {
    constexpr std::uint64_t report_bytes = detail::mib;
    Engine& engine = engine_of(store_);
    // The cursor's views must last while they are copied. A close ends the walk, and so this.
    const Engine::Use use(engine);
    Cursor source = cursor();
    const std::uint64_t total_bytes = stats().live_bytes;
    detail::StoreCopy copy(directory, engine.storage());
    std::uint64_t done_bytes = 0;
    for (const auto [key, value] : source) {
      copy.put(key, value);
      const std::uint64_t before =
          std::exchange(done_bytes, done_bytes + detail::record_bytes(key.size(), value.size()));
      if (progress && before / report_bytes != done_bytes / report_bytes)
        progress(done_bytes, std::max(done_bytes, total_bytes));
    }
    detail::throw_unless_ok(source.status());
    copy.finish();
    if (progress) progress(done_bytes, done_bytes);
  });
}

Stats Db::stats() const noexcept {
  Stats stats;
  std::ignore = guarded([&] { stats = detail::Store::of(store_).stats(); });
  return stats;
}

Result<std::vector<NodeInfo>> Db::graph() const noexcept {
  return guarded([&]() -> Result<std::vector<NodeInfo>> {
    return detail::Store::of(store_).describe_graph();
  });
}

Status Db::close() noexcept {
  if (!store_) return {};
  return guarded([&] { return engine_of(store_).close(); });
}

}  // namespace mckv
