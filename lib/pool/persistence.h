// The one place that flushes, fences and syncs the store's mappings, always through libpmem.
#pragma once

#include <mckv/options.h>
#include <mckv/stats.h>

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "os/file.h"
#include "pool/writeback.h"

namespace mckv::detail {

/// How bytes are made durable: write them with `copy` or `commit_word`, then `persist` them on the
/// same thread. Safe from any thread.
class Persistence {
 public:
  Persistence() = default;
  Persistence(Medium wanted, Device device);

  /// True if cache lines are flushed and fenced; false if pages are synced.
  [[nodiscard]] bool fenced() const { return fenced_; }
  [[nodiscard]] Device device() const { return device_; }
  [[nodiscard]] Guarantee guarantee(bool sync_writes) const;

  /// Copies to the medium, past the CPU's caches where that is the way to it.
  void copy(char* to, std::string_view bytes) const noexcept;
  /// Waits until this thread's copies into `ranges` are durable.
  void persist(std::vector<std::string_view> ranges) const;
  /// The same for all of this thread's copies, if the medium is `fenced`.
  static void fence() noexcept;
  /// Stores an aligned word, which power loss cannot tear, and waits until it is durable.
  void commit_word(char* to, std::uint64_t word) const;
  /// Makes bytes durable that were stored in any other way, or by a process that has died.
  void write_back(std::string_view range) const;

 private:
  Device device_;
  bool fenced_ = false;
  std::unique_ptr<Writeback> writeback_;
};

/// Stores an aligned word in one piece, and leaves it to reach the medium when it will.
void store_word(char* to, std::uint64_t word) noexcept;
/// Loads one, along with all that was stored before it, even by another process.
std::uint64_t load_word(const char* from) noexcept;
/// Copies word by word, since another process may be writing them.
void load_words(void* to, const char* from, std::size_t size_bytes) noexcept;

}  // namespace mckv::detail
