#include "replica/log.h"

#include "replica/coding.h"

namespace mckv::replica {
namespace {

const std::string mark_name = "mark";
const std::string segment_prefix = "after-";
constexpr std::size_t index_digits = 20;
/// An entry counts as at least so large when the log is trimmed, since each takes some memory.
constexpr std::uint64_t least_counted_bytes = 1024;
/// So many zeros are written ahead of small entries, as a share of a segment. A sync costs half as
/// much if the file has not grown.
constexpr std::size_t zeroed_shares = 64;

struct StoredEntry {
  Index index = 0;
  Entry entry;

  static auto fields(auto& self) { return std::tie(self.index, self.entry); }
};

}  // namespace

std::string Log::Segment::name() const {
  const std::string number = std::to_string(base);
  return segment_prefix + std::string(index_digits - number.size(), '0') + number;
}

void Log::create(Disk& disk) {
  for (const std::string& name : disk.list()) {
    if (name.starts_with(segment_prefix)) disk.remove(name);
  }
  disk.replace(mark_name, frame_of(Index{0}));
}

Log::Log(Disk& disk, const Limits& limits) : disk_(disk), limits_(limits) {
  if (!disk_.has(mark_name)) disk_.fail_damaged(mark_name, "is missing");
  mark_ = disk_.open(mark_name);
  begin_at({});
  for (const std::string& name : disk_.list()) {
    if (name.starts_with(segment_prefix)) load(name);
  }
  // The mark lies in one sector, so it is never torn.
  std::uint64_t offset = 0;
  const std::optional<std::string> mark = mark_->read_frame(offset);
  if (!mark) disk_.fail_damaged(mark_name, "fails its checksum");
  if (const auto marked = decode<Index>(*mark); marked > last_) {
    disk_.fail_damaged(
        segments_.empty() ? segment_prefix + "*" : segments_.back().name(),
        "ends at entry " + std::to_string(last_) + ", but the log had " + std::to_string(marked));
  }
  if (!segments_.empty()) open_tail();
  write_mark(last_);
}

void Log::load(const std::string& name) {
  const std::unique_ptr<File> file = disk_.open(name);
  const std::string bytes = file->read(0, file->size_bytes());
  std::optional<std::string_view> body = body_of_frame(bytes);
  if (!body) disk_.fail_damaged(name, "has a damaged beginning");
  const auto base = decode<Base>(*body);
  if (segments_.empty()) begin_at(base);
  if (base.last != last())
    disk_.fail_damaged(
        name, "does not follow entry " + std::to_string(last_) + ", the last that is intact");
  segments_.push_back({last_, {static_cast<std::uint32_t>(frame_bytes(bytes))}});
  if (name != segments_.back().name()) disk_.fail_damaged(name, "has been renamed");
  while ((body = body_of_frame(std::string_view(bytes).substr(segments_.back().offsets.back())))) {
    const auto stored = decode<StoredEntry>(*body);
    if (stored.index != last_ + 1) break;
    note(stored.entry, frame_head_bytes + body->size());
  }
}

void Log::begin_at(const Base& base) {
  base_ = last_ = synced_ = base.last.index;
  terms_ = {{base_, base.last.term}};
  rosters_ = {{base.roster_index, base.roster}};
}

Term Log::term_at(Index index) const {
  return index < base_ || index > last_ ? 0 : std::prev(terms_.upper_bound(index))->second;
}

std::map<Index, Roster>::const_iterator Log::find_roster(Index index) const {
  return std::prev(rosters_.upper_bound(std::max(index, base_)));
}

Base Log::base_at(Index index) const {
  assert(base_ <= index && index <= last_);
  const auto& [roster_index, roster] = *find_roster(index);
  return {{index, term_at(index)}, roster_index, roster};
}

Entry Log::read(Index index) {
  assert(base_ < index && index <= last_);
  const Segment& segment = *std::ranges::lower_bound(segments_, index, {}, &Segment::last);
  const bool is_tail = &segment == &segments_.back();
  if (!is_tail && (!older_ || older_base_ != segment.base)) {
    older_ = disk_.open(segment.name());
    older_base_ = segment.base;
  }
  const std::uint32_t* const end = &segment.offsets[index - segment.base];
  const std::string frame = (is_tail ? tail_ : older_)->read(end[-1], *end - end[-1]);
  if (const auto body = body_of_frame(frame)) {
    if (auto stored = decode<StoredEntry>(*body); stored.index == index)
      return std::move(stored.entry);
  }
  disk_.fail_damaged(segment.name(), "has a damaged entry, " + std::to_string(index));
}

void Log::append(const Entry& entry) {
  assert(!segments_.empty() && entry.term >= last().term);
  if (segments_.back().last() != segments_.back().base &&
      segments_.back().offsets.back() >= limits_.segment_bytes) {
    sync();  // A segment must be whole before the next can say that it follows.
    add_segment(base_at(last_));
  }
  std::string bytes = frame_of(last_ + 1, entry);
  const std::size_t size_bytes = bytes.size();
  const std::uint64_t offset = segments_.back().offsets.back();
  const std::size_t zeroed_bytes = limits_.segment_bytes / zeroed_shares;
  if (offset + size_bytes > tail_bytes_ && size_bytes < zeroed_bytes / 8)
    bytes.resize(zeroed_bytes);
  tail_->write(offset, bytes);
  tail_bytes_ = std::max(tail_bytes_, offset + bytes.size());
  note(entry, size_bytes);
}

void Log::note(const Entry& entry, std::size_t frame_bytes) {
  std::vector<std::uint32_t>& offsets = segments_.back().offsets;
  offsets.push_back(offsets.back() + static_cast<std::uint32_t>(frame_bytes));
  ++last_;
  if (entry.term != terms_.rbegin()->second) terms_[last_] = entry.term;
  if (entry.kind == Entry::Kind::roster) rosters_[last_] = decode<Roster>(entry.bytes);
}

void Log::sync() {
  if (synced_ == last_) return;
  tail_->sync();  // The entries must be durable before the mark names them.
  synced_ = last_;
  write_mark(last_);
}

void Log::write_mark(Index index) {
  mark_->write(0, frame_of(index));
  is_mark_synced_ = false;
}

void Log::sync_mark() {
  if (!std::exchange(is_mark_synced_, true)) mark_->sync();
}

void Log::truncate(Index index) {
  assert(base_ < index && index <= last_);
  // The mark must be durably lower before the entries go, or that would look like damage.
  write_mark(std::min(synced_, index - 1));
  sync_mark();
  while (segments_.back().base >= index) remove_last_segment();
  segments_.back().offsets.resize(index - segments_.back().base);
  last_ = index - 1;
  terms_.erase(terms_.lower_bound(index), terms_.end());
  rosters_.erase(rosters_.lower_bound(index), rosters_.end());
  open_tail();
}

void Log::reset(const Base& base) {
  write_mark(0);
  sync_mark();
  while (!segments_.empty()) remove_last_segment();
  begin_at(base);
  add_segment(base);
  write_mark(last_);
}

void Log::add_segment(const Base& base) {
  const std::string head = frame_of(base);
  Segment segment{base.last.index, {static_cast<std::uint32_t>(head.size())}};
  disk_.replace(segment.name(), head);
  tail_ = disk_.open_to_append(segment.name());
  tail_bytes_ = head.size();
  segments_.push_back(std::move(segment));
}

void Log::remove_last_segment() {
  older_.reset();
  disk_.remove(segments_.back().name());
  segments_.pop_back();
}

void Log::open_tail() {
  tail_ = disk_.open_to_append(segments_.back().name());
  tail_bytes_ = segments_.back().offsets.back();
  tail_->truncate(tail_bytes_);
  tail_->sync();  // What was cut off must be gone before other entries take its place.
  synced_ = last_;
}

Index Log::base_keeping(std::uint64_t kept_bytes) const {
  std::uint64_t sum_bytes = 0;
  for (auto segment = segments_.rbegin(); segment != segments_.rend(); ++segment) {
    sum_bytes += std::max<std::uint64_t>(segment->offsets.back(),
                                         (segment->last() - segment->base) * least_counted_bytes);
    if (sum_bytes >= kept_bytes) return segment->base;
  }
  return base_;
}

void Log::trim(Index index) {
  for (; segments_.size() > 1 && segments_[1].base <= index; segments_.pop_front()) {
    older_.reset();
    disk_.remove(segments_.front().name());
    base_ = segments_[1].base;
  }
  terms_.erase(terms_.begin(), std::prev(terms_.upper_bound(base_)));
  rosters_.erase(rosters_.begin(), find_roster(base_));
}

}  // namespace mckv::replica
