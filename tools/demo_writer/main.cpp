// The writer that tools/demo kills. It puts each `key<TAB>value` line of its input, and echoes the
// line only after the store has acknowledged it.
#include <mckv/db.h>

#include <iostream>
#include <string>
#include <string_view>

namespace {

// Small, so that the kill lands among flushes, merges and splits.
constexpr std::size_t root_bytes = mckv::min_root_bytes;

mckv::Status write_lines(const char* directory) {
  auto db = mckv::Db::open(directory, {.root_bytes = root_bytes});
  if (!db.ok()) return db.status();
  for (std::string text; std::getline(std::cin, text);) {
    const std::string_view line = text;
    const std::size_t tab = line.find('\t');
    if (tab == std::string_view::npos) return {mckv::Code::invalid_argument, "a line has no tab"};
    if (auto status = db->put(line.substr(0, tab), line.substr(tab + 1)); !status.ok())
      return status;
    std::cout << text + '\n' << std::flush;
  }
  return db->close();
}

}  // namespace

int main(int argc, char** argv) {
  const mckv::Status status =
      argc == 2 ? write_lines(argv[1])
                : mckv::Status(mckv::Code::invalid_argument, "usage: mckv-demo-writer DIR < LINES");
  if (!status.ok()) std::cerr << status.message() << '\n';
  return status.ok() ? 0 : 1;
}
