// mckv-cluster: shows and measures a group of three replicas on this machine.
#include <cstdio>
#include <cstdlib>
#include <string>

#include "bench/scratch_directory.h"
#include "commands.h"
#include "group.h"

namespace {

constexpr const char* usage = R"(Usage:
  mckv-cluster load DIR [FILE]     Load FILE (Debian's UnicodeData.txt), and kill the leader midway.
  mckv-cluster rate DIR [SECONDS]  Measure 1 writer against 32, each for SECONDS (10).
  mckv-cluster size DIR [MIB]      Measure members that join a group of MIB (5120), and their memory.
The members listen on 127.0.0.1. Their files go in a new folder of DIR, which is removed at the end.
)";

double parse_amount(const char* name, const char* text, unsigned most) {
  char* end = nullptr;
  const double amount = std::strtod(text, &end);
  if (*end == '\0' && amount > 0 && amount <= most) return amount;
  throw std::runtime_error(name + (" must be above 0 and at most " + std::to_string(most)) +
                           ", not " + text);
}

}  // namespace

int main(int count, char** words) try {
  const std::string command = count == 3 || count == 4 ? words[1] : "";
  if (command != "load" && command != "rate" && command != "size") {
    std::fputs(usage, stderr);
    return 2;
  }
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  const mckv::bench::ScratchDirectory folder(words[2], "cluster");
  if (command == "load") {
    mckv::cluster::load(folder.path(),
                        count == 4 ? words[3] : "/usr/share/unicode/UnicodeData.txt");
  } else if (command == "rate") {
    const double seconds = parse_amount("SECONDS", count == 4 ? words[3] : "10", 60);
    mckv::cluster::rate(folder.path(), std::chrono::duration<double>(seconds));
  } else {
    const double data_mib = parse_amount("MIB", count == 4 ? words[3] : "5120", 1 << 20);
    mckv::cluster::size(folder.path(), static_cast<std::uint64_t>(data_mib));
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "mckv-cluster: %s\n", error.what());
  return 1;
}
