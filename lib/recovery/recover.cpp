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
namespace {

namespace fs = std::filesystem;
using namespace detail;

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

Result<Examined> check_keyspaces(const fs::path& directory, const Progress& progress) noexcept {
  return metered<Examined>(progress, check_passes,
                           [&](Meter& meter) { return check_path(directory, meter); });
}

Result<Recovered> recover_keyspaces(const fs::path& damaged, const fs::path& into,
                                    const Progress& progress) noexcept {
  return metered<Recovered>(progress, recover_passes, [&](Meter& meter) {
    return is_pool_file(damaged) ? recover_pool_file(damaged, into, meter)
                                 : recover_directory(damaged, into, meter);
  });
}

Result<Examined> check_attached_keyspaces(PMEMobjpool* pool, const PMEMoid* anchor,
                                          const Progress& progress) noexcept {
  return metered<Examined>(progress, 1, [&](Meter& meter) {
    return examine(SuspectAnchor(pool, anchor, meter).store(), meter);
  });
}

Result<Recovered> recover_attached_keyspaces(PMEMobjpool* pool, PMEMoid* anchor,
                                             const fs::path& into,
                                             const Progress& progress) noexcept {
  return metered<Recovered>(progress, 2, [&](Meter& meter) {
    Recovered recovered = salvage_into(SuspectAnchor(pool, anchor, meter).store(), into, meter);
    if (into.empty() && recovered.report.found.ok()) {
      flush_logs(open_attached_storage(pool, anchor, existing_store));
    }
    return recovered;
  });
}

Result<CheckReport> check(const fs::path& directory, const Progress& progress) noexcept {
  return without_keyspaces(check_keyspaces(directory, progress));
}

Result<RecoveryReport> recover(const fs::path& directory) noexcept {
  return recover(directory, {});
}

Result<RecoveryReport> recover(const fs::path& damaged, const fs::path& into,
                               const Progress& progress) noexcept {
  return without_keyspaces(recover_keyspaces(damaged, into, progress));
}

Result<CheckReport> check_attached(PMEMobjpool* pool, const PMEMoid* anchor,
                                   const Progress& progress) noexcept {
  return without_keyspaces(check_attached_keyspaces(pool, anchor, progress));
}

Result<RecoveryReport> recover_attached(PMEMobjpool* pool, PMEMoid* anchor, const fs::path& into,
                                        const Progress& progress) noexcept {
  return without_keyspaces(recover_attached_keyspaces(pool, anchor, into, progress));
}

}  // namespace mckv
