#pragma once

#include <mckv/options.h>

#include <chrono>
#include <cstdint>
#include <string>

namespace mckv::cli {

/// One line on standard error, drawn only if that is a terminal and erased on destruction.
class ProgressBar {
 public:
  explicit ProgressBar(std::string label, bool wanted = true);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  /// With a `total` of 0, which means unknown, shows `done` as a number of bytes.
  void update(std::uint64_t done, std::uint64_t total);
  /// For the library's long calls. It must not outlive the bar.
  Progress callback();

 private:
  std::string label_;
  bool visible_;
  std::chrono::steady_clock::time_point next_draw_;
};

/// Runs one of the library's long calls. The bar is gone before anything else is printed.
auto with_progress(const char* label, auto call) {
  ProgressBar bar(label);
  return call(bar.callback());
}

}  // namespace mckv::cli
