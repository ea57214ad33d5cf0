// Finding a table's columns by their names.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "formats/csv_layout.h"

namespace mckv::cli {

/// The column, counted from 0, that a user means by a number, counted from 1.
std::optional<std::size_t> numbered_column(std::string_view name);

/// Passes the header, which is the first row that has both names, and all that is above it. Throws
/// `Failure` if there is none.
CsvLayout layout_by_name(Input& input, const ReadOptions& options, std::string_view delimiters,
                         const std::string& key, const std::string& value);

}  // namespace mckv::cli
