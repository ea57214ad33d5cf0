// Examining and salvaging a store. These functions are safe from any thread, and their reports are
// plain values.
//
// A page that the device cannot read is a fault like any other. To survive it they handle SIGBUS
// while they run, and pass each signal that is not theirs to the handler that was there before.
#pragma once

#include <mckv/export.h>
#include <mckv/options.h>
#include <mckv/range.h>
#include <mckv/stats.h>
#include <mckv/status.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

// As <libpmemobj.h> declares them, so that only programs with a pool of their own need that header.
using PMEMobjpool = struct pmemobjpool;
using PMEMoid = struct pmemoid;

namespace mckv {

/// One piece of damage, or one broken invariant.
struct Fault {
  std::string file;          ///< Its name within the store's directory, or the pool's.
  std::uint64_t offset = 0;  ///< In bytes from the start of that file.
  Range keys;                ///< The keys of the default keyspace that it may affect.
  std::string what;
};

struct CheckReport {
  std::vector<Fault> faults;
  std::uint64_t nodes = 0;
  std::uint64_t runs = 0;
  std::uint64_t records = 0;      ///< Copies in runs, tombstones among them.
  std::uint64_t log_records = 0;  ///< Writes that the next open will replay.
  std::uint64_t used_bytes = 0;   ///< Space that the catalog accounts for.
  /// The log ends in a write that a crash cut short. It was never promised, so it is no fault.
  bool torn_tail = false;

  [[nodiscard]] bool ok() const noexcept { return faults.empty(); }
};

/// Its ranges are in the default keyspace; `recover_keyspaces` tells of the others.
struct RecoveryReport {
  CheckReport found;         ///< The store as it was.
  std::uint64_t keys = 0;    ///< Keys in the recovered store, in all keyspaces.
  std::vector<Range> lost;   ///< Where keys may be missing.
  std::vector<Range> stale;  ///< Where an older copy, or an erased key, may have come back.
};

/// The ranges of a report, in every keyspace. A check fills in only `faults`.
struct KeyspaceReport {
  std::vector<KeyspaceRanges> faults;  ///< For each fault in turn, the keys that it may affect.
  KeyspaceRanges lost;
  KeyspaceRanges stale;
  std::vector<std::string> names;  ///< The named keyspaces of the recovered store, sorted.
  /// Those of them whose name was lost, and which are called "recovered-" and a number instead.
  std::vector<std::string> renamed;
  /// The list of keyspaces was damaged, so one of which nothing is left may be missing from it.
  bool names_in_doubt = false;
};

template <class Report>
struct WithKeyspaces {
  Report report;
  KeyspaceReport keyspaces;
};

/// Verifies every checksum and the structure's invariants, and changes nothing. Damage is not a
/// failure of the call: it is in the report. Beside a writer it verifies the writes so far.
///
/// `directory` may also be the file of a pool that is closed: it checks each store attached there.
MCKV_EXPORT Result<CheckReport> check(const std::filesystem::path& directory,
                                      const Progress& progress = {}) noexcept;

/// After a crash, with no writer: checks the store and, if it is sound, replays its log into runs.
/// A damaged store is left as it is, and `found` lists the faults.
MCKV_EXPORT Result<RecoveryReport> recover(const std::filesystem::path& directory) noexcept;

/// Salvages all that can be read into a new store at `into`, which must be absent or empty and lie
/// outside `damaged`. It never alters `damaged`, and keys outside `lost` and `stale` are as they
/// were. With an empty `into` it is the function above.
///
/// If `damaged` is a pool's file, that is never altered, even with an empty `into`. If it has
/// several stores attached they go to `into`/store-1, `into`/store-2 and so on.
MCKV_EXPORT Result<RecoveryReport> recover(const std::filesystem::path& damaged,
                                           const std::filesystem::path& into,
                                           const Progress& progress = {}) noexcept;

/// `check` and `recover` for the store at `anchor` in an open pool, as `Db::attach` takes them.
MCKV_EXPORT Result<CheckReport> check_attached(PMEMobjpool* pool, const PMEMoid* anchor,
                                               const Progress& progress = {}) noexcept;
MCKV_EXPORT Result<RecoveryReport> recover_attached(PMEMobjpool* pool, PMEMoid* anchor,
                                                    const std::filesystem::path& into = {},
                                                    const Progress& progress = {}) noexcept;

/// The same four calls, with reports that also cover the named keyspaces. The work is the same.
MCKV_EXPORT Result<WithKeyspaces<CheckReport>> check_keyspaces(
    const std::filesystem::path& directory, const Progress& progress = {}) noexcept;
MCKV_EXPORT Result<WithKeyspaces<RecoveryReport>> recover_keyspaces(
    const std::filesystem::path& damaged, const std::filesystem::path& into = {},
    const Progress& progress = {}) noexcept;
MCKV_EXPORT Result<WithKeyspaces<CheckReport>> check_attached_keyspaces(
    PMEMobjpool* pool, const PMEMoid* anchor, const Progress& progress = {}) noexcept;
MCKV_EXPORT Result<WithKeyspaces<RecoveryReport>> recover_attached_keyspaces(
    PMEMobjpool* pool, PMEMoid* anchor, const std::filesystem::path& into = {},
    const Progress& progress = {}) noexcept;

}  // namespace mckv
