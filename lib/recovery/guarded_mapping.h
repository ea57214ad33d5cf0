#pragma once

#include <atomic>
#include <csignal>
#include <cstddef>
#include <span>
#include <vector>

#include "base/immovable.h"
#include "os/file.h"
#include "os/mapping.h"

namespace mckv::detail {

/// A read-only mapping in which a page that cannot be read turns into zeros, and is noted.
///
/// A bad sector or a poisoned line of persistent memory raises SIGBUS. So while one of these lives,
/// the process has a handler for that signal, which passes on every one that is not for it. For the
/// thread that made it.
class GuardedMapping : Immovable {
 public:
  /// Zeros, over which the caller maps what it will.
  explicit GuardedMapping(std::size_t size_bytes);
  ~GuardedMapping();

  [[nodiscard]] char* data() const { return mapping_.data(); }
  [[nodiscard]] std::size_t size_bytes() const { return mapping_.size_bytes(); }

  /// Gives up the page at `offset`. Returns false if it cannot be replaced.
  bool lose_page(std::size_t offset) noexcept;
  /// The pages that have been given up. Past a limit, the last span takes in all further ones.
  [[nodiscard]] std::span<const File::Span> lost() const { return {lost_.data(), lost_count_}; }
  [[nodiscard]] std::size_t lost_pages() const { return lost_pages_; }

 private:
  static void on_bus_error(int signal, siginfo_t* info, void* context);

  Mapping mapping_;
  std::vector<File::Span> lost_;  // Sized at first, since a handler cannot allocate.
  std::atomic<std::size_t> lost_count_ = 0;
  std::atomic<std::size_t> lost_pages_ = 0;
  GuardedMapping* next_ = nullptr;  // This thread's others.
};

}  // namespace mckv::detail
