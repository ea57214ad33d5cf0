#include "replica/system_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "replica/failure.h"

namespace mckv::replica {
namespace {

class SystemFile : public File {
 public:
  SystemFile(std::string path, int flags)
      : path_(std::move(path)),
        descriptor_(::open(path_.c_str(), flags | O_CLOEXEC, S_IRUSR | S_IWUSR)) {
    require_system(descriptor_ >= 0, "cannot open", path_);
  }
  SystemFile(const SystemFile&) = delete;
  SystemFile& operator=(const SystemFile&) = delete;
  ~SystemFile() override { ::close(descriptor_); }

  [[nodiscard]] std::uint64_t size_bytes() const override {
    const off_t end = ::lseek(descriptor_, 0, SEEK_END);
    require_system(end >= 0, "cannot read", path_);
    return static_cast<std::uint64_t>(end);
  }

  [[nodiscard]] std::string read(std::uint64_t offset, std::size_t size_bytes) const override {
    std::string bytes(size_bytes, '\0');
    for (std::size_t done = 0; done < bytes.size();) {
      const ssize_t count = ::pread(descriptor_, &bytes[done], bytes.size() - done,
                                    static_cast<off_t>(offset + done));
      require_system(count >= 0 || errno == EINTR, "cannot read", path_);
      if (count == 0) bytes.resize(done);
      done += static_cast<std::size_t>(std::max<ssize_t>(count, 0));
    }
    return bytes;
  }

  void write(std::uint64_t offset, std::string_view bytes) override {
    for (std::size_t done = 0; done < bytes.size();) {
      const ssize_t count = ::pwrite(descriptor_, &bytes[done], bytes.size() - done,
                                     static_cast<off_t>(offset + done));
      require_system(count >= 0 || errno == EINTR, "cannot write", path_);
      done += static_cast<std::size_t>(std::max<ssize_t>(count, 0));
    }
  }

  void truncate(std::uint64_t size_bytes) override {
    require_system(::ftruncate(descriptor_, static_cast<off_t>(size_bytes)) == 0, "cannot truncate",
                   path_);
  }

  void sync() override { require_system(::fdatasync(descriptor_) == 0, "cannot sync", path_); }

 private:
  std::string path_;
  int descriptor_;
};

/// Keeps small writes in a window of memory, and syncs them with one write that goes around the
/// page cache. That makes a lone writer a tenth faster.
class AppendedFile : public SystemFile {
 public:
  explicit AppendedFile(const std::string& path) : SystemFile(path, O_RDWR) {
    // Not every file system allows it.
    std::ignore = guarded([&] { direct_.emplace(path, O_WRONLY | O_DIRECT | O_DSYNC); });
  }

  [[nodiscard]] std::string read(std::uint64_t offset, std::size_t size_bytes) const override {
    if (holds(offset, size_bytes)) return std::string(window(offset, offset + size_bytes));
    std::string bytes = SystemFile::read(offset, size_bytes);
    const std::uint64_t from = std::max(offset, dirty_from_);
    const std::uint64_t to = std::min(offset + size_bytes, dirty_to_);
    if (from >= to) return bytes;
    bytes.resize(std::max<std::size_t>(bytes.size(), to - offset));
    return bytes.replace(from - offset, to - from, window(from, to));
  }

  void write(std::uint64_t offset, std::string_view bytes) override {
    if (!holds(offset, bytes.size())) close_window();
    if (!direct_ || bytes.size() > window_.size() / 2) {
      close_window();
      is_cached_ = true;
      return SystemFile::write(offset, bytes);
    }
    if (!start_) {
      start_ = offset / block_bytes * block_bytes;
      std::fill(std::ranges::copy(SystemFile::read(*start_, window_.size()), window_.begin()).out,
                window_.end(), 0);
    }
    std::ranges::copy(bytes, &window_[offset - *start_]);
    dirty_from_ = std::min(dirty_from_, offset);
    dirty_to_ = std::max(dirty_to_, offset + bytes.size());
  }

  void truncate(std::uint64_t size_bytes) override {
    close_window();
    is_cached_ = true;
    SystemFile::truncate(size_bytes);
  }

  void sync() override {
    if (!is_cached_ && dirty_to_ != 0) {
      const std::uint64_t from = dirty_from_ / block_bytes * block_bytes;
      const std::uint64_t to = (dirty_to_ + block_bytes - 1) / block_bytes * block_bytes;
      if (guarded([&] { direct_->write(from, window(from, to)); }).ok()) return mark_clean();
      direct_.reset();  // The device may have larger blocks. Any other fault will show again.
    }
    spill();
    SystemFile::sync();
    is_cached_ = false;
  }

 private:
  static constexpr std::size_t block_bytes = 4096;

  [[nodiscard]] bool holds(std::uint64_t offset, std::size_t size_bytes) const {
    return start_ && offset >= *start_ && offset + size_bytes <= *start_ + window_.size();
  }
  [[nodiscard]] std::string_view window(std::uint64_t from, std::uint64_t to) const {
    return {window_.data() + (from - *start_), to - from};
  }
  void mark_clean() {
    dirty_from_ = UINT64_MAX;
    dirty_to_ = 0;
  }
  /// Hands what has been written to the page cache.
  void spill() {
    if (dirty_to_ == 0) return;
    is_cached_ = true;
    SystemFile::write(dirty_from_, window(dirty_from_, dirty_to_));
    mark_clean();
  }
  void close_window() {
    spill();
    start_.reset();
  }

  alignas(block_bytes) std::array<char, 32 * block_bytes> window_{};
  std::optional<SystemFile> direct_;
  std::optional<std::uint64_t> start_;  // Of the window, in the file.
  std::uint64_t dirty_from_ = UINT64_MAX;
  std::uint64_t dirty_to_ = 0;
  bool is_cached_ = false;  // The page cache has writes that are not durable.
};

}  // namespace

std::unique_ptr<File> open_system_file(const std::string& path, int flags) {
  return std::make_unique<SystemFile>(path, flags);
}

std::unique_ptr<File> open_appended_file(const std::string& path) {
  return std::make_unique<AppendedFile>(path);
}

}  // namespace mckv::replica
