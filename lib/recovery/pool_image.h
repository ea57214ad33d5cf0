#pragma once

#include <optional>
#include <vector>

#include "base/mapping.h"
#include "pool/pool_file.h"
#include "recovery/findings.h"

namespace mckv::detail {

/// A read-only picture of a pool file as long as it should be. What the file lacks, or the device
/// will not read, is zeros here, so looking at it neither raises SIGBUS nor fills a hole.
class PoolImage {
 public:
  /// Of a file that is missing.
  PoolImage();
  /// Reads all of the file's data once. Gives `unsupported` for a newer format.
  PoolImage(const File& file, Meter& meter);

  /// None if it is damaged.
  [[nodiscard]] const std::optional<RegionHeader>& header() const { return header_; }
  [[nodiscard]] const char* data() const { return mapping_.data(); }
  /// With no header, both are those of the longest pool that there can be.
  [[nodiscard]] std::size_t size_bytes() const { return mapping_.size_bytes(); }
  [[nodiscard]] Region region() const;
  [[nodiscard]] std::size_t file_bytes() const { return file_bytes_; }

  /// The pages of the region that are not holes, if it is region `number`.
  [[nodiscard]] std::vector<Extent> written(std::uint32_t number) const;

 private:
  /// Whole pages of the file, by their offsets.
  struct Span {
    std::size_t begin = 0;
    std::size_t end = 0;
  };

  void find_data(const File& file, std::size_t end);
  void hide_holes(std::size_t end);
  void hide_unreadable(const File& file, Meter& meter);
  void hide(Span span);

  std::optional<RegionHeader> header_;
  std::size_t file_bytes_ = 0;
  Mapping mapping_;
  std::vector<Span> data_;
};

}  // namespace mckv::detail
