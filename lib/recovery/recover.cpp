// The public face of recovery.
#include <mckv/recovery.h>

#include <algorithm>

#include "engine/replay.h"
#include "pool/directory_storage.h"
#include "recovery/check.h"
#include "recovery/salvage.h"
#include "recovery/scavenge.h"
#include "recovery/store_copy.h"
#include "recovery/suspect_storage.h"

namespace mckv {
namespace detail {
namespace {

// A check reads the store twice, to probe the device and to verify, and a merge once more.
constexpr std::size_t check_passes = 2;
constexpr std::size_t recover_passes = 3;

void flush_logs(const std::filesystem::path& directory) {
  const Options options{.create_if_missing = false};
  Engine engine(open_directory_storage(directory, options), options, {.workers = Workers::none});
  replay(engine);
  engine.start();
  engine.compactor().flush();
  throw_unless_ok(engine.close());
}

RecoveryReport recover_in_place(const std::filesystem::path& directory, Meter& meter) {
  RecoveryReport report;
  {
    Findings findings;
    SuspectStorage storage(directory, findings, meter);
    check_store(storage, findings, meter);
    if (!findings.report.ok()) return {findings.report, 0, {}, {}};
    report = salvage(storage, findings, meter, [](std::string_view, std::string_view) {});
  }
  flush_logs(directory);
  return report;
}

void require_outside(const std::filesystem::path& damaged, const std::filesystem::path& into) {
  const auto outer = std::filesystem::canonical(damaged);
  const auto inner = std::filesystem::weakly_canonical(std::filesystem::absolute(into));
  if (std::mismatch(outer.begin(), outer.end(), inner.begin(), inner.end()).first == outer.end()) {
    fail(Code::invalid_argument, "the new store must lie outside ", outer.string());
  }
}

RecoveryReport recover_into(const std::filesystem::path& damaged, const std::filesystem::path& into,
                            Meter& meter) {
  Findings findings;
  SuspectStorage storage(damaged, findings, meter);
  require_outside(damaged, into);
  StoreCopy copy(into, storage.shape());
  check_store(storage, findings, meter);
  if (!findings.has_catalog) scavenge(storage, findings, meter);
  RecoveryReport report =
      salvage(storage, findings, meter,
              [&](std::string_view key, std::string_view value) { copy.put(key, value); });
  copy.finish();
  return report;
}

}  // namespace
}  // namespace detail

Result<CheckReport> check(const std::filesystem::path& directory,
                          const Progress& progress) noexcept {
  return detail::guarded([&]() -> Result<CheckReport> {
    detail::Meter meter(progress, detail::check_passes);
    detail::Findings findings;
    detail::SuspectStorage storage(directory, findings, meter);
    detail::check_store(storage, findings, meter);
    meter.finish();
    return std::move(findings.report);
  });
}

Result<RecoveryReport> recover(const std::filesystem::path& directory) noexcept {
  return recover(directory, {});
}

Result<RecoveryReport> recover(const std::filesystem::path& damaged,
                               const std::filesystem::path& into,
                               const Progress& progress) noexcept {
  return detail::guarded([&]() -> Result<RecoveryReport> {
    detail::Meter meter(progress, detail::recover_passes);
    RecoveryReport report = into.empty() ? detail::recover_in_place(damaged, meter)
                                         : detail::recover_into(damaged, into, meter);
    meter.finish();
    return report;
  });
}

}  // namespace mckv
