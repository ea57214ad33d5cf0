#include <fmt/core.h>

#include "base/units.h"
#include "views/names.h"
#include "views/reports.h"

namespace mckv::cli {
namespace {

constexpr std::size_t shown_key_bytes = 200;

// In the order of `Guarantee`.
constexpr std::array<std::string_view, 3> survives = {"a process crash, but not power loss",
                                                      "a process crash, and power loss once synced",
                                                      "a process crash and power loss"};

std::string row(std::string_view label, std::string_view text) {
  return fmt::format("{:<16}{}\n", label, text);
}

std::string size_row(std::string_view label, std::uint64_t bytes, std::string_view meaning) {
  return row(label, fmt::format("{:<9} {}", human_bytes(bytes), meaning));
}

std::string_view describe_medium(const Stats& stats) {
  if (stats.medium != Medium::pmem) return "ordinary files";
  return stats.guarantee == Guarantee::power_loss ? "persistent memory (DAX)"
                                                  : "emulated persistent memory";
}

std::string list_ranges(std::string_view heading, const KeyspaceRanges& ranges) {
  if (ranges.empty()) return {};
  std::string text = fmt::format("\n{}\n", heading);
  for (const KeyspaceRange& range : ranges) text += "  " + describe(range, shown_key_bytes) + '\n';
  return text;
}

std::string list_sizes(const std::vector<KeyspaceSize>& sizes) {
  constexpr std::string_view line = "{:<11} {:<11} {:<13} {}\n";
  if (sizes.empty()) return {};
  std::string text = '\n' + fmt::format(fmt::runtime(line), "Raw", "Stored", "Compression", "Name");
  for (const auto& [name, compression, footprint] : sizes) {
    text +=
        fmt::format(fmt::runtime(line), human_bytes(footprint.raw_bytes),
                    human_bytes(footprint.stored_bytes), name_in(compression_names, compression),
                    name.empty() ? "(default)" : quote(name, shown_key_bytes));
  }
  return text;
}

std::string list_lost_names(const KeyspaceReport& keyspaces) {
  std::string text;
  if (!keyspaces.renamed.empty())
    text += "\nThese keyspaces lost their names, and are now called:\n";
  for (const std::string& name : keyspaces.renamed) text += "  " + quote(name) + '\n';
  if (keyspaces.names_in_doubt) {
    text += "\nThe list of keyspaces was damaged: one of which no key is left may be missing.\n";
  }
  return text;
}

}  // namespace

std::string to_text(const Estimate& estimate) {
  return fmt::format("About {} in {}.\n", counted(estimate.keys, "key"),
                     human_bytes(estimate.bytes));
}

std::string to_text(const Stats& stats, std::size_t keyspaces,
                    const std::vector<KeyspaceSize>& sizes) {
  return row("Medium", describe_medium(stats)) +
         row("Writes survive", name_in(survives, stats.guarantee)) +
         row("Shape",
             fmt::format("{}: {}, {}, depth {}", name_in(shape_names, stats.shape),
                         counted(stats.nodes, "node"), counted(stats.runs, "run"), stats.depth)) +
         (keyspaces == 0 ? "" : row("Keyspaces", grouped(keyspaces) + " besides the default one")) +
         size_row("Live", stats.live_bytes, "what compaction would keep, estimated") +
         size_row("Used", stats.used_bytes, "runs, large values, logs and the catalog") +
         (stats.pinned_bytes == 0 ? ""
                                  : size_row("Pinned", stats.pinned_bytes,
                                             "kept for followers that are slow or stopped")) +
         size_row("Files", stats.file_bytes, "taken from the file system") + list_sizes(sizes);
}

std::string to_text(const CheckReport& report, const KeyspaceReport& keyspaces) {
  std::string text =
      row("Checked",
          fmt::format("{}, {}, {}, {}", counted(report.nodes, "node"), counted(report.runs, "run"),
                      counted(report.records, "record"), human_bytes(report.used_bytes))) +
      row("Log", counted(report.log_records, "write") + " to replay" +
                     (report.torn_tail ? ", and one that a crash cut short" : "")) +
      row("Result", report.ok() ? "sound" : "damaged: " + counted(report.faults.size(), "fault"));
  for (std::size_t index = 0; index < report.faults.size(); ++index) {
    const Fault& fault = report.faults[index];
    text += fmt::format("\n  {}, offset {}: {}\n    affects {}\n", escape(fault.file), fault.offset,
                        printable(fault.what),
                        describe(keyspaces.faults.at(index), shown_key_bytes, "\n            "));
  }
  return text;
}

std::string to_text(const RecoveryReport& report, const KeyspaceReport& keyspaces,
                    const std::string& into, bool is_pool_file) {
  std::string text = to_text(report.found, keyspaces) + '\n';
  std::string keys = counted(report.keys, "key");
  if (!keyspaces.names.empty()) keys += " in " + counted(keyspaces.names.size() + 1, "keyspace");
  if (!into.empty()) {
    text +=
        fmt::format("Salvaged {} into {}. The old store is as it was.\n", keys, printable(into));
  } else if (report.found.ok() && is_pool_file) {
    text +=
        fmt::format("The pool holds {}, and was not changed: attaching replays the log.\n", keys);
  } else if (report.found.ok()) {
    text += fmt::format("Replayed {} from the log. The store holds {}.\n",
                        counted(report.found.log_records, "write"), keys);
  } else {
    text += "Nothing was changed.\n";
  }
  return text + list_ranges("Keys may be missing in:", keyspaces.lost) +
         list_ranges("An older value or an erased key may have come back in:", keyspaces.stale) +
         list_lost_names(keyspaces);
}

}  // namespace mckv::cli
