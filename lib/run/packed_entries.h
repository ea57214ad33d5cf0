// The entries of a packed group. Their bits look random to zstd, so they stay outside its frame:
//
//     the least value of each field, as one entry | the fields' widths | each entry's excess, in
//     bits
#pragma once

#include <string>

#include "run/group.h"

namespace mckv::detail {

/// Adds those of the group with `header` to `packed`. The slack after `entries` is read.
void pack_entries(const GroupHeader& header, const char* entries, std::string& packed);
/// Takes them from the front of `packed`, and returns whether they were all there. The slack after
/// `packed` is read, and that after `entries` written.
bool unpack_entries(const GroupHeader& header, std::string_view& packed, char* entries);

}  // namespace mckv::detail
