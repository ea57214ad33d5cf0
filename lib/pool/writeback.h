// Linux reports a failed writeback once for each open file, to whichever `msync` looks first. So
// compaction's call can take the error of a page of the log, while the writer's own call succeeds.
// A sync therefore counts only once every call that overlapped it has also succeeded.
#pragma once

#include <atomic>
#include <cstdint>

#include "base/immovable.h"
#include "base/sync.h"

namespace mckv::detail {

/// The `msync` calls of one store. Safe from any thread.
class Writeback {
 public:
  /// One must live from before each call until its failure has been noted.
  class [[nodiscard]] Call : Immovable {
   public:
    explicit Call(Writeback& writeback) noexcept;
    ~Call();

   private:
    friend class Writeback;
    Writeback& writeback_;
    std::uint64_t number_ = 0;
    Call* newer_ = nullptr;
  };

  void note_failure(int error_number) noexcept { error_number_ = error_number; }
  /// Waits for the calls that are under way, and gives `io_error` if any call has ever failed.
  void require_no_failure();

 private:
  Mutex mutex_;
  Call* oldest_ MCKV_GUARDED_BY(mutex_) = nullptr;
  std::atomic<std::uint64_t> begun_ = 0;
  std::atomic<std::uint64_t> all_ended_ = 0;  // Every call up to this one has.
  std::atomic<int> error_number_ = 0;
  Signal ended_;
};

}  // namespace mckv::detail
