#include "base/console.h"

#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <system_error>

#include "base/failure.h"
#include "base/text.h"

namespace mckv::cli {
namespace {

[[noreturn]] void fail_to_write() {
  throw Failure(Exit::unusable,
                "cannot write to standard output: " + std::generic_category().message(errno));
}

}  // namespace

void print(std::string_view data) {
  if (!data.empty() && std::fwrite(data.data(), data.size(), 1, stdout) != 1) fail_to_write();
}

void print_as(std::string (*spell)(std::string_view), std::string_view bytes) {
  constexpr std::size_t piece_bytes = std::size_t{64} << 10;
  while (!bytes.empty()) {
    const std::size_t size = character_start(bytes, piece_bytes);
    print(spell(bytes.substr(0, size)));
    bytes.remove_prefix(size);
  }
}

void flush_output() {
  if (std::fflush(stdout) != 0) fail_to_write();
}

bool output_is_terminal() { return isatty(STDOUT_FILENO) != 0; }

void tell(std::string_view message) {
  // There is nowhere left to report a failure to.
  static_cast<void>(std::fputs((printable(message) + '\n').c_str(), stderr));
}

}  // namespace mckv::cli
