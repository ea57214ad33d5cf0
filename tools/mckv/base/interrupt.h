// Ctrl-C for a command that has something to finish before it stops.
#pragma once

namespace mckv::cli {

/// From now on the first SIGINT or SIGTERM is only noted. Another, a second later, ends the
/// process.
void defer_interrupts();
/// Throws a `Failure` with `Exit::interrupted` if one has been noted.
void stop_if_interrupted();
/// Ends the process by the signal that was noted, if any, so that a calling script stops too.
void pass_on_interrupt();

}  // namespace mckv::cli
