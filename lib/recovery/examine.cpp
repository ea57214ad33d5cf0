#include "recovery/examine.h"

#include "recovery/check.h"
#include "recovery/salvage.h"
#include "recovery/scavenge.h"
#include "recovery/store_copy.h"

namespace mckv::detail {
namespace {

constexpr unsigned max_passes = 16;

/// Runs `pass` until no page is lost during one. Such a page may have been verified before it
/// turned into zeros, so nothing that the pass found, or failed on, can be trusted.
template <class Pass>
void until_stable(const SuspectStorage& storage, const Pass& pass) {
  for (unsigned passes = 0; passes < max_passes; ++passes) {
    const std::size_t lost_pages = storage.lost_pages();
    const Status status = guarded(pass);
    if (storage.lost_pages() == lost_pages) return throw_unless_ok(status);
  }
  fail(Code::io_error,
       "more of the device fails each time that it is read; "
       "copy the store off it with a tool such as ddrescue, and recover the copy");
}

}  // namespace

CheckReport examine(SuspectStorage& storage, Meter& meter) {
  Findings findings;
  until_stable(storage, [&] { check_store(storage, findings = {}, meter); });
  storage.report(findings);
  return std::move(findings.report);
}

RecoveryReport salvage_into(SuspectStorage& storage, const std::filesystem::path& into,
                            Meter& meter) {
  RecoveryReport report;
  std::optional<StoreCopy> copy;
  until_stable(storage, [&] {
    if (!into.empty()) copy.emplace(into, storage);
    Findings findings;
    check_store(storage, findings, meter);
    if (copy && !findings.has_catalog) scavenge(storage, findings, meter);
    storage.report(findings);
    report = {findings.report, 0, {}, {}};
    if (!copy && !report.found.ok()) return;
    report = salvage(storage, findings, meter, [&](std::string_view key, std::string_view value) {
      if (copy) copy->put(key, value);
    });
  });
  if (copy) copy->finish();
  return report;
}

}  // namespace mckv::detail
