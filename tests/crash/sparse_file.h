#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <vector>

#include "crash/machine.h"
#include "os/file.h"

namespace mckv::test {

/// A mapped file on tmpfs, whose holes are not to be touched: that would fill them.
class SparseFile {
 public:
  /// Creates the file if `flags` say so.
  SparseFile(const std::filesystem::path& path, int flags) : file_(path, flags) {}

  [[nodiscard]] const detail::File& file() const { return file_; }
  [[nodiscard]] char* data() const { return mapping_.data(); }
  [[nodiscard]] std::size_t size_bytes() const { return mapping_.size_bytes(); }

  /// Maps it again if its length has changed, and returns whether it had.
  bool remap() {
    if (static_cast<std::size_t>(file_.status().st_size) == size_bytes()) return false;
    detail::Device device;
    mapping_ = file_.map(true, device);
    return true;
  }

  /// The offsets of the pages that are not holes, in order.
  [[nodiscard]] std::vector<std::size_t> filled_pages() const {
    std::vector<std::size_t> pages;
    for (std::size_t at = seek(0, SEEK_DATA); at < size_bytes(); at = seek(at, SEEK_DATA)) {
      for (const std::size_t end = seek(at, SEEK_HOLE); at < end; at += page_bytes) {
        pages.push_back(at);
      }
    }
    return pages;
  }

 private:
  [[nodiscard]] std::size_t seek(std::size_t from, int whence) const {
    const off_t found = ::lseek(file_.descriptor(), static_cast<off_t>(from), whence);
    return std::min(static_cast<std::size_t>(found), size_bytes());
  }

  detail::File file_;
  detail::Mapping mapping_;
};

inline constexpr Page zero_page{};

}  // namespace mckv::test
