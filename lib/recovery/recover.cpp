#include <mckv/db.h>
#include <mckv/recovery.h>

#include <set>

#include "pool/directory_storage.h"
#include "recovery/replay.h"
#include "recovery/store_copy.h"

namespace mckv {
namespace detail {
namespace {

void verify_store(const std::filesystem::path& directory, CheckReport& report) {
  const Options options{.read_only = true};
  Engine engine(open_directory_storage(directory, options), options, {.workers = Workers::none});
  const Replayed replayed = replay(engine);
  report.log_records = replayed.records;
  report.torn_tail = replayed.torn_tail;
  report.used_bytes = engine.graph().space().used_bytes();
  if (!engine.graph().top()) return;
  std::set<const Run*> runs;
  std::string scratch;
  for_each_node(engine.graph().top(), [&](const NodePtr&, const NodeState& state, std::size_t) {
    ++report.nodes;
    for (const Buffer& buffer : state.buffers) {
      for (const TierPtr& tier : buffer.tiers) {
        for (const Slice& slice : tier->slices()) {
          runs.insert(&slice.run());
          for (Address at = slice.begin(); at < slice.end(); ++report.records) {
            const Record record = slice.read(at).record;
            value_of(record, engine.storage(), scratch);
            at = slice.after(at, record);
          }
        }
      }
    }
  });
  report.runs = runs.size();
}

}  // namespace
}  // namespace detail

Result<CheckReport> check(const std::filesystem::path& directory, const Progress&) noexcept {
  return detail::guarded([&]() -> Result<CheckReport> {
    CheckReport report;
    const Status status = detail::guarded([&] { detail::verify_store(directory, report); });
    if (status.code() != Code::corruption) detail::throw_unless_ok(status);
    if (!status.ok()) report.faults.push_back({{}, 0, {}, status.message()});
    return report;
  });
}

Result<RecoveryReport> recover(const std::filesystem::path& directory) noexcept {
  return recover(directory, {});
}

Result<RecoveryReport> recover(const std::filesystem::path& damaged,
                               const std::filesystem::path& into,
                               const Progress& progress) noexcept {
  return detail::guarded([&]() -> Result<RecoveryReport> {
    auto found = check(damaged, progress);
    if (!found.ok()) return found.status();
    RecoveryReport report;
    report.found = *found;
    if (into.empty() && !found->ok()) return report;
    auto db = Db::open(damaged, {.create_if_missing = false, .read_only = !into.empty()});
    if (!db.ok()) return db.status();
    std::optional<detail::StoreCopy> copy;
    if (!into.empty()) copy.emplace(into, db->stats().shape);
    Cursor cursor = db->cursor();
    for (const auto [key, value] : cursor) {
      if (copy) copy->put(key, value);
      ++report.keys;
    }
    detail::throw_unless_ok(cursor.status());
    if (copy) copy->finish();
    if (!copy) detail::throw_unless_ok(db->flush());
    detail::throw_unless_ok(db->close());
    return report;
  });
}

}  // namespace mckv
