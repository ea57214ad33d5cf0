// One file of a store: a libpmemobj pool whose heap is a single object, the region.
//
// libpmemobj creates the pool and allocates the object. After that its metadata never changes and
// is never read, because the store maps the file itself. So damage there cannot crash an open, a
// read-only open needs no write permission, and a pool costs no DRAM.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "os/file.h"
#include "os/mapping.h"
#include "os/modification_time.h"
#include "pool/backing.h"
#include "pool/region.h"

namespace mckv::detail {

class PoolFile {
 public:
  static constexpr std::size_t min_bytes = 8 * mib;
  static constexpr std::size_t max_bytes = 8 * gib;
  /// The region starts here, past PMDK's metadata, and ends `tail_bytes` before the file does.
  static constexpr std::size_t region_offset = 4 * mib;
  static constexpr std::size_t tail_bytes = 256 * kib;

  /// Such as "pool-0003.mckv".
  static std::string name(std::size_t number);
  /// The inverse of `name`.
  static std::optional<std::size_t> number_of(std::string_view name);
  /// What a pool is called until it is complete. One that is left over is rubbish.
  static constexpr const char* unfinished_name = "pool.unfinished";

  /// Durably creates the pool that `header` describes, or leaves none. `size_bytes` is whole MiB.
  /// It gets the mode and the owner of `first`, or if that is null `mode` less the umask.
  static std::unique_ptr<PoolFile> create(const File& directory, std::size_t size_bytes,
                                          RegionHeader header, Medium medium, const PoolFile* first,
                                          mode_t mode);

  /// Maps a file, whatever it holds.
  PoolFile(File file, std::uint32_t number, bool writable);

  [[nodiscard]] const File& file() const { return file_; }
  [[nodiscard]] Device device() const { return device_; }
  [[nodiscard]] std::string_view bytes() const { return {mapping_.data(), mapping_.size_bytes()}; }
  /// Empty if the file is too short to have one.
  [[nodiscard]] Region region() const;
  Backing& backing() { return backing_; }
  ModificationTime& modification_time() { return modification_time_; }
  /// For a follower on overlayfs: maps the copy that a writer has made of it, unless that has gone.
  void map_again(const File& directory) const;
  /// What `RegionHeader::pool_hash` should be for the file that is mapped at `data`.
  static std::uint64_t pool_hash(const char* data);

 private:
  File file_;
  Device device_;
  Mapping mapping_;
  Backing backing_;
  ModificationTime modification_time_{file_};
};

}  // namespace mckv::detail
