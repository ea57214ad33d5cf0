#pragma once

#include <string>
#include <vector>

#include "run/group_packer.h"
#include "run/group_writer.h"
#include "run/index_builder.h"
#include "run/slice.h"

namespace mckv::detail {

/// Writes sorted records to as many runs as they need. For one thread at a time. If it is dropped
/// before `finish`, all that it wrote is freed.
class RunBuilder {
 public:
  /// Its pages come out of `room` as far as that goes.
  RunBuilder(Space& space, Reservation& room, std::size_t chunk_bytes)
      : space_(space), room_(room), chunk_bytes_(chunk_bytes) {}

  /// Has the runs from the next key on packed, or not. `dictionary` is null or fit.
  void set_packing(bool is_on, DictionaryPtr dictionary);

  /// `is_newest` says that it is the first of its key.
  void add(const Record& record, bool is_newest);
  /// The pages of the record that was just added, which is a blob.
  void add_blob(AllocationPtr pages, bool is_newest);
  /// Counts the pages of a blob of `raw_bytes` as its own work, and will make them durable.
  void note_written(const Pages& pages, std::size_t raw_bytes) {
    pages.collect(written_);
    copied_bytes_ += pages.size_bytes();
    copied_raw_bytes_ += raw_bytes;
  }
  /// Adds a slice of an existing run, as it is.
  void add(Slice slice);
  /// The bytes of records that have been copied, as they are now stored and unpacked.
  [[nodiscard]] std::size_t copied_bytes() const { return copied_bytes_; }
  [[nodiscard]] std::size_t copied_raw_bytes() const { return copied_raw_bytes_; }

  /// The most that adding `record` and then finishing would allocate.
  [[nodiscard]] std::size_t bytes_to_finish(const Record& record) const {
    return std::max(chunk_bytes_, least_chunk_bytes(record)) + draft_.index.most_bytes() +
           record.key().size() + 3 * page_bytes;
  }

  /// Of what it has written so far. A fence serves only its own thread, so call this before another
  /// goes on.
  void make_durable();
  /// Everything that was added, in order, and durable.
  std::vector<Slice> finish();

 private:
  /// The run being written.
  struct Draft {
    RunFacts facts;
    IndexBuilder index;
    std::string first_key;
    std::vector<Slice::Chunk> chunks;
    std::vector<HeldBlob> blobs;
  };

  static std::size_t least_chunk_bytes(const Record& record) {
    return sizeof(Label) + GroupWriter::most_bytes(record) + group_slack_bytes;
  }
  void start_group(const Record& record);
  void end_group();
  void start_chunk(std::size_t least_bytes);
  void end_chunk();
  void end_run();

  Space& space_;
  Reservation& room_;
  std::size_t chunk_bytes_;
  Draft draft_;
  GroupWriter group_;
  Address address_ = 0;  // Of that group.
  std::optional<GroupPacker> packer_;
  DictionaryPtr dictionary_;
  std::shared_ptr<Allocation> chunk_;
  std::size_t chunk_room_bytes_ = 0;
  Timestamp chunk_newest_ = 0;
  std::vector<char> staged_;  // The chunk is put together here, then copied in whole lines.
  std::size_t staged_bytes_ = 0;
  std::size_t copied_bytes_ = 0;
  std::size_t copied_raw_bytes_ = 0;
  std::vector<Slice> slices_;
  std::vector<std::string_view> written_;
};

}  // namespace mckv::detail
