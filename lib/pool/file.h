#pragma once

#include <sys/stat.h>

#include <filesystem>
#include <string>
#include <vector>

#include "base/mapping.h"
#include "pool/persistence.h"

namespace mckv::detail {

/// An open file or directory. What fails throws, naming the path.
class File {
 public:
  struct Span {
    std::size_t begin = 0;
    std::size_t end = 0;
  };

  /// `flags` are those of `open`.
  File(std::filesystem::path path, int flags);
  File(File&& other) noexcept;
  File& operator=(File&&) = delete;
  ~File();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] int descriptor() const { return descriptor_; }
  [[nodiscard]] struct stat status() const;

  void sync() const;
  /// Takes the advisory lock, or returns false if another open file has it.
  [[nodiscard]] bool try_lock(bool exclusive) const;
  /// Closing is not enough, because a forked child keeps the lock of the descriptor it inherited.
  void unlock() const noexcept;

  void allocate(std::size_t offset, std::size_t size_bytes) const;
  /// Does nothing on a file system that has no holes.
  void punch(std::size_t offset, std::size_t size_bytes) const noexcept;
  /// The parts that have blocks behind them, in order; none if the file system will not say.
  [[nodiscard]] std::vector<Span> allocated() const;
  [[nodiscard]] std::size_t allocated_bytes() const;

  /// Maps the whole file, shared, and with MAP_SYNC if it is on DAX.
  [[nodiscard]] Mapping map(bool writable, Device& device) const;

 private:
  [[noreturn]] void fail_to(std::string_view verb, int error_number) const;

  std::filesystem::path path_;
  int descriptor_;
};

bool is_on_tmpfs(const std::filesystem::path& path);

/// Makes a change to the entries of a directory durable.
void sync_directory(const std::filesystem::path& directory);
/// Makes the name of `directory` durable, and the names of those above it on its file system.
void sync_ancestors(const std::filesystem::path& directory);

}  // namespace mckv::detail
