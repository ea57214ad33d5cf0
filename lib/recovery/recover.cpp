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

using Examined = WithKeyspaces<CheckReport>;
using Recovered = WithKeyspaces<RecoveryReport>;

template <class Report, class Work>
Result<Report> metered(const Progress& progress, std::size_t passes, const Work& work) noexcept {
  return guarded([&]() -> Result<Report> {
    Meter meter(progress, passes);
    Report report = work(meter);
    meter.finish();
    return report;
  });
}

template <class Report>
Result<Report> without_keyspaces(Result<WithKeyspaces<Report>> both) noexcept {
  if (!both.ok()) return both.status();
  return std::move(both->report);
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

template <class Item>
void add_to(std::vector<Item>& sum, const std::vector<Item>& more) {
  sum.insert(sum.end(), more.begin(), more.end());
}

void add_to(CheckReport& sum, const CheckReport& more) {
  add_to(sum.faults, more.faults);
  for (const auto count : {&CheckReport::nodes, &CheckReport::runs, &CheckReport::records,
                           &CheckReport::log_records, &CheckReport::used_bytes}) {
    sum.*count += more.*count;
  }
  sum.torn_tail |= more.torn_tail;
}

void add_to(RecoveryReport& sum, const RecoveryReport& more) {
  add_to(sum.found, more.found);
  sum.keys += more.keys;
  add_to(sum.lost, more.lost);
  add_to(sum.stale, more.stale);
}

template <class Report>
void add_to(WithKeyspaces<Report>& sum, const WithKeyspaces<Report>& more) {
  add_to(sum.report, more.report);
  add_to(sum.keyspaces.faults, more.keyspaces.faults);
  add_to(sum.keyspaces.lost, more.keyspaces.lost);
  add_to(sum.keyspaces.stale, more.keyspaces.stale);
  add_to(sum.keyspaces.names, more.keyspaces.names);
  std::ranges::sort(sum.keyspaces.names);
  add_to(sum.keyspaces.renamed, more.keyspaces.renamed);
  sum.keyspaces.names_in_doubt |= more.keyspaces.names_in_doubt;
}

Recovered recover_pool_file(const fs::path& path, const fs::path& into, Meter& meter) {
  SuspectPoolFile pool(path, meter);
  Recovered sum;
  for (std::size_t number = 0; SuspectAttachment & store : pool.stores()) {
    const bool is_alone = pool.stores().size() == 1 || into.empty();
    add_to(sum, salvage_into(store, is_alone ? into : into / concat("store-", ++number), meter));
  }
  return sum;
}

Examined check_path(const fs::path& path, Meter& meter) {
  if (!is_pool_file(path)) {
    SuspectDirectory storage(path, meter, SuspectDirectory::Writer::followed);
    return examine(storage, meter);
  }
  SuspectPoolFile pool(path, meter);
  Examined sum;
  for (SuspectAttachment& store : pool.stores()) add_to(sum, examine(store, meter));
  return sum;
}

Recovered recover_directory(const fs::path& path, const fs::path& into, Meter& meter) {
  SuspectDirectory storage(path, meter, SuspectDirectory::Writer::refused);
  const fs::path same = storage.directory().file().stable_path();
  if (!into.empty()) require_outside(same, into);
  Recovered recovered = salvage_into(storage, into, meter);
  if (into.empty() && recovered.report.found.ok()) {
    storage.release();
    flush_logs(open_directory_storage(same, existing_store));
  }
  return recovered;
}

}  // namespace
}  // namespace detail

Result<WithKeyspaces<CheckReport>> check_keyspaces(const std::filesystem::path& directory,
                                                   const Progress& progress) noexcept {
  return detail::metered<detail::Examined>(
      progress, detail::check_passes,
      [&](detail::Meter& meter) { return detail::check_path(directory, meter); });
}

Result<WithKeyspaces<RecoveryReport>> recover_keyspaces(const std::filesystem::path& damaged,
                                                        const std::filesystem::path& into,
                                                        const Progress& progress) noexcept {
  return detail::metered<detail::Recovered>(
      progress, detail::recover_passes, [&](detail::Meter& meter) {
        return detail::is_pool_file(damaged) ? detail::recover_pool_file(damaged, into, meter)
                                             : detail::recover_directory(damaged, into, meter);
      });
}

Result<WithKeyspaces<CheckReport>> check_attached_keyspaces(PMEMobjpool* pool,
                                                            const PMEMoid* anchor,
                                                            const Progress& progress) noexcept {
  return detail::metered<detail::Examined>(progress, 1, [&](detail::Meter& meter) {
    return examine(detail::SuspectAnchor(pool, anchor, meter).store(), meter);
  });
}

Result<WithKeyspaces<RecoveryReport>> recover_attached_keyspaces(
    PMEMobjpool* pool, PMEMoid* anchor, const std::filesystem::path& into,
    const Progress& progress) noexcept {
  return detail::metered<detail::Recovered>(progress, 2, [&](detail::Meter& meter) {
    detail::Recovered recovered =
        salvage_into(detail::SuspectAnchor(pool, anchor, meter).store(), into, meter);
    if (into.empty() && recovered.report.found.ok()) {
      detail::flush_logs(detail::open_attached_storage(pool, anchor, detail::existing_store));
    }
    return recovered;
  });
}

Result<CheckReport> check(const std::filesystem::path& directory,
                          const Progress& progress) noexcept {
  return detail::without_keyspaces(check_keyspaces(directory, progress));
}

Result<RecoveryReport> recover(const std::filesystem::path& directory) noexcept {
  return recover(directory, {});
}

Result<RecoveryReport> recover(const std::filesystem::path& damaged,
                               const std::filesystem::path& into,
                               const Progress& progress) noexcept {
  return detail::without_keyspaces(recover_keyspaces(damaged, into, progress));
}

Result<CheckReport> check_attached(PMEMobjpool* pool, const PMEMoid* anchor,
                                   const Progress& progress) noexcept {
  return detail::without_keyspaces(check_attached_keyspaces(pool, anchor, progress));
}

Result<RecoveryReport> recover_attached(PMEMobjpool* pool, PMEMoid* anchor,
                                        const std::filesystem::path& into,
                                        const Progress& progress) noexcept {
  return detail::without_keyspaces(recover_attached_keyspaces(pool, anchor, into, progress));
}

}  // namespace mckv
