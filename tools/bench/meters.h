// What the operating system says that a store costs.
#pragma once

#include <fcntl.h>
#include <malloc.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <ctime>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>
#include <thread>

namespace mckv::bench {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

/// User and system time, of the whole process unless `clock` says otherwise.
inline double cpu_seconds(clockid_t clock = CLOCK_PROCESS_CPUTIME_ID) {
  timespec used{};
  ::clock_gettime(clock, &used);
  return static_cast<double>(used.tv_sec) + static_cast<double>(used.tv_nsec) / 1e9;
}

/// Returns once the process has stopped using the CPU, or after a minute.
inline void wait_until_idle() {
  // Long enough for a store that cleans up on a timer to notice that it is idle.
  constexpr std::chrono::milliseconds window(500);
  constexpr double idle_cpu_seconds = 0.01;
  for (auto windows = std::chrono::minutes(1) / window; windows > 0; --windows) {
    const double before = cpu_seconds();
    std::this_thread::sleep_for(window);
    if (cpu_seconds() - before < idle_cpu_seconds) return;
  }
}

/// The blocks that the files hold. Their lengths would overstate a sparse file.
inline double allocated_bytes(const std::filesystem::path& directory) {
  constexpr double block_bytes = 512;
  double bytes = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(directory)) {
    // Compaction may have removed the file since it was listed.
    struct stat file {};
    if (::stat(entry.path().c_str(), &file) != 0) continue;
    bytes += static_cast<double>(file.st_blocks) * block_bytes;
  }
  return bytes;
}

/// The number after `field` in the kernel's status of this process, or 0.
inline double process_status(std::string_view field) {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with(field)) return std::stod(line.substr(field.size()));
  }
  return 0;
}

/// One of the kernel's counts of this process's input and output, if it keeps them.
inline std::optional<std::uint64_t> io_counter(std::string_view field) {
  std::ifstream counters("/proc/self/io");
  std::string name;
  for (std::uint64_t count = 0; counters >> name >> count;) {
    if (name == field) return count;
  }
  return std::nullopt;
}

/// What all the process's threads have had fetched from a disk, readahead included.
inline double disk_read_bytes() {
  return static_cast<double>(io_counter("read_bytes:").value_or(0));
}

/// Makes the next reads of a closed store come from the disk. On tmpfs it does nothing.
inline void drop_from_page_cache(const std::filesystem::path& directory) {
  for (const auto& entry : std::filesystem::directory_iterator(directory)) {
    const int file = ::open(entry.path().c_str(), O_RDONLY | O_CLOEXEC);
    // The kernel drops only clean pages.
    const int error =
        file < 0 || ::fsync(file) != 0 ? errno : ::posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED);
    if (file >= 0) ::close(file);
    if (error != 0) {
      throw std::system_error(error, std::generic_category(),
                              "cannot drop " + entry.path().string() + " from the page cache");
    }
  }
}

/// Watches the process's resident anonymous memory, which leaves out mapped files and the script.
class DramMeter {
 public:
  /// The most seen so far, over what there was when the meter was made.
  double peak_bytes() {
    const std::lock_guard lock(mutex_);
    sample();
    return peak_bytes_ - base_bytes_;
  }

 private:
  static double resident_bytes() { return 1024 * process_status("RssAnon:"); }

  /// Without the trim, a store could live unseen in memory that the harness has freed.
  static double trimmed_resident_bytes() {
    ::malloc_trim(0);
    return resident_bytes();
  }

  void sample() { peak_bytes_ = std::max(peak_bytes_, resident_bytes()); }

  void watch(const std::stop_token& stop) {
    std::condition_variable_any timer;
    std::unique_lock lock(mutex_);
    while (!stop.stop_requested()) {
      sample();
      timer.wait_for(lock, stop, std::chrono::milliseconds(50), [] { return false; });
    }
  }

  std::mutex mutex_;
  double base_bytes_ = trimmed_resident_bytes();
  double peak_bytes_ = base_bytes_;
  std::jthread watcher_{[this](const std::stop_token& stop) { watch(stop); }};
};

}  // namespace mckv::bench
