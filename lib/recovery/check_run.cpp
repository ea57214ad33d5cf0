#include <algorithm>

#include "recovery/check.h"
#include "run/slice_reader.h"

namespace mckv::detail {
namespace {

/// What `test()` says, or false if it meets `corruption`.
bool holds_soundly(const auto& test) {
  bool holds = false;
  return is_sound([&] { holds = test(); }) && holds;
}

class SliceCheck {
 public:
  SliceCheck(const Slice& slice, Findings& findings)
      : slice_(slice),
        facts_(slice.run().facts()),
        storage_(slice.run().storage()),
        findings_(findings) {}

  /// Returns whether the records are all there, and as they should be.
  bool check_records(Meter& meter, const VisitRecord& visit) {
    for (std::size_t i = 0; i < slice_.chunks().size(); ++i) {
      const Stretch stretch = findings_.stretches.emplace_back(stretch_of(i));
      storage_.will_read(stretch.chunk);
      for (StretchReader reader(stretch);;) {
        const Record* record = reader.next();
        if (const char* damage = reader.take_damage(); gap_ == nullptr) gap_ = damage;
        if (record == nullptr) break;
        // Otherwise the label is just one more part of the same damage.
        if (reader.position() == stretch.begin) check_label(i);
        end_gap(*record);
        check_record(*record, reader);
        visit(*record, reader.place());
        previous_ = record->with_key(previous_key_ = record->key());
      }
      meter.advance(stretch.chunk.size() - offset_of(group_of(stretch.begin)));
    }
    end_gap({});
    if (whole_ && blobs_ != slice_.blobs().size()) {
      findings_.add_fault(storage_.locate(slice_.chunks().front().data), no_keys(),
                          "the catalog keeps a large value that no record refers to");
    }
    return whole_;
  }

  /// A search trusts the index to lead to each key. A walk backwards trusts it, and the slice's
  /// end, for where each group starts.
  void check_searches() {
    std::optional<std::string> key;
    const char* one_way =
        nullptr;  // The first chunk with a group that cannot be reached backwards.
    SliceReader walker(slice_);
    SliceReader prober(slice_);
    for (walker.move_to(slice_.begin()); walker.record() != nullptr;) {
      const Record& record = *walker.record();
      const Position from = walker.position();
      const bool is_newest = key != record.key();
      key = record.key();
      if (is_newest && !finds(record, from, prober)) {
        return findings_.add_fault(storage_.locate(slice_.run().index().at(0)), slice_.keys(),
                                   "the index of a run does not lead to all of its keys");
      }
      walker.next();
      const bool left_group = walker.record() == nullptr || index_in_group(walker.position()) == 0;
      if (one_way == nullptr && left_group && !steps_back(walker.position(), from, prober))
        one_way = slice_.chunk_at(group_of(from)).data;
    }
    if (one_way != nullptr)
      findings_.add_fault(storage_.locate(one_way), slice_.keys(),
                          "a run cannot be read backwards");
  }

 private:
  bool finds(const Record& newest, Position position, SliceReader& prober) const {
    return holds_soundly([&] {
      prober.seek(newest.key());
      std::string scratch;
      return prober.position() == position &&
             slice_.find(HashedKey(newest.key()), end_of_time, scratch).timestamp() ==
                 newest.timestamp();
    });
  }

  static bool steps_back(Position from, Position to, SliceReader& prober) {
    return holds_soundly([&] {
      prober.move_to(from);
      return prober.previous() && prober.position() == to;
    });
  }

  /// The findings outlive the run, so they have their own.
  [[nodiscard]] const Unpacker* unpacker() const {
    if (!slice_.run().dictionary()) return slice_.run().unpacker();
    const auto found = findings_.unpackers.find(dictionary_id());
    return found != findings_.unpackers.end() ? &found->second : nullptr;
  }
  [[nodiscard]] std::uint64_t dictionary_id() const {
    return slice_.run().dictionary() ? slice_.run().dictionary()->id() : 0;
  }

  [[nodiscard]] Stretch stretch_of(std::size_t i) const {
    const Slice::Chunk& chunk = slice_.chunks()[i];
    return {facts_.id,
            facts_.version,
            std::max(slice_.begin(), position_of(address_of(slice_.first_chunk() + i))),
            slice_.end(),
            {chunk.data, chunk.used_bytes},
            unpacker()};
  }

