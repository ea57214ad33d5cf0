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
The members listen on 127.0.0.1. Their files go in a new folder of DIR, which is removed at the end.
)";

std::chrono::duration<double> parse_seconds(const char* text) {
  char* end = nullptr;
  const double seconds = std::strtod(text, &end);
  if (*end == '\0' && seconds > 0 && seconds <= 60) return std::chrono::duration<double>(seconds);
  throw std::runtime_error(std::string("SECONDS must be above 0 and at most 60, not ") + text);
}

}  // namespace

int main(int count, char** words) try {
  const std::string command = count == 3 || count == 4 ? words[1] : "";
  if (command != "load" && command != "rate") {
    std::fputs(usage, stderr);
    return 2;
  }
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  const mckv::bench::ScratchDirectory folder(words[2], "cluster");
  if (command == "load") {
    mckv::cluster::load(folder.path(),
                        count == 4 ? words[3] : "/usr/share/unicode/UnicodeData.txt");
  } else {
    mckv::cluster::rate(folder.path(), parse_seconds(count == 4 ? words[3] : "10"));
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "mckv-cluster: %s\n", error.what());
  return 1;
}
