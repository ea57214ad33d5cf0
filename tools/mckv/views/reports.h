// What `estimate`, `stat`, `check` and `recover` print, for people and for programs.
#pragma once

#include <mckv/recovery.h>
#include <mckv/snapshot.h>
#include <mckv/stats.h>

#include <cstddef>
#include <string>
#include <vector>

namespace mckv::cli {

std::string to_text(const Estimate& estimate);
std::string to_json(const Estimate& estimate);

/// One line of `stat`.
struct KeyspaceSize {
  std::string name;
  Compression compression;
  Footprint footprint;
};

/// `keyspaces` counts the named ones. `sizes` lacks those that could not be read.
std::string to_text(const Stats& stats, std::size_t keyspaces,
                    const std::vector<KeyspaceSize>& sizes);
std::string to_json(const Stats& stats, std::size_t keyspaces,
                    const std::vector<KeyspaceSize>& sizes);

// None of the rest mentions keyspaces for a store that has only the default one.

std::string to_text(const CheckReport& report, const KeyspaceReport& keyspaces);
std::string to_json(const CheckReport& report, const KeyspaceReport& keyspaces);

/// `into` is the new store's directory, or empty for a recovery in place.
std::string to_text(const RecoveryReport& report, const KeyspaceReport& keyspaces,
                    const std::string& into, bool is_pool_file);
std::string to_json(const RecoveryReport& report, const KeyspaceReport& keyspaces,
                    const std::string& into);

}  // namespace mckv::cli
