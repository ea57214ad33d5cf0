// The public face of recovery.
#include <mckv/recovery.h>

#include <algorithm>

#include "engine/replay.h"
#include "pool/attached_storage.h"
#include "pool/directory_storage.h"
#include "recovery/examine.h"
#include "recovery/suspect_attachment.h"
#include "recovery/suspect_directory.h"

namespace mckv {
namespace detail {
namespace {

namespace fs = std::filesystem;

// A check reads the store twice, to probe the device and to verify, and a merge once more.
constexpr std::size_t check_passes = 2;
constexpr std::size_t recover_passes = 3;
constexpr Options existing_store{.create_if_missing = false};

template <class Report, class Work>
Result<Report> metered(const Progress& progress, std::size_t passes, const Work& work) noexcept {
  return guarded([&]() -> Result<Report> {
    Meter meter(progress, passes);
    Report report = work(meter);
    meter.finish();
    return report;
  });
}

bool is_pool_file(const fs::path& path) {
  std::error_code absent;
  return fs::is_regular_file(path, absent);
}

void flush_logs(std::unique_ptr<Storage> storage) {
  Engine engine(std::move(storage), existing_store, {.workers = Workers::none});
  replay(engine);
  engine.start();
  engine.compactor().flush();
  throw_unless_ok(engine.close());
}

void require_outside(const fs::path& damaged, const fs::path& into) {
  const auto outer = fs::canonical(damaged);
  const auto inner = fs::weakly_canonical(fs::absolute(into));
  if (std::mismatch(outer.begin(), outer.end(), inner.begin(), inner.end()).first == outer.end()) {
    fail(Code::invalid_argument, "the new store must lie outside ", outer.string());
  }
}

void add_to(CheckReport& sum, const CheckReport& more) {
  sum.faults.insert(sum.faults.end(), more.faults.begin(), more.faults.end());
  for (const auto count : {&CheckReport::nodes, &CheckReport::runs, &CheckReport::records,
                           &CheckReport::log_records, &CheckReport::used_bytes}) {
    sum.*count += more.*count;
  }
  sum.torn_tail |= more.torn_tail;
}

RecoveryReport recover_pool_file(const fs::path& path, const fs::path& into, Meter& meter) {
  SuspectPoolFile pool(path, meter);
  RecoveryReport sum;
  for (std::size_t number = 0; SuspectAttachment & store : pool.stores()) {
    const bool is_alone = pool.stores().size() == 1 || into.empty();
    const RecoveryReport more =
        salvage_into(store, is_alone ? into : into / concat("store-", ++number), meter);
    add_to(sum.found, more.found);
    sum.keys += more.keys;
    sum.lost.insert(sum.lost.end(), more.lost.begin(), more.lost.end());
    sum.stale.insert(sum.stale.end(), more.stale.begin(), more.stale.end());
  }
  return sum;
}

RecoveryReport recover_directory(const fs::path& path, const fs::path& into, Meter& meter) {
  SuspectDirectory storage(path, meter);
  const fs::path same = storage.directory().file().stable_path();
  if (!into.empty()) require_outside(same, into);
  RecoveryReport report = salvage_into(storage, into, meter);
  if (into.empty() && report.found.ok()) {
    storage.release();
    flush_logs(open_directory_storage(same, existing_store));
  }
  return report;
}

}  // namespace
}  // namespace detail

Result<CheckReport> check(const std::filesystem::path& directory,
                          const Progress& progress) noexcept {
  return detail::metered<CheckReport>(progress, detail::check_passes, [&](detail::Meter& meter) {
    if (!detail::is_pool_file(directory)) {
      detail::SuspectDirectory storage(directory, meter);
      return examine(storage, meter);
    }
    detail::SuspectPoolFile pool(directory, meter);
    CheckReport sum;
    for (detail::SuspectAttachment& store : pool.stores())
      detail::add_to(sum, examine(store, meter));
    return sum;
  });
}

Result<RecoveryReport> recover(const std::filesystem::path& directory) noexcept {
  return recover(directory, {});
}

Result<RecoveryReport> recover(const std::filesystem::path& damaged,
                               const std::filesystem::path& into,
                               const Progress& progress) noexcept {
  return detail::metered<RecoveryReport>(
      progress, detail::recover_passes, [&](detail::Meter& meter) {
        return detail::is_pool_file(damaged) ? detail::recover_pool_file(damaged, into, meter)
                                             : detail::recover_directory(damaged, into, meter);
      });
}

Result<CheckReport> check_attached(PMEMobjpool* pool, const PMEMoid* anchor,
                                   const Progress& progress) noexcept {
  return detail::metered<CheckReport>(progress, 1, [&](detail::Meter& meter) {
    return examine(detail::SuspectAnchor(pool, anchor, meter).store(), meter);
  });
}

Result<RecoveryReport> recover_attached(PMEMobjpool* pool, PMEMoid* anchor,
                                        const std::filesystem::path& into,
                                        const Progress& progress) noexcept {
  return detail::metered<RecoveryReport>(progress, 2, [&](detail::Meter& meter) {
    RecoveryReport report =
        salvage_into(detail::SuspectAnchor(pool, anchor, meter).store(), into, meter);
    if (into.empty() && report.found.ok()) {
      detail::flush_logs(detail::open_attached_storage(pool, anchor, detail::existing_store));
    }
    return report;
  });
}

}  // namespace mckv
