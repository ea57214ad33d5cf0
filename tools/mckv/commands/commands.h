// The subcommands. Each prints its result and gives the exit status, or throws `Failure`.
#pragma once

#include <mckv/options.h>
#include <mckv/range.h>

#include <cstdint>
#include <limits>
#include <string>

#include "base/failure.h"
#include "formats/format.h"

namespace mckv::cli {

/// The command line, checked and unescaped. A subcommand looks only at what it takes.
struct Arguments {
  std::string directory;
  std::string new_directory;
  Options store;
  std::string key;
  std::string value;

  std::string prefix;
  Range range;
  bool reverse = false;
  std::uint64_t limit = std::numeric_limits<std::uint64_t>::max();
  bool count = false;

  std::string file;
  ReadOptions reading;
  std::string output_format;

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
Exit run_stat(const Arguments& arguments);
Exit run_tree(const Arguments& arguments);
Exit run_check(const Arguments& arguments);
Exit run_recover(const Arguments& arguments);
Exit run_compact(const Arguments& arguments);
Exit run_backup(const Arguments& arguments);

}  // namespace mckv::cli
