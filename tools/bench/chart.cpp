// The README's chart: a small panel of bars for each workload.
#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <stdexcept>
#include <vector>

#include "report.h"

namespace mckv::bench {
namespace {

// In pixels.
constexpr int margin = 20;
constexpr int heading_height = 66;
constexpr int panel_width = 280;
constexpr int panel_height = 126;
constexpr int label_width = 60;
constexpr int longest_bar = 160;
constexpr int bar_pitch = 18;
constexpr int columns = 3;

struct Panel {
  const char* suite;
  const char* workload;
  const char* suffix = "";
};

constexpr std::array<Panel, 12> panels{{{"main", "fill_random"},
                                        {"ascending", "fill_ascending"},
                                        {"main", "overwrite"},
                                        {"main", "read_random"},
                                        {"main", "read_missing"},
                                        {"threads", "fill_random", ", two threads"},
                                        {"main", "ycsb_a", ": 50% updates"},
                                        {"main", "ycsb_b", ": 5% updates"},
                                        {"main", "ycsb_c", ": reads"},
                                        {"main", "ycsb_d", ": latest keys"},
                                        {"main", "ycsb_e", ": short scans"},
                                        {"main", "ycsb_f", ": read, modify, write"}}};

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

/// Empty if no store ran the panel's workload.
std::string draw(const Results& results, const Panel& panel) {
  std::vector<std::pair<Contestant, double>> bars;
  double fastest = 0;
  for (const Contestant& store : contestants) {
    if (const auto rate = summarize(results, {panel.suite, panel.workload, store.name})) {
      bars.emplace_back(store, rate->median);
      fastest = std::max(fastest, rate->median);
    }
  }
  if (fastest <= 0) return {};

  std::string svg =
      text(0, 12, "font-size='13' font-weight='bold'", title_of(panel.workload) + panel.suffix);
  int top = 22;
  for (const auto& [store, rate] : bars) {
    const int length = std::max(1, static_cast<int>(longest_bar * std::max(rate, 0.0) / fastest));
    const std::string weight = store.name == std::string_view("mckv") ? "font-weight='bold'" : "";
    svg += text(label_width - 6, top + 11, "text-anchor='end' " + weight, store.title);
    svg += fmt::format("<rect x='{}' y='{}' width='{}' height='14' fill='{}'/>\n", label_width, top,
                       length, store.colour);
    svg += text(label_width + length + 5, top + 11, weight, rounded(rate / 1e3));
    top += bar_pitch;
  }
  return svg;
}

}  // namespace

std::string chart(const Results& results) {
  std::string body;
  const Conditions* conditions = nullptr;
  int drawn = 0;
  for (const Panel& panel : panels) {
    const std::string bars = draw(results, panel);
    if (bars.empty()) continue;
    const Conditions& own = results.at(panel.suite).conditions;
    if (conditions == nullptr) conditions = &own;
    // One caption describes every panel.
    if (own.keys != conditions->keys || own.medium != conditions->medium) continue;
    body += fmt::format("<g transform='translate({} {})'>\n{}</g>\n",
                        margin + drawn % columns * panel_width,
                        heading_height + drawn / columns * panel_height, bars);
    ++drawn;
  }
  if (conditions == nullptr) {
    throw std::runtime_error("the chart needs the main, ascending or threads suite");
  }

  const int width = 2 * margin + columns * panel_width;
  const int height = heading_height + (drawn + columns - 1) / columns * panel_height + 28;
  const char* title = "Thousands of operations a second; longer is better";
  const char* note = "fill='#57606a'";
  return fmt::format(
             "<svg xmlns='http://www.w3.org/2000/svg' width='{0}' height='{1}' viewBox='0 0 {0} "
             "{1}' font-family='Helvetica, Arial, sans-serif' font-size='12' fill='#1f2328'>\n"
             "<title>{2}</title>\n<rect width='{0}' height='{1}' rx='6' fill='#fff'/>\n",
             width, height, title) +
         text(margin, 28, "font-size='16' font-weight='bold'", title) +
         text(margin, 47, note,
              fmt::format("{} keys with {}-byte values on {}. {}.",
                          rounded(static_cast<double>(conditions->keys)), conditions->value_bytes,
                          conditions->medium, conditions->machine)) +
         body +
         text(margin, height - 14, note,
              "Each panel has its own scale. The floor is a bare flushed log and hash table, with "
              "no order, checksums or recovery.") +
         "</svg>\n";
}

}  // namespace mckv::bench
