// All that a member knows of the world beyond its disk: clocks, chance, the network and other
// threads. `Server` is the real one. The tests have one that runs whole groups from a seed.
#pragma once

#include <mckv/options.h>

#include <atomic>
#include <cassert>
#include <chrono>
#include <cstdint>
#include <functional>
#include <future>
#include <string>

namespace mckv::replica {

using Instant = std::chrono::steady_clock::time_point;

/// How often a leader is heard, and a member looks at its timers.
inline constexpr std::chrono::milliseconds tick_period{100};
/// A member that has not been heard for so long counts as gone. An election follows within as long
/// again.
inline constexpr std::chrono::milliseconds silence_timeout{1000};

/// Tests make these smaller.
struct Limits {
  /// A larger write is cut into parts, so that no entry keeps a member from its other duties.
  std::size_t entry_bytes = std::size_t{256} << 10;
  /// An image is sent, and installed, in pieces of about this size.
  std::size_t piece_bytes = std::size_t{1} << 20;
  /// A file of the log takes no more entries once it is this large.
  std::size_t segment_bytes = std::size_t{16} << 20;
  /// A member that was away is sent the entries that it missed, if they are still kept. At least
  /// this much of them is, or this share of the store's size.
  std::size_t kept_log_bytes = std::size_t{64} << 20;
  double kept_log_share = 0.25;
};

/// Only for the member's own thread.
class Host {
 public:
  virtual ~Host() = default;

  [[nodiscard]] virtual Instant now() const = 0;
  /// It may be wrong.
  [[nodiscard]] virtual Time time_of_day() const = 0;
  /// Never 0.
  virtual std::uint64_t random() = 0;
  /// It does not wait. The frame may be lost, repeated or overtaken.
  virtual void send(const std::string& address, std::string_view frame) = 0;
  /// Whether so much is waiting to be sent there that bulk should not be added.
  [[nodiscard]] virtual bool is_congested(const std::string& address) const = 0;
  /// Runs `work` on another thread, and then gives the member a turn. The member is not destroyed
  /// before that.
  virtual void run_aside(std::function<void()> work) = 0;

  Limits limits;
  std::atomic<bool> is_stopping = false;  ///< Long work gives up once this is set.
};

/// Work that would keep the member's thread for too long.
class Job {
 public:
  [[nodiscard]] bool is_running() const { return outcome_.valid(); }

  void start(Host& host, std::function<void()> work) {
    assert(!is_running());
    auto task = std::make_shared<std::packaged_task<void()>>(std::move(work));
    outcome_ = task->get_future();
    host.run_aside([task] { (*task)(); });
  }
  /// True once for each start, when the work is done. What the work threw is thrown here.
  bool has_ended() {
    if (!is_running() || outcome_.wait_for(std::chrono::seconds(0)) != std::future_status::ready)
      return false;
    outcome_.get();
    return true;
  }

 private:
  std::future<void> outcome_;
};

}  // namespace mckv::replica