  void check_label(std::size_t i) {
    const Slice::Chunk& chunk = slice_.chunks()[i];
    const auto label = Label::read(chunk.data, chunk.pages->pieces().front().extent);
    if (!label || !label->is_chunk() || label->version() != facts_.version ||
        label->owner_id != facts_.id || label->chunk_number() != slice_.first_chunk() + i ||
        label->dictionary_id() != dictionary_id() || label->used_bytes != chunk.used_bytes) {
      findings_.add_fault(storage_.locate(chunk.data), no_keys(), "the label of a run is damaged");
    }
  }

  /// Reports the damage, if any, between the previous record and `next`, which may be none.
  void end_gap(const Record& next) {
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

  void check_record(const Record& record, const StretchReader& reader) {
    const char* const place = reader.place();
    const Address address = group_of(reader.position());
    ++findings_.report.records;
    const int order = previous_ ? compare_keys(previous_.key(), record.key()) : -1;
    if (order > 0 || (order == 0 && previous_.timestamp() <= record.timestamp())) {
      reject(record, place, "the records of a run are out of order");
    } else if (!slice_.keys().contains(record.key())) {
      reject(record, place, "a run has a record outside its range of keys");
    } else if (record.timestamp() < facts_.oldest ||
               record.timestamp() > std::min(facts_.newest, slice_.chunk_at(address).newest) ||
               (order == 0 ? facts_.shadowed_bytes == 0
                           : record.kind() == Kind::tombstone && facts_.tombstone_bytes == 0)) {
      reject(record, place, "a run has a record that the catalog's summary of it rules out");
    }
    if (record.kind() != Kind::blob) return;
    check_blob(storage_, record, place, findings_);
    ++blobs_;
    if (!names(record, blob_at(slice_.blobs(), address))) {
      findings_.add_fault(storage_.locate(place), only_key(record.key()),
                          "the catalog does not keep the pages of a large value");
    }
  }

  static bool names(const Record& record, const AllocationPtr& held) {
    return held && holds_soundly([&] {
             return BlobReference::decode(record.value()).extents == held->extents();
           });
  }

  /// For a record that is intact and yet wrong. Nothing in its slice can then be trusted.
  void reject(const Record& record, const char* place, const char* what) {
    if (!slice_.keys().contains(record.key())) {
      findings_.losses.push_back({only_key(record.key()), end_of_time});
    }
    if (!std::exchange(rejected_, true)) {
      findings_.add_loss(storage_.locate(place), slice_.keys(), end_of_time, what);
    }
    whole_ = false;
  }

  const Slice& slice_;
  const RunFacts& facts_;
  const Storage& storage_;
  Findings& findings_;
  Record previous_;
  std::string previous_key_;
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
  run.index().will_read(run.storage());
  for (std::size_t i = 0; i < facts.buckets; ++i) {
    if (!run.intact(run.bucket(i), i)) return damaged_at(i * sizeof(Bucket));
  }
  for (std::size_t i = 0; i < facts.blocks; ++i) {
    if (!is_sound([&] { std::ignore = run.block(i); })) return damaged_at(facts.block_offset(i));
  }
  return is_sound([&] { std::ignore = run.fences(); }) || damaged_at(facts.fence_offset());
}

void check_dictionary(const Dictionary& dictionary, const Storage& storage, Findings& findings) {
  for (const AllocationPtr& copy : dictionary.copies()) {
    const auto content = dictionary.read(*copy);
    if (!content || !is_sound([&] { findings.unpackers.try_emplace(dictionary.id(), *content); }))
      findings.add_fault(storage.locate(copy->at(0)), no_keys(),
                         "a copy of a dictionary is damaged");
  }
}

void check_slice(const Slice& slice, bool index_intact, Findings& findings, Meter& meter,
                 const VisitRecord& visit) {
  SliceCheck check(slice, findings);
  if (check.check_records(meter, visit) && index_intact) check.check_searches();
}

void check_blob(const Storage& storage, const Record& record, const char* place,
                Findings& findings) {
  std::string scratch;
  if (is_sound([&] { read_blob(storage, record.value(), scratch); })) return;
  is_sound([&] { place = storage.resolve(BlobReference::decode(record.value()).extents.front()); });
  findings.add_fault(storage.locate(place), only_key(record.key()), "a large value is damaged");
}

}  // namespace mckv::detail
