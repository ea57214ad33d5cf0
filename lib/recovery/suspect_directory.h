#pragma once

#include <filesystem>

#include "pool/followed_storage.h"
#include "recovery/suspect_storage.h"

namespace mckv::detail {

/// The pool files of a directory. It holds a reader's lock or, beside a writer, a follower's pin.
class SuspectDirectory final : public SuspectStorage {
 public:
  enum class Writer { refused, followed };

  SuspectDirectory(const std::filesystem::path& path, Meter& meter, Writer writer);

  [[nodiscard]] const Directory& directory() const { return *directory_; }
  /// Lets a writer open the store.
  void release() noexcept { directory_->unlock(); }
  [[nodiscard]] mode_t readers() const override { return directory_->readers(); }
  [[nodiscard]] std::optional<Moment> moment() const override;

 private:
  void lock_or_follow(const std::filesystem::path& path, Writer writer);
  void admit(std::size_t number, const File& file, const std::optional<RegionHeader>& header,
             std::uint64_t store_id, Meter& meter);
  void report_missing(std::size_t number) override;

  std::optional<Directory> directory_;
  std::unique_ptr<FollowedStorage> followed_;
  FollowedStorage::Sight sight_;
};

}  // namespace mckv::detail
