// The README's chart: a small panel of bars for each figure. The panels are fixed, so that a run
// cannot choose its best, and each says how mckv stands to the best of its peers.
#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <set>
#include <stdexcept>
#include <vector>

#include "report.h"

namespace mckv::bench {
namespace {

// In pixels.
constexpr int margin = 20;
constexpr int heading_height = 66;
constexpr int panel_width = 290;
constexpr int panel_heading_height = 36;
constexpr int panel_gap = 16;
constexpr int label_width = 60;
constexpr int longest_bar = 160;
constexpr int bar_pitch = 18;
constexpr int columns = 3;

constexpr const char* grey = "fill='#57606a'";
constexpr const char* red = "fill='#cf222e'";

struct Panel {
  const char* title;
  const char* suite;
  const char* workload;
  const char* metric = "operations_per_second";
  double unit = 1e3;
};

constexpr std::array<Panel, 24> panels{{
    {"fill random", "main", "fill_random"},
    {"read random", "main", "read_random"},
    {"YCSB A: 50% updates", "main", "ycsb_a"},
    {"seek", "ordered", "seek"},
    {"seek, absent key", "ordered", "seek_absent"},
    {"seek, keys like paths", "invoices", "seek"},
    {"scan of 100 rows", "ordered", "scan_100"},
    {"YCSB E: short scans", "ordered", "ycsb_e"},
    {"large: seek", "ordered_10x", "seek"},
    {"large: scan of 100", "ordered_10x", "scan_100"},
    {"large: read random", "ordered_10x", "read_random"},
    {"ascending batches", "batches", "fill_ascending"},
    {"full scan, rows", "batches", "full_scan"},
    {"transactions", "transactions", "transaction"},
    {"fill, two threads", "threads", "fill_random"},
    {"read, two threads", "threads", "read_random"},
    {"cold disk: read", "cold", "read_1000"},
    {"cold disk: KiB a get", "cold", "read_1000", "read_bytes_per_operation", 1 << 10},
    {"fill, large values", "large", "fill_random"},
    {"MiB after overwrites", "ordered", "overwrite", "medium_bytes", 1 << 20},
    {"MiB, small values", "small", "overwrite", "medium_bytes", 1 << 20},
    {"peak DRAM, MiB", "main", whole_trial, "dram_bytes", 1 << 20},
    {"reopen after a kill, ms", "main", whole_trial, "reopen_seconds", 1e-3},
    {"write amplification", "main", "settle", "write_amplification", 1},
}};

std::string text(int x, int y, std::string_view attributes, std::string_view words) {
  std::string safe;
  for (const char letter : words) {
    if (letter == '<' || letter == '>' || letter == '&') {
      safe += fmt::format("&#{};", int{letter});
    } else if (std::iscntrl(static_cast<unsigned char>(letter)) == 0) {
      safe += letter;
    }
  }
  return fmt::format("<text x='{}' y='{}' {}>{}</text>\n", x, y, attributes, safe);
}

struct Drawing {
  std::string svg;
  int height = 0;
};

std::string panel_heading(const Results& results, const Panel& panel, const Figure& figure) {
  const Conditions& conditions = results.at(panel.suite).conditions;
  std::string svg = text(0, 12, "font-size='13' font-weight='bold'", panel.title);
  if (const auto rival = best_rival(results, figure); rival && rival->theirs > 0) {
    svg += text(panel_width - margin, 12,
                fmt::format("text-anchor='end' font-weight='bold' {}", rival->wins ? red : grey),
                fmt::format("{}x {}", rounded(rival->ours / rival->theirs), rival->store.title));
  }
  return svg +
         text(0, 27, fmt::format("font-size='10' {}", grey),
              fmt::format("{} x {} bytes, {}{}", rounded(static_cast<double>(conditions.keys)),
                          conditions.value_bytes, conditions.medium,
                          figure.is_rate() ? "" : "; shorter is better"));
}

/// Empty if no store has the panel's figure.
Drawing draw(const Results& results, const Panel& panel) {
  std::vector<std::pair<Contestant, double>> bars;
  double most = 0;
  for (const Contestant& store : contestants) {
    if (const auto found =
            summarize(results, {panel.suite, panel.workload, store.name, panel.metric})) {
      bars.emplace_back(store, found->median);
      most = std::max(most, found->median);
    }
  }
  if (most <= 0) return {};

  std::string svg =
      panel_heading(results, panel, {panel.suite, panel.workload, "mckv", panel.metric});
  int top = panel_heading_height;
  for (const auto& [store, amount] : bars) {
    const int length = std::max(1, static_cast<int>(longest_bar * std::max(amount, 0.0) / most));
    const std::string weight = store.name == std::string_view("mckv") ? "font-weight='bold'" : "";
    svg += text(label_width - 6, top + 11, "text-anchor='end' " + weight, store.title);
    svg += fmt::format("<rect x='{}' y='{}' width='{}' height='14' fill='{}'/>\n", label_width, top,
                       length, store.colour);
    svg += text(label_width + length + 5, top + 11, weight, rounded(amount / panel.unit));
    top += bar_pitch;
  }
  return {svg, top + panel_gap};
}

}  // namespace

std::string chart(const Results& results) {
  std::string body;
  std::set<std::string> machines;
  int drawn = 0;
  int top = heading_height;
  int bottom = top;
  for (const Panel& panel : panels) {
    const Drawing drawing = draw(results, panel);
    if (drawing.svg.empty()) continue;
    machines.insert(results.at(panel.suite).conditions.machine);
    if (drawn % columns == 0) top = bottom;
    body += fmt::format("<g transform='translate({} {})'>\n{}</g>\n",
                        margin + drawn % columns * panel_width, top, drawing.svg);
    bottom = std::max(bottom, top + drawing.height);
    ++drawn;
  }
  if (drawn == 0) throw std::runtime_error("the chart has no panel for these suites and workloads");

  const int width = 2 * margin + columns * panel_width;
  const int height = bottom + 28;
  const char* title = "Thousands of operations a second, unless a panel names another measure";
  return fmt::format(
             "<svg xmlns='http://www.w3.org/2000/svg' width='{0}' height='{1}' viewBox='0 0 {0} "
             "{1}' font-family='Helvetica, Arial, sans-serif' font-size='12' fill='#1f2328'>\n"
             "<title>{2}</title>\n<rect width='{0}' height='{1}' rx='6' fill='#fff'/>\n",
             width, height, title) +
         text(margin, 28, "font-size='16' font-weight='bold'", title) +
         text(margin, 47, grey,
              fmt::format("Each ratio is mckv to its best peer, in red where mckv loses. {}.",
                          fmt::join(machines, "; "))) +
         body +
         text(margin, height - 14, grey,
              "Each panel has its own scale. The floor is a bare flushed log and hash table, with "
              "no order, checksums or recovery.") +
         "</svg>\n";
}

}  // namespace mckv::bench
