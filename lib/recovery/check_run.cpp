#include "recovery/check_run.h"

#include <algorithm>

namespace mckv::detail {
namespace {

class SliceCheck {
 public:
  SliceCheck(const Slice& slice, Findings& findings)
      : slice_(slice),
        facts_(slice.run().facts()),
        storage_(slice.run().storage()),
        findings_(findings) {}

  /// Returns whether the records are all there, and as they should be.
  bool check_records(Meter& meter, const std::function<void(Record)>& visit) {
    for (std::size_t i = 0; i < slice_.chunks().size(); ++i) {
      Stretch stretch = findings_.stretches.emplace_back(stretch_of(i));
      const std::string_view whole = stretch.rest();
      for (std::string_view rest = whole; !rest.empty(); rest = stretch.rest()) {
        const Record record = stretch.next();
        if (record.data() != rest.data() && gap_ == nullptr) gap_ = rest.data();
        // Otherwise the label is just one more part of the same damage.
        if (record.data() == whole.data()) check_label(i);
        if (!record) break;
        end_gap(record);
        check_record(record, stretch.address(record));
        visit(record);
        previous_ = record;
      }
      meter.advance(whole.size());
    }
    end_gap({});
    if (whole_ && blobs_ != slice_.blobs().size()) {
      findings_.add_fault(storage_.locate(slice_.chunks().front().data), no_keys(),
                          "the catalog keeps a large value that no record refers to");
    }
    return whole_;
  }

  void check_searches() {
    Record previous;
    for (Address address = slice_.begin(); address < slice_.end();) {
      const Record record = slice_.read(address).record;
      if (!previous || previous.key() != record.key()) {
        bool found = false;
        is_sound([&] {
          found = slice_.find(HashedKey(record.key()), end_of_time).data() == record.data() &&
                  slice_.seek(record.key()) == address;
        });
        if (!found) {
          return findings_.add_fault(storage_.locate(slice_.run().index().at(0)), slice_.keys(),
                                     "the index of a run does not lead to all of its keys");
        }
      }
      previous = record;
      address = slice_.after(address, record);
    }
  }

 private:
  [[nodiscard]] Stretch stretch_of(std::size_t i) const {
    const Slice::Chunk& chunk = slice_.chunks()[i];
    const std::size_t number = chunk_of(slice_.begin()) + i;
    return {facts_.id,
            std::max(slice_.begin(), address_of(number)),
            {chunk.data,
             number == chunk_of(slice_.end()) ? offset_of(slice_.end()) : chunk.used_bytes}};
  }

  void check_label(std::size_t i) {
    const Slice::Chunk& chunk = slice_.chunks()[i];
    const auto label = Label::read(chunk.data, chunk.pages->pieces().front().extent);
    if (!label || label->magic != Label::chunk_magic || label->owner_id != facts_.id ||
        label->number != chunk_of(slice_.begin()) + i || label->used_bytes != chunk.used_bytes) {
      findings_.add_fault(storage_.locate(chunk.data), no_keys(), "the label of a run is damaged");
    }
  }

  /// Reports the damage, if any, between the previous record and `next`, which may be none.
  void end_gap(Record next) {
    if (gap_ == nullptr) return;
    Range keys;
    // Copies come newest first, so the key before is safe, and the key after is if it has but one.
    if (previous_) keys.begin = key_after(previous_.key());
    if (next)
      keys.end = facts_.shadowed_bytes == 0 ? std::string(next.key()) : key_after(next.key());
    findings_.add_loss(storage_.locate(std::exchange(gap_, nullptr)), keys.intersect(slice_.keys()),
                       std::min(facts_.newest + 1, end_of_time), "records of a run are damaged");
    whole_ = false;
  }

  void check_record(Record record, Address address) {
    ++findings_.report.records;
    const int order = previous_ ? compare_keys(previous_.key(), record.key()) : -1;
    if (order > 0 || (order == 0 && previous_.timestamp() <= record.timestamp())) {
      reject(record, "the records of a run are out of order");
    } else if (!slice_.keys().contains(record.key())) {
      reject(record, "a run has a record outside its range of keys");
    } else if (record.timestamp() < facts_.oldest || record.timestamp() > facts_.newest ||
               (order == 0 ? facts_.shadowed_bytes == 0
                           : record.kind() == Kind::tombstone && facts_.tombstone_bytes == 0)) {
      reject(record, "a run has a record that the catalog's summary of it rules out");
    }
    if (record.kind() != Kind::blob) return;
    check_blob(storage_, record, record.data(), findings_);
    ++blobs_;
    if (!names(record, blob_at(slice_.blobs(), address))) {
      findings_.add_fault(storage_.locate(record.data()), only_key(record.key()),
                          "the catalog does not keep the pages of a large value");
    }
  }

  static bool names(Record record, const AllocationPtr& held) {
    std::vector<Extent> extents;
    return held && is_sound([&] { extents = BlobReference::decode(record.value()).extents; }) &&
           std::ranges::equal(extents, held->pieces(), {}, {}, &Pages::Piece::extent);
  }

  /// For a record that is intact and yet wrong. Nothing in its slice can then be trusted.
  void reject(Record record, const char* what) {
    if (!slice_.keys().contains(record.key())) {
      findings_.losses.push_back({only_key(record.key()), end_of_time});
    }
    if (!std::exchange(rejected_, true)) {
      findings_.add_loss(storage_.locate(record.data()), slice_.keys(), end_of_time, what);
    }
    whole_ = false;
  }

  const Slice& slice_;
  const RunFacts& facts_;
  const Storage& storage_;
  Findings& findings_;
  Record previous_;
  const char* gap_ = nullptr;  // The first bad byte since `previous_`.
  std::size_t blobs_ = 0;
  bool whole_ = true;
  bool rejected_ = false;
};

}  // namespace

bool check_index(const Run& run, const Range& keys, Findings& findings) {
  const RunFacts& facts = run.facts();
  const auto damaged_at = [&](std::size_t offset) {
    findings.add_fault(run.storage().locate(run.index().at(offset)), keys,
                       "the index of a run is damaged");
    return false;
  };
  for (std::size_t i = 0; i < facts.buckets; ++i) {
    if (!run.intact(run.bucket(i), i)) return damaged_at(i * sizeof(Bucket));
  }
  for (std::size_t i = 0; i < facts.blocks; ++i) {
    if (!is_sound([&] { std::ignore = run.block(i); })) return damaged_at(facts.block_offset(i));
  }
  return is_sound([&] { std::ignore = run.fences(); }) || damaged_at(facts.fence_offset());
}

void check_slice(const Slice& slice, bool index_intact, Findings& findings, Meter& meter,
                 const std::function<void(Record)>& visit) {
  SliceCheck check(slice, findings);
  if (check.check_records(meter, visit) && index_intact) check.check_searches();
}

void check_blob(const Storage& storage, Record record, const char* place, Findings& findings) {
  std::string scratch;
  if (is_sound([&] { read_blob(storage, record.value(), scratch); })) return;
  is_sound([&] { place = storage.resolve(BlobReference::decode(record.value()).extents.front()); });
  findings.add_fault(storage.locate(place), only_key(record.key()), "a large value is damaged");
}

}  // namespace mckv::detail
