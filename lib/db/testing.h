// The seam through which tests drive and look into a real store. Not installed, not exported.
#pragma once

#include <mckv/db.h>

#include <filesystem>
#include <memory>

#include "compaction/tuning.h"

namespace mckv::detail {

/// `Db::open` with the inner settings that `Options` does not offer.
Result<Db> open_tuned(const std::filesystem::path& directory, const Options& options,
                      const Tuning& tuning) noexcept;

/// Runs the most urgent job of compaction on this thread. False if none was ready.
bool run_one_job(Db& db);

/// The same for one stint of it, which may leave the job paused.
bool run_one_stint(Db& db);
/// Does what the timer would.
void beat(Db& db);

/// The store behind a handle.
Store& store_of(const Db& db);

}  // namespace mckv::detail
