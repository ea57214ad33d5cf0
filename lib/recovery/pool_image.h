#pragma once

#include <vector>

#include "pool/application_pool.h"
#include "recovery/findings.h"
#include "recovery/guarded_mapping.h"

namespace mckv::detail {

/// False if the device fails. Past the end of the file, `to` is left as it was.
bool read_at(const File& file, char* to, std::size_t offset, std::size_t size_bytes);

/// A read-only picture of a pool. What the pool lacks, or the device will not read, is zeros here,
/// so looking at it neither ends the process nor fills a hole.
class PoolImage : public GuardedMapping {
 public:
  /// Of a pool that is missing.
  explicit PoolImage(std::size_t size_bytes) : GuardedMapping(size_bytes) {}
  /// Of a file that should be `size_bytes` long. It reads all of the file's data once.
  PoolImage(const File& file, std::size_t size_bytes, Meter& meter);
  /// Of a pool that the application has open. Its own mapping is left alone.
  explicit PoolImage(const ApplicationPool& pool);

  /// The parts that are not holes, in order.
  [[nodiscard]] const std::vector<File::Span>& written() const { return written_; }

 private:
  void hide_holes(std::vector<File::Span> holes);
  void hide_unreadable(const File& file, Meter& meter);

  std::vector<File::Span> written_;
};

}  // namespace mckv::detail
