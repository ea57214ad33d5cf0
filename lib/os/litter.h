#pragma once

#include <string_view>

namespace mckv::detail {

/// Whether a file of that name is what version control, a desktop or a file system leaves in a
/// directory that its owner thinks of as empty.
bool is_litter(std::string_view name);

}  // namespace mckv::detail
