// The mckv command. docs/cli.md is its manual.
#include <exception>
#include <new>
#include <string>

#include "base/console.h"
#include "base/interrupt.h"
#include "command_line.h"

namespace mckv::cli {
namespace {

Exit complain(const char* message, Exit exit) {
  tell(std::string("mckv: ") + message);
  return exit;
}

Exit run(int argc, const char* const* argv) {
  try {
    const auto call = parse_command_line(argc, argv);
    const Exit exit = call ? (*call)() : Exit::done;
    flush_output();
    return exit;
  } catch (const Failure& failure) {
    return complain(failure.what(), failure.exit());
  } catch (const std::bad_alloc&) {
    return complain("out of memory", Exit::unusable);
  } catch (const std::exception& error) {
    return complain(error.what(), Exit::unusable);
  }
}

}  // namespace
}  // namespace mckv::cli

int main(int argc, char** argv) {
  const mckv::cli::Exit exit = mckv::cli::run(argc, argv);
  mckv::cli::pass_on_interrupt();
  return static_cast<int>(exit);
}
