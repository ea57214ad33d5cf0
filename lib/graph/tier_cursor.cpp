#include "graph/tier_cursor.h"

#include <algorithm>

namespace mckv::detail {
namespace {

/// How far ahead of a forward walk its records are fetched.
constexpr std::size_t read_ahead_bytes = 8 * line_bytes;

}  // namespace

TierCursor::TierCursor(const Tier& tier, Start start, Timestamp erased_at, Timestamp at)
    : tier_(&tier), erased_at_(erased_at), at_(at), forward_(start.forward) {
  const std::vector<Slice>& slices = tier.slices();
  index_ = first_not(0, slices.size(),
                     [&](std::size_t i) { return !start.below(*slices[i].keys().end); });
  seeking_ = in_slice() && !start.below(*slice().keys().begin);
  if (!seeking_ && !forward_) --index_;
  if (seeking_ && unseen()) seeking_ = false;
  if (seeking_) {
    block_ = slice().block_for(*start.key);
  } else {
    enter_slice();
  }
}

void TierCursor::aim(Start start) {
  if (seeking_) address_ = slice().group_for(*start.key, block_);
}

void TierCursor::land(Start start) {
  if (seeking_) address_ = slice().seek(*start.key, address_);
  if (forward_) return read();
  step_back();
}

TierCursor TierCursor::at(const Tier& tier, std::string_view key) {
  TierCursor cursor(tier, Start::at(key));
  cursor.aim(Start::at(key));
  cursor.land(Start::at(key));
  return cursor;
}

void TierCursor::enter_slice() {
  while (in_slice() && unseen()) index_ += forward_ ? 1 : SIZE_MAX;
  if (in_slice()) address_ = forward_ ? slice().begin() : slice().end();
}

void TierCursor::read() {
  if (in_slice() && address_ >= slice().end()) {
    ++index_;
    enter_slice();
  }
  if (!in_slice()) return settle_on({});
  sound_ = slice().read(address_);
  settle_on(sound_.record);
}

void TierCursor::step() {
  if (!forward_) return step_back();
  prefetch_bytes(record().data() + read_ahead_bytes, 2 * line_bytes);
  address_ = slice().after(address_, record());
  read();
}

Record TierCursor::pass_key(Timestamp at) {
  if (!forward_) address_ = slice().seek(key());
  const Address seen = slice().pass_copies(address_, key(), at);
  const Record copy = slice().copy_at(seen, key(), at);
  if (forward_) {
    address_ = slice().pass_copies(seen, key(), 0);
    read();
  } else {
    earlier_.clear();
    step_back();
  }
  return copy;
}

void TierCursor::step_back() {
  if (in_slice() && address_ <= slice().begin()) {
    --index_;
    enter_slice();
  }
  if (!in_slice()) return settle_on({});
  if (earlier_.empty()) {
    // Records can be read only forwards, so go to the start of the group and note the way.
    for (Address at = std::max(slice().begin(), slice().run().group_before(address_));
         at < address_; at = slice().after(at, slice().read(at).record)) {
      earlier_.push_back(at);
    }
  }
  address_ = earlier_.back();
  earlier_.pop_back();
  read();
}

}  // namespace mckv::detail
