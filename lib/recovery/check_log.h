#pragma once

#include <optional>

#include "recovery/bare_storage.h"
#include "recovery/findings.h"
#include "root/log_reader.h"
#include "space/label.h"

namespace mckv::detail {

/// Verifies a log, and adds to `findings` all of it that counts. It tells a torn tail from damage
/// as replay does, but goes on after damage.
///
/// `last` is the timestamp that the log should follow, and is moved to the log's own last. It is
/// none while damage has left it unknown.
void check_log(const BareStorage& storage, LogReader& reader, std::optional<Timestamp>& last,
               Findings& findings);

/// The extents that the header of a log lists for a salvage; none if the list is damaged.
std::vector<Extent> listed_extents(const char* header, const Label& label);

}  // namespace mckv::detail
