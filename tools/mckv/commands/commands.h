// The subcommands. Each prints its result and gives the exit status, or throws `Failure`.
#pragma once

#include <mckv/options.h>
#include <mckv/range.h>

#include <chrono>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>

#include "base/failure.h"
#include "formats/format.h"

namespace mckv::cli {

/// The command line, checked and unescaped. A subcommand looks only at what it takes.
struct Arguments {
  [[nodiscard]] bool has_range() const { return prefix || bounds.begin || bounds.end; }
  [[nodiscard]] Range range() const { return bounds.intersect(Range::prefix(prefix.value_or(""))); }
  /// For a record that is written now.
  [[nodiscard]] Time expiry_from_now() const {
    return ttl ? Time::clock::now() + *ttl : Time::max();
  }

  std::string directory;
  std::string new_directory;
  Options store;
  std::optional<std::string> keyspace;
  std::optional<std::string> key;
  std::optional<std::string> value;
  std::optional<std::chrono::nanoseconds> ttl;
  std::chrono::nanoseconds wait{};
  bool expiry = false;
  bool raw = false;

  std::optional<std::string> prefix;
  Range bounds;
  bool reverse = false;
  std::uint64_t limit = std::numeric_limits<std::uint64_t>::max();
  bool count = false;
  bool keys_only = false;

  std::string file;
  ReadOptions reading;
  bool compress = false;
  Compression compression = Compression::none;
  std::string output_format;

  std::string action;
  std::string repository;
  std::optional<std::string> operand;  ///< What the action takes after the repository.
  std::uint64_t id = 0;
  std::optional<Time> before;
  std::optional<std::string> feed;
  bool follow = false;

  bool json = false;
  bool dot = false;
  std::uint64_t depth = std::numeric_limits<std::uint64_t>::max();
};

Exit run_put(const Arguments& arguments);
Exit run_get(const Arguments& arguments);
Exit run_del(const Arguments& arguments);
Exit run_scan(const Arguments& arguments);
Exit run_dump(const Arguments& arguments);
Exit run_load(const Arguments& arguments);
Exit run_import_leveldb(const Arguments& arguments);
Exit run_export_leveldb(const Arguments& arguments);
Exit run_keyspaces(const Arguments& arguments);
Exit run_estimate(const Arguments& arguments);
Exit run_stat(const Arguments& arguments);
Exit run_tree(const Arguments& arguments);
Exit run_check(const Arguments& arguments);
Exit run_recover(const Arguments& arguments);
Exit run_compact(const Arguments& arguments);
Exit run_compress(const Arguments& arguments);
Exit run_backup(const Arguments& arguments);
Exit run_restore(const Arguments& arguments);
Exit run_backups(const Arguments& arguments);
Exit run_changes(const Arguments& arguments);
Exit run_feeds(const Arguments& arguments);
Exit run_destroy(const Arguments& arguments);

}  // namespace mckv::cli
