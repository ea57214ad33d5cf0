#include "backup/pack.h"

#include <algorithm>

#include "record/keyspace.h"

namespace mckv::detail {
namespace {

/// A block ends once its keys or its values take so much.
constexpr std::size_t block_key_bytes = 16 * kib;
constexpr std::size_t block_value_bytes = 256 * kib;
/// The longest is a keyspace's name in its record, or the end of a range that holds it.
constexpr std::size_t max_stored_key_bytes = max_key_bytes + max_prefix_bytes + 1;
/// Keys that share their beginnings may be far longer than their frame.
constexpr std::size_t max_block_key_bytes = 4 * mib;

/// Whether all that an entry covers is below `key`.
bool ends_by(const Entry& entry, std::string_view key) {
  return entry.kind == Kind::range ? entry.value <= key : entry.key < key;
}

}  // namespace

PackWriter::PackWriter(FrameWriter::Sink sink, std::uint64_t id, const PackHead& head)
    : frames_(std::move(sink), id) {
  Encoder encoder;
  encoder.number(static_cast<std::uint64_t>(head.shape));
  encoder.number(head.readers);
  frames_.add(encoder.bytes());
}

void PackWriter::add(const Entry& entry) {
  if (keys_.bytes().empty() && will_index_) {
    index_.text(entry.key);
    index_.number(frames_.offset());
  }
  assert(entry.key > last_key_);
  const auto shared_bytes =
      static_cast<std::size_t>(std::ranges::mismatch(entry.key, last_key_).in1 - entry.key.begin());
  keys_.number(KindCode(entry.kind, entry.expires).bits());
  keys_.number(shared_bytes);
  keys_.text(entry.key.substr(shared_bytes));
  if (entry.kind == Kind::range) keys_.text(entry.value);
  if (entry.kind == Kind::value) {
    keys_.number(entry.value.size());
    values_ += entry.value;
  }
  if (entry.expires != never) keys_.fixed(entry.expires);
  last_key_ = entry.key;
  whole_key_bytes_ += entry.key.size();
  if (keys_.bytes().size() >= block_key_bytes || values_.size() >= block_value_bytes ||
      whole_key_bytes_ >= max_block_key_bytes / 2)
    end_block();
}

void PackWriter::end_block() {
  frames_.add(std::exchange(keys_, {}).bytes());
  frames_.add(std::exchange(values_, {}));
  last_key_.clear();
  whole_key_bytes_ = 0;
}

void PackWriter::finish() {
  if (!keys_.bytes().empty()) end_block();
  frames_.add({});
}

std::uint64_t PackWriter::add_index(std::string_view notes) {
  assert(will_index_);
  const std::uint64_t offset = frames_.offset();
  frames_.add(index_.bytes());
  frames_.add(notes);
  return offset;
}

PackReader::PackReader(FrameReader::Source source, std::string what)
    : frames_(std::move(source), std::move(what)) {
  const std::string bytes = frames_.next();
  Decoder decoder(bytes, "the head of a backup");
  head_ = {static_cast<Shape>(decoder.number(static_cast<std::uint64_t>(Shape::differential))),
           static_cast<mode_t>(decoder.number(ALLPERMS) & DEFFILEMODE) | S_IRUSR | S_IWUSR};
}

void PackReader::next() {
  if (std::exchange(is_started_, true)) {
    if (entries_.empty() || ++at_ < entries_.size()) return;
    if (!values_) frames_.skip();
  }
  read_block();
}

void PackReader::read_block() {
  block_offset_ = frames_.offset();
  entries_.clear();
  values_.reset();
  at_ = 0;
  parse_keys(frames_.next());
}

void PackReader::parse_keys(std::string_view bytes) {
  // Where each key ends, and then the end of its range. The views are made once `keys_` is whole.
  std::vector<std::pair<std::size_t, std::size_t>> ends;
  keys_.clear();
  value_ends_.assign(1, 0);
  std::string key;
  for (Decoder decoder(bytes, "a block of a backup"); !decoder.done();) {
    const KindCode code(decoder.number(KindCode::mask));
    const Kind kind = code.kind();
    key.resize(decoder.number(key.size()));
    key += decoder.text();
    const std::string_view end = kind == Kind::range ? decoder.text() : "";
    decoder.require(
        (kind == Kind::value || kind == Kind::tombstone || (kind == Kind::range && key < end)) &&
        !key.empty() && key.size() <= max_stored_key_bytes && keys_.size() < max_block_key_bytes);
    ends.emplace_back(keys_.size() + key.size(), keys_.size() + key.size() + end.size());
    keys_.append(key).append(end);
    value_ends_.push_back(value_ends_.back() +
                          (kind == Kind::value ? decoder.number(max_value_bytes) : 0));
    entries_.push_back({kind, {}, {}, code.expires() ? decoder.fixed<WallTime>() : never});
  }
  const std::string_view all = keys_;
  for (std::size_t i = 0, begin = 0; i < ends.size(); begin = ends[i++].second) {
    entries_[i].key = all.substr(begin, ends[i].first - begin);
    entries_[i].value = all.substr(ends[i].first, ends[i].second - ends[i].first);
    if (i != 0 && !ends_by(entries_[i - 1], entries_[i].key))
      frames_.fail_damaged("is out of order");
  }
}

void PackReader::read_values() {
  if (values_) return;
  values_ = frames_.next();
  if (values_->size() != value_ends_.back()) frames_.fail_damaged("is malformed");
}

std::string_view PackReader::value() {
  read_values();
  return std::string_view(*values_).substr(value_ends_[at_],
                                           value_ends_[at_ + 1] - value_ends_[at_]);
}

std::string PackReader::read_index(std::uint64_t offset) {
  const std::uint64_t before = frames_.offset();
  frames_.seek(offset);
  const std::string bytes = frames_.next();
  for (Decoder decoder(bytes, "the index of a backup"); !decoder.done();)
    index_.push_back({std::string(decoder.text()), decoder.number(offset)});
  std::string notes = frames_.next();
  frames_.require_end();
  frames_.seek(before);
  return notes;
}

void PackReader::advance_to(std::string_view key) {
  if (!is_started_ || (!entries_.empty() && ends_by(entries_.back(), key))) {
    const auto after = std::ranges::upper_bound(
        index_, key, {}, [](const Place& place) { return std::string_view(place.first_key); });
    if (after != index_.begin() && after[-1].offset > block_offset_) {
      frames_.seek(after[-1].offset);
      is_started_ = false;
    }
    if (!is_started_) next();
  }
  while (entry() != nullptr && ends_by(*entry(), key)) next();
}

void PackReader::read_all(const std::function<void(const Entry&)>& visit) {
  for (next(); entry() != nullptr; next()) {
    Entry whole = *entry();
    const std::string_view bytes = value();
    if (whole.kind == Kind::value) whole.value = bytes;
    visit(whole);
  }
}

}  // namespace mckv::detail
