// An *image* is what Raft calls a snapshot: a whole store as of one entry. No member keeps one. It
// is read from the store when another member lacks entries that the log has forgotten.
//
// It is a frame with its head, frames of records, and a frame with none. Each frame of records
// first erases the range that it covers, so an image can be written over any earlier state.
#pragma once

#include <optional>

#include "replica/host.h"
#include "replica/state_machine.h"

namespace mckv::replica {

struct ImageHead {
  Base base;
  /// The sender's term. Any leader of this term or a later one has the image's last entry.
  Term term = 0;
  Applied applied;
  std::vector<std::string> compressed_keyspaces{};

  static auto fields(auto& self) {
    return std::tie(self.base, self.term, self.applied, self.compressed_keyspaces);
  }
};

/// Reads an image from a store, while writes go on. For one thread at a time.
class ImageReader {
 public:
  /// Of the store as it is now, which `base` must describe.
  ImageReader(StateMachine& machine, const Base& base, Term term, std::size_t piece_bytes);

  /// The next `piece_bytes`, or fewer at the end.
  std::string read();
  [[nodiscard]] bool is_at_end() const { return has_last_frame_ && sent_bytes_ == frames_.size(); }

 private:
  void add_frame();

  Db& db_;
  Snapshot instant_;
  std::size_t piece_bytes_;
  std::vector<std::string> keyspaces_;  // Those that are left. The last is being read.
  std::optional<Cursor> cursor_;
  std::string frames_;
  std::size_t sent_bytes_ = 0;  // Of `frames_`.
  bool has_last_frame_ = false;
};

/// An image that has been received into a file. Damage gives `corruption`.
class ImageFile {
 public:
  ImageFile(Disk& disk, std::string name);

  [[nodiscard]] const ImageHead& head() const { return head_; }
  /// Makes the store the same, durably. It gives `closed` once `is_stopping`.
  void install(StateMachine& machine, const std::atomic<bool>& is_stopping);

 private:
  std::string next_body();

  Disk& disk_;
  std::string name_;
  std::unique_ptr<File> file_;
  std::uint64_t offset_ = 0;
  ImageHead head_;
};

/// Between the syncs of a long copy. With more, one sync would keep the log waiting for the disk.
inline constexpr std::uint64_t most_unsynced_bytes = std::uint64_t{16} << 20;

}  // namespace mckv::replica
