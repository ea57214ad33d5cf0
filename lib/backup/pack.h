// A *pack* is a stream of entries of stored keys, in order: values, and ranges to erase. It is a
// whole store, or what differs from the pack before. A block's keys are apart from its values, so
// whether a pack has a key can be learned cheaply.
#pragma once

#include <mckv/options.h>
#include <sys/stat.h>

#include <vector>

#include "backup/frames.h"
#include "record/record.h"

namespace mckv::detail {

/// What a store is, beside its records.
struct PackHead {
  Shape shape = Shape::tree;
  mode_t readers = S_IRUSR | S_IWUSR;
};

/// For one thread.
class PackWriter {
 public:
  PackWriter(FrameWriter::Sink sink, std::uint64_t id, const PackHead& head);

  /// Of kind `value`, `tombstone` or `range`, and beyond all that came before.
  void add(const Entry& entry);
  /// Ends the entries. That is all of a backup that goes through a pipe.
  void finish();
  /// Adds an index of the blocks, then `notes`, and returns where they start. Without `will_index`,
  /// no memory is spent on it.
  std::uint64_t add_index(std::string_view notes);
  void will_index() { will_index_ = true; }
  [[nodiscard]] std::uint64_t size_bytes() const { return frames_.offset(); }

 private:
  void end_block();

  FrameWriter frames_;
  Encoder keys_;
  std::string values_;
  std::string last_key_;
  std::size_t whole_key_bytes_ = 0;
  bool will_index_ = false;
  Encoder index_;
};

/// All damage gives `corruption`. For one thread.
class PackReader {
 public:
  /// It stands before the first entry.
  PackReader(FrameReader::Source source, std::string what);

  [[nodiscard]] const PackHead& head() const { return head_; }
  FrameReader& frames() { return frames_; }

  /// Null at the end. It has no value, but for a range's end, and lasts until the reader moves.
  [[nodiscard]] const Entry* entry() const {
    return at_ < entries_.size() ? &entries_[at_] : nullptr;
  }
  /// Of an entry of kind `value`.
  std::string_view value();
  void next();

  /// Returns the notes.
  std::string read_index(std::uint64_t offset);
  /// On to the first entry that ends after `key`. It needs the index.
  void advance_to(std::string_view key);
  /// From the start. It verifies every frame, and skips none, so it can read a pipe.
  void read_all(const std::function<void(const Entry&)>& visit);

 private:
  struct Place {
    std::string first_key;
    std::uint64_t offset;
  };

  void read_block();
  void parse_keys(std::string_view bytes);
  void read_values();

  FrameReader frames_;
  PackHead head_;
  std::vector<Place> index_;

  bool is_started_ = false;
  std::uint64_t block_offset_ = 0;
  std::string keys_;  // Of the block, end to end.
  std::vector<Entry> entries_;
  std::vector<std::size_t> value_ends_;
  std::optional<std::string> values_;
  std::size_t at_ = 0;
};

}  // namespace mckv::detail
