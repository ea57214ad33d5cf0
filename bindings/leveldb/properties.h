#pragma once

#include <mckv/db.h>

#include <optional>
#include <string>
#include <string_view>

namespace mckv::adapter {

/// The value of one of LevelDB's documented properties; nothing for any other name. A depth in the
/// graph stands for a level, and a run for a file.
std::optional<std::string> describe(const Db& db, std::string_view property);

}  // namespace mckv::adapter
