// Finds what differs between the last backup and the store, with no help from the writer.
//
// The timestamps say it all, except where a merge has since dropped tombstones. A merge cuts a run
// wherever it meets another key, so a slice of a run that the last backup saw shows that none was
// dropped among its keys. Elsewhere the store is compared with the backup.
#pragma once

#include <set>

#include "backup/chain.h"
#include "engine/reading.h"
#include "graph/change_scan.h"

namespace mckv::detail {

/// What a backup keeps of its instant, for the next one.
struct Landmark {
  static Landmark decode(std::string_view bytes);
  [[nodiscard]] std::string encode() const;

  Timestamp timestamp = 0;
  std::uint64_t log_id = 0;  ///< `History::log_reaching` that.
  std::set<std::uint64_t> runs{};
};

/// For one thread. The caller keeps the instant, and keeps the store open.
class Difference {
 public:
  /// With no `last` backup, everything differs.
  Difference(Engine& engine, const Instant& instant, Chain* last, PackWriter& pack);

  /// Writes it to the pack, and tells `count` of the bytes that it reads from the store.
  void write(const std::function<void(std::size_t)>& count);

  [[nodiscard]] const Landmark& landmark() const { return landmark_; }
  /// How many more keys of users there are than in the last backup.
  [[nodiscard]] std::int64_t added_keys() const { return added_keys_; }
  /// Whether timestamps were of no help anywhere.
  [[nodiscard]] bool read_all() const { return read_all_; }

 private:
  void note_runs();
  /// The parts of a window in which its changes are all there, in order.
  [[nodiscard]] std::vector<Range> trusted_parts(const ChangeScan::Window& window) const;
  void take_changes(const ChangeScan::Window& window, const Range& keys);
  void compare(const Range& keys);

  void put(const Record& copy, std::string_view value, bool was_there);
  /// Of a key that the last backup has. Those that follow each other there become one range.
  void erase(std::string_view key);
  void end_erases();

  Engine& engine_;
  const Instant& instant_;
  Chain* last_;
  PackWriter& pack_;
  Landmark before_;
  std::optional<ChangeScan> scan_;
  bool trusts_timestamps_ = false;
  std::function<void(std::size_t)> count_;

  Landmark landmark_;
  std::int64_t added_keys_ = 0;
  bool read_all_ = true;
  std::string first_erased_;  // Empty if there is none.
  std::string last_erased_;
  std::string value_;
};

}  // namespace mckv::detail
