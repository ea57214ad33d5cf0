#include "graph/tier_cursor.h"

namespace mckv::detail {

void TierCursor::find_slice(const Start& start) {
  const std::vector<Slice>& slices = tier_->slices();
  index_ = first_not(0, slices.size(),
                     [&](std::size_t i) { return !start.below(*slices[i].keys().end); });
  seeking_ = in_slice() && !start.below(*slice().keys().begin);
  if (!seeking_ && !forward_) --index_;
  if (seeking_ && unseen()) seeking_ = false;
  open_slice();
  if (seeking_) slice().descend(*start.key, descent());
}

const void* TierCursor::locate() {
  if (!seeking_) return nullptr;
  block_ = Slice::block_for(descent().rank());
  return slice().run().block_bytes(block_).data();
}

void TierCursor::open_slice() {
  while (in_slice() && unseen()) index_ += forward_ ? 1 : SIZE_MAX;
  if (!in_slice()) return;
  reader_.open(slice());
  takes_every_record_ =
      forward_ && slice().has_one_copy_each() && slice().run().facts().newest <= at_;
}

Distance TierCursor::aim(const Start& start) {
  if (!in_slice()) return out_of_reach;
  if (!seeking_) return start.distance_to(*(forward_ ? slice().keys().begin : slice().keys().end));
  group_ = slice().group_for(*start.key, block_);
  return perhaps_at_start;
}

std::string_view TierCursor::landing(const Start& /*start*/) {
  return seeking_ && slice().holds(group_) ? slice().bytes_from(group_).substr(0, max_group_bytes)
                                           : "";
}

void TierCursor::verify() { std::ignore = slice().run().block(block_); }

void TierCursor::land(const Start& start) {
  if (seeking_) {
    reader_.seek(*start.key, group_);
  } else if (forward_ && in_slice()) {
    reader_.move_to(slice().begin());
  }
  forward_ ? settle_forwards() : settle_backwards();
}

void TierCursor::seek(std::string_view key) {
  find_slice(Start::at(key));
  descent().finish(key);
  if (locate() != nullptr) verify();
  aim(Start::at(key));
  land(Start::at(key));
}

void TierCursor::step() {
  if (!forward_) {
    reader_.move_to(newest_copy_);
    return settle_backwards();
  }
  if (takes_every_record_) {
    reader_.next_after(record());
    if (reader_.record() != nullptr) return settle_on(reader_.record(), reader_.last_read());
  } else if (slice().has_one_copy_each()) {
    reader_.next();
  } else {
    reader_.pass_copies(key_ = key(), 0);
  }
  settle_forwards();
}

void TierCursor::settle_forwards() {
  while (in_slice()) {
    const Record* record = reader_.record();
    if (record == nullptr) {
      ++index_;
      open_slice();
      if (in_slice()) reader_.move_to(slice().begin());
    } else if (record->timestamp() <= at_) {
      return settle_on(record, takes_every_record_ ? reader_.last_read() : record);
    } else {
      reader_.pass_copies(key_ = record->key(), at_);
    }
  }
  settle_on(nullptr);
}

void TierCursor::settle_backwards() {
  while (in_slice()) {
    if (!reader_.previous()) {
      --index_;
      open_slice();
      continue;
    }
    const bool has_copies = !slice().has_one_copy_each();
    if (has_copies) reader_.rewind_copies(key_ = reader_.record()->key());
    newest_copy_ = reader_.position();
    if (reader_.record()->timestamp() <= at_) return settle_on(reader_.record());
    if (!has_copies) continue;
    reader_.pass_copies(key_, at_);
    if (const Record* record = reader_.record();
        record != nullptr && key_equal(record->key(), key_))
      return settle_on(record);
    reader_.move_to(newest_copy_);
  }
  settle_on(nullptr);
}

}  // namespace mckv::detail
