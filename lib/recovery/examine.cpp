#include "recovery/examine.h"

#include "recovery/check.h"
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

/// For a report of faults with no salvage. Only a merge of the remains can tell the names, so it is
/// made only if some fault lies beyond the default keyspace.
Salvaged names_for_faults(const Storage& storage, Findings& findings) {
  const auto is_beyond = [](const Fault& fault) {
    return !fault.keys.intersect(Range::from(own_prefix)).empty();
  };
  if (!std::ranges::any_of(findings.report.faults, is_beyond)) return {};
  Meter unseen({}, 1);
  return {.names = salvage(storage, findings, unseen, [](const Entry&) {}).names};
}

WithKeyspaces<RecoveryReport> report_faults(const Storage& storage, Findings& findings) {
  auto both = report_for_users(findings.report, names_for_faults(storage, findings));
  both.keyspaces.names.clear();
  return both;
}

}  // namespace

WithKeyspaces<RecoveryReport> report_for_users(CheckReport found, const Salvaged& salvaged) {
  WithKeyspaces<RecoveryReport> both{{std::move(found), salvaged.keys, {}, {}}, {}};
  KeyspaceReport& keyspaces = both.keyspaces;
  for (Fault& fault : both.report.found.faults) {
    keyspaces.faults.push_back(ranges_by_keyspace(fault.keys, salvaged.names));
    fault.keys = default_keys(fault.keys);
  }
  const auto translate = [&](const RangeSet& ranges, std::vector<Range>& in_default,
                             KeyspaceRanges& in_all) {
    for (const Range& stored : ranges) {
      for (KeyspaceRange& range : ranges_by_keyspace(stored, salvaged.names)) {
        if (range.keyspace.empty()) in_default.push_back(range.keys);
        in_all.push_back(std::move(range));
      }
    }
  };
  translate(salvaged.lost, both.report.lost, keyspaces.lost);
  translate(salvaged.stale, both.report.stale, keyspaces.stale);
  keyspaces.names = sorted_names(salvaged.names);
  keyspaces.renamed = salvaged.renamed;
  keyspaces.names_in_doubt = std::ranges::any_of(salvaged.lost, [](const Range& lost) {
    return !lost.intersect(Range::prefix(names_prefix)).empty();
  });
  return both;
}

WithKeyspaces<CheckReport> examine(SuspectStorage& storage, Meter& meter) {
  WithKeyspaces<RecoveryReport> both;
  until_stable(storage, [&] {
    Findings findings;
    check_store(storage, findings, meter);
    storage.report(findings);
    both = report_faults(storage, findings);
  });
  return {std::move(both.report.found), std::move(both.keyspaces)};
}

WithKeyspaces<RecoveryReport> salvage_into(SuspectStorage& storage,
                                           const std::filesystem::path& into, Meter& meter) {
  WithKeyspaces<RecoveryReport> both;
  std::optional<StoreCopy> copy;
  const auto put = [&](const Entry& entry) {
    if (copy) copy->put(entry);
  };
  until_stable(storage, [&] {
    if (!into.empty()) copy.emplace(into, storage);
    Findings findings;
    check_store(storage, findings, meter);
    if (copy && !findings.has_catalog) scavenge(storage, findings, meter);
    storage.report(findings);
    both = copy || findings.report.ok()
               ? report_for_users(findings.report, salvage(storage, findings, meter, put))
               : report_faults(storage, findings);
  });
  if (copy) copy->finish();
  return both;
}

}  // namespace mckv::detail
