#pragma once

#include <memory_resource>
#include <span>
#include <vector>

#include "record/record_cursor.h"

namespace mckv::detail {

/// Finds the first record of several sources, and reads the records of as few as it can: each says
/// how near it could be, and those that cannot win do not land. For one thread.
class FirstRecord {
 public:
  FirstRecord(std::pmr::memory_resource* memory, std::size_t expected) : sources_(memory) {
    sources_.reserve(expected);
  }

  /// For each key, a source's copies must be no newer than those of the sources added before.
  void add(RecordCursor& cursor) { sources_.push_back({&cursor}); }
  [[nodiscard]] std::size_t size() const { return sources_.size(); }

  /// Forgets them.
  void clear() noexcept {
    sources_.clear();
    first_ = nullptr;
    first_distance_ = out_of_reach - 1;
  }

  /// The newest copy of the first key; null if there is none. Call it once for those sources.
  const Record* find(const Start& start);
  /// After that, lands the others too, and gives them all to `queue`.
  void land_all(const Start& start, MergeQueue<RecordCursor>& queue);

 private:
  struct Source {
    RecordCursor* cursor;
    const void* index = nullptr;       ///< What its next stage reads.
    Distance distance = out_of_reach;  ///< Of one that has aimed, until it lands.
    bool is_fetched = false;
    std::string_view landing{};  ///< While that has yet to be fetched.
  };

  /// The one that could come first, of those that have yet to land.
  Source& nearest();
  void aim_all(const Start& start);
  /// Starts the misses of landing those that could be within `distance`, as a `FetchQueue` does.
  void fetch(const Start& start, Distance distance, std::span<Source> sources);
  /// Goes on with that, for one more source.
  void fetch_next();
  /// Returns whether its record has the start's own key.
  bool land(const Start& start, Source& source);

  std::pmr::vector<Source> sources_;
  std::size_t next_to_fetch_ = 0;
  const Record* first_ = nullptr;
  Distance first_distance_ = out_of_reach - 1;
};

}  // namespace mckv::detail
