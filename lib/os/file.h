#pragma once

#include <sys/stat.h>

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "os/mapping.h"

namespace mckv::detail {

/// What the file system under a store turned out to be.
struct Device {
  bool dax = false;
  bool tmpfs = false;

  /// Whether a mapping shows a cache of the file, which faults fill from a disk.
  [[nodiscard]] bool is_cached() const { return !dax && !tmpfs; }
  /// Of a store that has parts on both: it lasts no better than the worse.
  [[nodiscard]] Device with(Device other) const { return {dax && other.dax, tmpfs || other.tmpfs}; }
  friend bool operator==(Device, Device) = default;
};

/// An open file or directory. What fails throws, naming the path.
///
/// The path is only for messages: a link on it may be repointed, or a directory on it renamed, at
/// any time. So all that is in a directory is reached through that directory's descriptor.
class File {
 public:
  struct Span {
    std::size_t begin = 0;
    std::size_t end = 0;
  };

  /// `flags` and `mode` are those of `open`.
  File(std::filesystem::path path, int flags);
  File(const File& directory, std::string_view name, int flags, mode_t mode = DEFFILEMODE);
  /// None if there is no such file.
  static std::optional<File> if_present(const File& directory, std::string_view name, int flags);
  File(File&& other) noexcept;
  File& operator=(File&&) = delete;
  ~File() { close(); }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] int descriptor() const { return descriptor_; }
  [[nodiscard]] struct stat status() const;
  [[nodiscard]] bool is_on_tmpfs() const;
  [[nodiscard]] bool is_on_overlay() const;
  [[noreturn]] void fail_to(std::string_view verb, int error_number) const;
  /// A file system that is mounted read-only has nothing to sync, and may refuse to.
  enum class Mount { writable, maybe_read_only };
  void sync(Mount mount = Mount::writable) const;
  void close() noexcept;

  // For a directory.

  /// A path that leads here for as long as this is open, for a library that takes only paths.
  [[nodiscard]] std::filesystem::path stable_path() const;
  /// The names in it, in no order.
  [[nodiscard]] std::vector<std::string> list() const;
  /// Whether `file` is still here under its name.
  [[nodiscard]] bool holds(const File& file) const;
  /// Whether `name` is a symbolic link.
  [[nodiscard]] bool has_link(const char* name) const noexcept;
  /// Renames `file`, which is in this directory. It fails rather than replace another.
  void rename(File& file, const std::string& name) const;
  /// Returns false, with `errno` set, if it cannot.
  bool remove(const char* name) const noexcept;
  /// Makes the directory's name durable, and the names of those above it on its file system.
  void sync_ancestors() const;

  // For a regular file.

  /// Gives a range blocks that are the file's own, so that overwriting it takes no more.
  void allocate(std::size_t offset, std::size_t size_bytes) const;
  /// Does nothing on a file system that has no holes.
  void punch(std::size_t offset, std::size_t size_bytes) const noexcept;
  /// The parts that have such blocks, in order; none if the file system will not say.
  [[nodiscard]] std::vector<Span> allocated() const;
  [[nodiscard]] std::size_t allocated_bytes() const;
  /// The parts of `within` that are holes, in order; none if the file system will not say.
  [[nodiscard]] std::vector<Span> holes(Span within) const;
  /// Overwrites a range. Returns false if it has not written all of it.
  [[nodiscard]] bool try_write(std::size_t offset, std::string_view bytes) const noexcept;
  /// The word at `offset`, as the file has it now, whatever an old mapping shows.
  [[nodiscard]] std::uint64_t read_word(std::size_t offset) const;
  /// Maps a part read-only in the place of what is `at`, which other threads may be reading.
  void map_over(void* at, Span part) const;
  /// Maps the whole file, shared: with MAP_SYNC on DAX, and with no readahead on a disk.
  [[nodiscard]] Mapping map(bool writable, Device& device) const;

 private:
  explicit File(std::filesystem::path path) : path_(std::move(path)) {}
  void fill_holes(Span within) const;

  std::filesystem::path path_;
  int descriptor_ = -1;
};

/// Call before opening anything. If standard input, output or error is closed, the next file takes
/// its number, and the application's logging would overwrite it. This puts a descriptor there on
/// which reads and writes fail, as they did while it was closed.
void occupy_standard_descriptors();

/// Whether a file of that name is what version control, a desktop or a file system leaves in a
/// directory that its owner thinks of as empty.
bool is_litter(std::string_view name);

}  // namespace mckv::detail
