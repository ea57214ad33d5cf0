// Stops a compiler that is set to an older C++, with one message. After an #error it would go on
// and bury that under a dozen more; a file that it cannot find ends the compilation.
#pragma once

#if __cplusplus <= 201703L
#include "mckv needs C++20: compile with -std=c++20, or use <mckv/c.h>"
#endif
