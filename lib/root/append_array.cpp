#include "root/append_array.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "space/blob.h"

namespace mckv::detail {
namespace {

/// The index has room for records this small on average. Smaller ones fill the root early.
constexpr std::size_t bytes_per_key = 80;
/// A range tombstone takes about this much memory once readers have sorted it.
constexpr std::size_t bytes_per_range = kib;
constexpr std::size_t least_ranges = 64;
constexpr std::size_t write_ahead_bytes = kib;

std::size_t live_bytes_of(LogRecord record) {
  if (!record || record.kind() == Kind::tombstone) return 0;
  return record.size_bytes() +
         (record.kind() == Kind::blob ? BlobReference::size_of(record.value()) : 0);
}

char* put_bytes(char* to, std::string_view bytes) {
  if (!bytes.empty()) std::memcpy(to, bytes.data(), bytes.size());
  return to + bytes.size();
}

}  // namespace

AppendArray::AppendArray(MemoryCache& cache, std::size_t capacity_bytes, const Demand& first,
                         std::uint64_t log_id)
    : cache_(cache),
      capacity_bytes_(round_up(capacity_bytes, line_bytes)),
      max_keys_(std::max(capacity_bytes_ / bytes_per_key, first.records)),
      slot_count_(max_keys_ + max_keys_ / 2 + 1),
      reference_mask_(
          static_cast<std::uint32_t>(std::bit_ceil(capacity_bytes_ / record_alignment) - 1)),
      log_id_(log_id),
      memory_(cache.take(capacity_bytes_ + slot_count_ * sizeof(std::uint32_t) +
                         capacity_bytes_ / sizeof(RecordHeader) * sizeof(Link))),
      slots_(reinterpret_cast<std::uint32_t*>(memory_.data() + capacity_bytes_)),
      links_(reinterpret_cast<Link*>(slots_ + slot_count_)),
      ranges_(std::max({least_ranges, capacity_bytes_ / bytes_per_range, first.ranges})) {
  std::fill_n(slots_, slot_count_, 0);
}

AppendArray::Probe AppendArray::probe(const HashedKey& key) const {
  for (std::size_t at = home_slot(key.hash);; at = at + 1 == slot_count_ ? 0 : at + 1) {
    // Acquire pairs with the release in append().
    const std::uint32_t slot = std::atomic_ref(slots_[at]).load(std::memory_order_acquire);
    const std::uint32_t reference = slot & reference_mask_;
    if (slot == 0 ||
        (slot - reference == tag(key.hash) && key_equal(referent(reference).key(), key.bytes))) {
      return {&slots_[at], reference};
    }
  }
}

const char* AppendArray::likely_record(std::uint64_t key_hash) const {
  // Relaxed: nothing is read through it.
  const std::uint32_t slot =
      std::atomic_ref(slots_[home_slot(key_hash)]).load(std::memory_order_relaxed);
  const bool tagged = (slot & ~reference_mask_) == tag(key_hash);
  return tagged ? referent(slot & reference_mask_).data() : nullptr;
}

void AppendArray::append(const Update& update, Timestamp timestamp, std::uint64_t flags) noexcept {
  if (records_ == 0) first_timestamp_ = timestamp;
  assert(timestamp == first_timestamp_ + records_);
  const std::size_t offset = end_bytes_;
  RecordHeader header = RecordHeader::of(update, timestamp, flags);
  header.checksum = record_checksum(update.digest, header.stamp, salt(log_id_, offset));
  char* const to = memory_.data() + offset;
  end_bytes_ += header.size_bytes();
  assert(end_bytes_ <= capacity_bytes_);
  // The lock is not released until the stores have landed, so their lines are fetched well ahead.
  prefetch_bytes(to + write_ahead_bytes, 3 * line_bytes);
  prefetch(links_ + records_ + 2 * line_bytes / sizeof(Link));
  store(memory_.data() + end_bytes_ - record_alignment, std::uint32_t{0});  // The padding.
  store(to, header);
  char* const end = put_bytes(put_bytes(to + sizeof header, update.key), update.value);
  if (update.expires != never) [[unlikely]] {
    store(end, update.expires);
    if (update.expires < first_expiry_) first_expiry_ = update.expires;
    if (update.expires > last_expiry_) last_expiry_ = update.expires;
  }

  if (is_range(update.kind)) {
    link(offset, {});
    return ranges_.add(LogRecord(to));
  }
  const Probe found = probe({update.key, update.key_hash});
  link(offset, referent(found.reference));
  if (found.reference == 0) ++keys_;
  live_bytes_.store(
      live_bytes() + live_bytes_of(LogRecord(to)) - live_bytes_of(referent(found.reference)),
      std::memory_order_relaxed);
  const auto reference = static_cast<std::uint32_t>(offset / record_alignment + 1);
  std::atomic_ref(*found.slot).store(tag(update.key_hash) | reference, std::memory_order_release);
}

void AppendArray::link(std::size_t offset, LogRecord superseded) noexcept {
  const auto previous =
      static_cast<std::uint32_t>(superseded ? index_at(superseded.timestamp()) + 1 : 0);
  const std::uint64_t rank = scramble(records_ + 1);
  std::uint32_t skip = previous;
  while (skip != 0 && scramble(skip) < rank) skip = links_[skip - 1].skip;
  links_[records_++] = {static_cast<std::uint32_t>(offset), previous, skip};
}

void AppendArray::restamp(Timestamp first, std::span<const std::uint64_t> digests) noexcept {
  constexpr std::size_t records_ahead = 16;
  assert(digests.size() == records_);
  first_timestamp_ = first;
  for (std::size_t i = 0; i < records_; ++i) {
    prefetch(data() + offset(std::min(i + records_ahead, records_ - 1)));
    RecordHeader header = (*this)[i].header();
    header.stamp = (first + i) << 8 | (header.stamp & 0xff);
    header.checksum = record_checksum(digests[i], header.stamp, salt(log_id_, offset(i)));
    store(memory_.data() + offset(i), header);
  }
}

LogRecord AppendArray::older_copy(LogRecord record, Timestamp at) const {
  if (at < first_timestamp_) return {};
  const std::size_t visible = index_at(at) + 1;
  std::size_t number = index_at(record.timestamp()) + 1;
  while (number > visible) {
    const Link& link = links_[number - 1];
    number = link.skip > visible ? link.skip : link.previous;
  }
  return number == 0 ? LogRecord() : (*this)[number - 1];
}

Copy AppendArray::find(const HashedKey& key, Timestamp at) const {
  return {as_of(referent(probe(key).reference), at).decoded(),
          ranges_.all().empty() ? 0 : ranges_.erased_at(key.bytes, at)};
}

}  // namespace mckv::detail
