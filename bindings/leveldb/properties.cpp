#include "properties.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <iomanip>
#include <map>
#include <sstream>

namespace mckv::adapter {
namespace {

/// As many as LevelDB has. Any deeper nodes count as the last.
constexpr std::size_t level_count = 7;

struct Levels {
  std::uint64_t dram_bytes = 0;
  /// For each level, the bytes that it has of each run.
  std::array<std::map<std::uint64_t, std::uint64_t>, level_count> runs;
};

Levels levels_of(const Db& db) {
  Levels levels;
  const auto nodes = db.graph();
  if (!nodes.ok()) return levels;
  std::map<std::uint64_t, std::size_t> level_of;
  for (const NodeInfo& node : *nodes) {  // Parents come first.
    const std::size_t level = level_of[node.id];
    if (node.in_dram) levels.dram_bytes += node.size_bytes;
    for (const RunInfo& run : node.runs) levels.runs[level][run.id] += run.size_bytes;
    for (const EdgeInfo& edge : node.edges) {
      if (!edge.link) level_of[edge.to] = node.in_dram ? 0 : std::min(level + 1, level_count - 1);
    }
  }
  return levels;
}

std::string stats_text(const Db& db) {
  constexpr unsigned mib_shift = 20;
  const Levels levels = levels_of(db);
  const Stats stats = db.stats();
  std::ostringstream text;
  text << "mckv " << version() << ": " << stats.compactions << " compactions, " << stats.stalls
       << " stalls, " << (stats.written_bytes >> mib_shift) << " MB written\n"
       << "Level  Files Size(MB)\n---------------------\n";
  for (std::size_t level = 0; level < level_count; ++level) {
    if (levels.runs[level].empty()) continue;
    std::uint64_t size_bytes = 0;
    for (const auto& run : levels.runs[level]) size_bytes += run.second;
    text << std::setw(3) << level << std::setw(9) << levels.runs[level].size() << std::setw(9)
         << (size_bytes >> mib_shift) << '\n';
  }
  return text.str();
}

std::string tables_text(const Levels& levels) {
  std::string text;
  for (std::size_t level = 0; level < level_count; ++level) {
    text += "--- level " + std::to_string(level) + " ---\n";
    for (const auto& [id, size_bytes] : levels.runs[level])
      text += ' ' + std::to_string(id) + ':' + std::to_string(size_bytes) + '\n';
  }
  return text;
}

}  // namespace

std::optional<std::string> describe(const Db& db, std::string_view property) {
  if (property == "leveldb.stats") return stats_text(db);
  if (property == "leveldb.sstables") return tables_text(levels_of(db));
  if (property == "leveldb.approximate-memory-usage")
    return std::to_string(levels_of(db).dram_bytes);

  constexpr std::string_view files_at_level = "leveldb.num-files-at-level";
  if (!property.starts_with(files_at_level)) return std::nullopt;
  std::size_t level = level_count;
  const char* const end = property.data() + property.size();
  if (std::from_chars(property.data() + files_at_level.size(), end, level).ptr != end ||
      level >= level_count) {
    return std::nullopt;
  }
  return std::to_string(levels_of(db).runs[level].size());
}

}  // namespace mckv::adapter
