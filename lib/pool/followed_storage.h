#pragma once

#include "pool/file_storage.h"

namespace mckv::detail {

/// The pool files of a store that another process may be writing, mapped for reading. Beside those
/// of `FileStorage`, its members are for one thread at a time.
class FollowedStorage final : public FileStorage {
 public:
  /// Gives `busy` beside a writer of the first release.
  explicit FollowedStorage(const std::filesystem::path& path);

  /// The store at one moment.
  struct Sight {
    std::uint64_t bell = 0;
    bool has_writer = false;
    /// If it has a writer, the commit's runs and logs have every write up to this.
    std::uint64_t clock = 0;
    Commit commit;
    Pin pin;
  };
  /// Pins the latest commit, and maps all that it names.
  Sight look();
  /// Whether the mappings may be of files that a writer has copied out of a lower layer of
  /// overlayfs, and the board with them. If so, call `notice_copy_up`. Safe from any thread.
  [[nodiscard]] bool may_be_left_behind() const noexcept {
    return may_be_lower_ && std::chrono::steady_clock::now() >= trusted_until_.load();
  }
  /// Returns whether a writer has come, and the pools have been mapped again.
  bool notice_copy_up();
  /// Maps the pools that have come, and lets go of those that have gone.
  void update_pools();

  FollowedStorage* followed() override { return this; }
  void grow(std::size_t /*wanted_bytes*/) override {
    fail(Code::unsupported, "the store is only being followed");
  }

 private:
  /// False if there is no next one.
  bool add_next_pool();
  [[nodiscard]] bool has_first_version() const;
  void keep_first_release_out();

  std::atomic<bool> may_be_lower_ = false;
  std::atomic<std::chrono::steady_clock::time_point> trusted_until_{};
  std::uint64_t mapped_bell_ = 0;  // Before any pool but the first was mapped.
  std::optional<std::uint64_t> first_bell_;
};

}  // namespace mckv::detail
