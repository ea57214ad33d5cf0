#include "base/progress_bar.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <string_view>
#include <utility>

#include "base/units.h"

namespace mckv::cli {
namespace {

constexpr auto draw_interval = std::chrono::milliseconds(100);
constexpr int max_bar_columns = 40;
constexpr int other_columns = 20;  // The label and the percentage.
constexpr const char* erase_line = "\r\x1b[K";

bool can_draw() {
  const char* terminal = secure_getenv("TERM");
  return isatty(STDERR_FILENO) != 0 &&
         (terminal == nullptr || std::string_view(terminal) != "dumb");
}

// A bar that wrapped could not be erased.
int bar_columns() {
  winsize window{};
  if (ioctl(STDERR_FILENO, TIOCGWINSZ, &window) != 0 || window.ws_col == 0) return max_bar_columns;
  return std::clamp(window.ws_col - other_columns, 0, max_bar_columns);
}

std::string bar(double fraction) {
  const int columns = bar_columns();
  std::string text;
  for (int column = 1; column <= columns; ++column)
    text += column <= fraction * columns ? "█" : "░";
  return fmt::format("{} {:3}%", text, static_cast<int>(100 * fraction));
}

void draw(const char* text) { static_cast<void>(std::fputs(text, stderr)); }

}  // namespace

ProgressBar::ProgressBar(std::string label, bool wanted)
    : label_(std::move(label)), visible_(wanted && can_draw()) {}

ProgressBar::~ProgressBar() {
  if (visible_) draw(erase_line);
}

void ProgressBar::update(std::uint64_t done, std::uint64_t total) {
  if (!visible_) return;
  const auto now = std::chrono::steady_clock::now();
  if (now < next_draw_) return;
  next_draw_ = now + draw_interval;
  const std::string state =
      total == 0 ? human_bytes(done)
                 : bar(static_cast<double>(std::min(done, total)) / static_cast<double>(total));
  draw((erase_line + label_ + ' ' + state).c_str());
}

Progress ProgressBar::callback() {
  return [this](std::uint64_t done, std::uint64_t total) {
    update(done, std::max<std::uint64_t>(total, 1));
  };
}

}  // namespace mckv::cli
