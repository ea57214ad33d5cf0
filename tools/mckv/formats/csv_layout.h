#pragma once

#include <cstddef>

#include "formats/format.h"

namespace mckv::cli {

/// Where a table keeps its records. Columns count from 0.
struct CsvLayout {
  char delimiter = ',';
  std::size_t key_column = 0;
  std::size_t value_column = 1;
  /// The cells in the header, or if there is none in the first row that is wide enough.
  std::size_t columns = 2;
  /// The header is just `key` and `value`, as `dump` writes it, so cells may be guarded.
  bool from_dump = false;
};

/// Works out the layout from the start of `input`, and passes all that is above the first record.
/// Throws `Failure`, naming the flag that settles it, where there is more than one reading.
CsvLayout find_layout(Input& input, const ReadOptions& options);

}  // namespace mckv::cli
