#pragma once

#include <filesystem>

#include "pool/directory.h"
#include "recovery/suspect_storage.h"

namespace mckv::detail {

/// The pool files of a directory. It holds a reader's lock.
class SuspectDirectory final : public SuspectStorage {
 public:
  SuspectDirectory(const std::filesystem::path& path, Meter& meter);

  [[nodiscard]] const Directory& directory() const { return directory_; }
  /// Lets a writer open the store.
  void release() noexcept { directory_.unlock(); }
  [[nodiscard]] mode_t readers() const override { return directory_.readers(); }

 private:
  [[nodiscard]] File open(std::size_t number) const;
  void admit(std::size_t number, const std::optional<RegionHeader>& header, std::uint64_t store_id,
             Meter& meter);
  void report_missing(std::size_t number) override;

  Directory directory_;
};

}  // namespace mckv::detail
