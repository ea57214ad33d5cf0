// The storage of a machine that may lose power: what is durable, and what may or may not be.
//
// A line is durable once it has been flushed and the same thread has fenced, or its page or file
// has been synced. A file's length is durable only once the file has been synced, and a name only
// once its directory has. Until then each may survive with any of the values that it has had.
#pragma once

#include <array>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "crash/trace.h"
#include "pool/region.h"

namespace mckv::test {

using detail::line_bytes;
using detail::page_bytes;
using Page = std::array<char, page_bytes>;

struct FileImage {
  std::size_t size_bytes = 0;
  /// By offset. Those that are absent are zeros. Images share a page until one changes it.
  std::map<std::size_t, std::shared_ptr<Page>> pages;
};

/// What a power failure leaves, by relative path. A directory's file is null.
using Image = std::map<std::string, std::shared_ptr<const FileImage>>;

/// How much survives of what was not durable.
struct Luck {
  double share = 0;                      ///< From none to all.
  std::size_t grain_bytes = line_bytes;  ///< What survives or not as one: 8 bytes up to a page.
  std::uint64_t seed = 0;
};
inline constexpr Luck nothing_survives{0};
inline constexpr Luck everything_survives{1};

class Machine {
 public:
  Machine() = default;
  /// Switched on, with all of `image` durable.
  explicit Machine(const Image& image);

  void apply(const Event& event);
  /// The process dies: nothing is lost yet, but its flushes will never be fenced.
  void kill() { flushed_.clear(); }
  [[nodiscard]] Image cut_power(const Luck& luck) const;

  /// Whether luck matters.
  [[nodiscard]] bool is_dirty() const;
  /// The names as a running process sees them.
  [[nodiscard]] std::map<std::string, FileId> names() const;
  [[nodiscard]] FileId next_file() const { return static_cast<FileId>(files_.size()); }

 private:
  struct Version {
    std::uint64_t order;
    std::array<char, line_bytes> bytes;
  };
  struct File {
    FileImage durable;
    std::size_t size_bytes = 0;
    std::map<std::size_t, std::vector<Version>> dirty;  // By offset; the oldest first.
  };
  struct Flush {
    FileId file;
    std::size_t begin;
    std::size_t end;
    std::uint64_t order;
  };
  class Dice;

  File& file_at(FileId id);
  void make_durable(const Flush& flush);
  static std::shared_ptr<const FileImage> remains_of(const File& file, Dice& dice);

  std::vector<File> files_;
  std::map<std::string, std::vector<FileId>> names_;  // The durable one first.
  std::map<int, std::vector<Flush>> flushed_;         // By thread.
  std::uint64_t stores_ = 0;
};

}  // namespace mckv::test
