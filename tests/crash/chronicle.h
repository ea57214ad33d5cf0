#pragma once

#include "crash/trial.h"

namespace mckv::test {

/// At least `steps` writes, in which keyspaces are made, written and dropped, and keys expire. Each
/// image is judged with the clock set back before every expiry.
Trial record_keyspaces(const Setting& setting, unsigned steps, unsigned keep_one_in = 1);

}  // namespace mckv::test
