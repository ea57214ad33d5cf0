// What `stat`, `check` and `recover` print, for people and for programs.
#pragma once

#include <mckv/recovery.h>
#include <mckv/stats.h>

#include <string>

namespace mckv::cli {

std::string to_text(const Stats& stats);
std::string to_json(const Stats& stats);

std::string to_text(const CheckReport& report);
std::string to_json(const CheckReport& report);

/// `into` is the new store's directory, or empty for a recovery in place.
std::string to_text(const RecoveryReport& report, const std::string& into, bool is_pool_file);
std::string to_json(const RecoveryReport& report, const std::string& into);

}  // namespace mckv::cli
