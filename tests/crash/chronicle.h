#pragma once

#include "crash/trial.h"

namespace mckv::test {

/// At least `steps` writes, in which keyspaces are made, written and dropped, and keys expire. Each
/// image is judged with the clock set back before every expiry.
Trial record_keyspaces(const Setting& setting, unsigned steps, unsigned keep_one_in = 1);

/// A power failure has kept the floor and lost the writes that it covered. With the clock set back,
/// the next writer gives their timestamps to a key that must then be readable.
Trial record_write_below_a_stale_floor();

}  // namespace mckv::test
