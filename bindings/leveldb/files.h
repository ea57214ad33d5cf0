// What the adapter needs of the operating system and `std::filesystem` lacks. Failures are thrown.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <span>
#include <string>
#include <vector>

namespace mckv::adapter {

namespace fs = std::filesystem;

/// Its locks are exclusive, give `busy` rather than wait, and end with it.
class OpenFile {
 public:
  OpenFile(fs::path path, int flags);
  OpenFile(const OpenFile&) = delete;
  OpenFile& operator=(const OpenFile&) = delete;
  ~OpenFile();

  /// Up to `size_bytes` from its start.
  [[nodiscard]] std::string read(std::size_t size_bytes) const;
  void write(std::string_view bytes) const;
  void sync() const;
  /// With `flock`, which mckv takes on a directory.
  void lock() const;
  /// With `fcntl`, which LevelDB takes on all of `LOCK`. A count of 0 has no end.
  void lock_bytes(off_t first, off_t count) const;

 private:
  [[noreturn]] void fail_to(const std::string& action) const;
  [[noreturn]] void fail_to_lock() const;

  fs::path path_;
  int descriptor_;
};

/// Sorted. None if it is no directory, which mckv will then say.
std::vector<std::string> names_in(const fs::path& directory);

/// Makes a file's bytes durable, or a directory's names.
void make_durable(const fs::path& path);

/// Moves each in turn, replacing nothing. All of the moves are durable when it returns.
void move_files(std::span<const std::string> names, const fs::path& from, const fs::path& to);

/// Gives it the owner and group of `model` as far as this process may, so that root does not leave
/// a service with files that it cannot use.
void take_owner(const fs::path& path, const fs::path& model);

}  // namespace mckv::adapter
