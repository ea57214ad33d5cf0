// Data goes to standard output, and messages to standard error.
#pragma once

#include <string>
#include <string_view>

namespace mckv::cli {

/// Writes data, buffered. Throws `Failure` if it cannot be written, as does `flush_output`.
void print(std::string_view data);
/// Prints `spell(bytes)` a few whole characters at a time, so that a large value is never copied.
void print_as(std::string (*spell)(std::string_view), std::string_view bytes);
void flush_output();
bool output_is_terminal();

/// Writes a message and a line end, with anything that a terminal would act on escaped.
void tell(std::string_view message);

}  // namespace mckv::cli
