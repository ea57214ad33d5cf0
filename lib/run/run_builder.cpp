#include "run/run_builder.h"

#include <algorithm>

namespace mckv::detail {
namespace {

/// A run ends with the first key that finds this many chunks, which is more than a leaf has.
/// Longer runs would leave more index behind while they are being merged.
constexpr std::size_t chunks_per_run = 160;
static_assert(address_of(chunks_per_run + 1) <= Bucket::address_mask);

}  // namespace

void RunBuilder::set_packing(bool is_on, DictionaryPtr dictionary) {
  if (is_on == packer_.has_value() && dictionary == dictionary_) return;
  end_run();
  packer_.reset();
  dictionary_ = std::move(dictionary);
  const auto content = dictionary_ ? dictionary_->read(*dictionary_->copies()[0]) : "";
  if (!content) space_.storage().fail_damaged("a dictionary", dictionary_->copies()[0]->at(0));
  if (is_on) packer_.emplace(*content);
}

void RunBuilder::add(const Record& record, bool is_newest) {
  if (is_newest && draft_.chunks.size() >= chunks_per_run) [[unlikely]]
    end_run();
  if (!group_.try_add(record)) start_group(record);

  RunFacts& facts = draft_.facts;
  ++facts.records;
  facts.oldest = std::min(facts.oldest, record.timestamp());
  chunk_newest_ = std::max(chunk_newest_, record.timestamp());
  if (record.expires() != never) {
    facts.first_expiry = std::min(facts.first_expiry, std::max<WallTime>(record.expires(), 0));
    facts.last_expiry = std::max(facts.last_expiry, record.expires());
  }
  if (is_newest) draft_.index.add_key(hash_of_key(record.key()), address_);
  if (!is_newest || record.kind() == Kind::tombstone) [[unlikely]] {
    (is_newest ? facts.tombstone_bytes : facts.shadowed_bytes) +=
        record_bytes(record.key().size(), record.value().size());
  }
}

void RunBuilder::add_blob(AllocationPtr pages, bool is_newest) {
  if (!is_newest) draft_.facts.shadowed_bytes += pages->size_bytes();
  draft_.blobs.push_back({address_, std::move(pages)});
}

void RunBuilder::start_group(const Record& record) {
  const std::string_view key_before =
      draft_.facts.records == 0 ? std::string_view() : group_.last_key();
  end_group();
  if (staged_bytes_ + GroupWriter::most_bytes(record) > chunk_room_bytes_)
    start_chunk(least_chunk_bytes(record));
  if (draft_.facts.records == 0) draft_.first_key = record.key();
  address_ = address_of(draft_.chunks.size(), staged_bytes_);
  draft_.index.add_group(record.key(), key_before, address_);
  group_.start(std::span(staged_).first(chunk_room_bytes_).subspan(staged_bytes_), record,
               packer_ ? packer_->full_bytes() : max_group_bytes);
}

void RunBuilder::end_group() {
  const std::uint32_t place_salt = salt(draft_.facts.id, address_);
  const std::size_t raw_bytes = group_.finish(place_salt);
  const std::size_t size_bytes =
      packer_ && raw_bytes != 0 ? packer_->pack({&staged_[staged_bytes_], raw_bytes}, place_salt)
                                : raw_bytes;
  copied_raw_bytes_ += raw_bytes;
  draft_.facts.raw_bytes += raw_bytes;
  staged_bytes_ += size_bytes;
  copied_bytes_ += size_bytes;
  draft_.facts.record_bytes += size_bytes;
}

void RunBuilder::add(Slice slice) {
  end_run();
  slices_.push_back(std::move(slice));
}

void RunBuilder::make_durable() {
  // Runs must be durable before the catalog names them.
  space_.persist(std::exchange(written_, {}));
}

std::vector<Slice> RunBuilder::finish() {
  end_run();
  make_durable();
  return std::move(slices_);
}

void RunBuilder::start_chunk(std::size_t least_bytes) {
  if (chunk_) {
    end_chunk();
  } else {
    draft_.facts.id = random_id();
    if (packer_) draft_.facts.version = packed_version;
  }
  if (draft_.chunks.size() == max_chunks) {
    fail(Code::no_space, "snapshots keep more copies of one key than a run can hold");
  }
  const auto allocate = [&](std::size_t size_bytes) {
    chunk_ = space_.allocate_extent(size_bytes, chunk_bytes_, room_);
  };
  // Each chunk wastes part of a page, so crumbs are used only when there is nothing else.
  if (!fits([&] { allocate(std::max(least_bytes, chunk_bytes_ / 4)); })) allocate(least_bytes);
  if (staged_.size() < chunk_->size_bytes()) staged_.resize(chunk_->size_bytes());
  chunk_room_bytes_ = chunk_->size_bytes() - group_slack_bytes;
  staged_bytes_ = sizeof(Label);
}

void RunBuilder::end_chunk() {
  chunk_->shrink(staged_bytes_ + group_slack_bytes);
  const std::uint64_t dictionary_id = dictionary_ ? dictionary_->id() : 0;
  const Label label{packer_ ? Label::packed_chunk_magic : Label::chunk_magic, draft_.facts.id,
                    dictionary_id << Label::chunk_number_bits | draft_.chunks.size(),
                    static_cast<std::uint32_t>(staged_bytes_)};
  store(staged_.data(), label.sealed(chunk_->pieces().front().extent));
  const std::size_t size_bytes = round_up(staged_bytes_, line_bytes);
  std::fill(staged_.data() + staged_bytes_, staged_.data() + size_bytes, '\0');
  chunk_->write(space_.persistence(), 0, {staged_.data(), size_bytes});
  chunk_->collect(written_);
  space_.count_written(size_bytes);
  draft_.facts.newest = std::max(draft_.facts.newest, chunk_newest_);
  draft_.chunks.push_back({chunk_->at(0), staged_bytes_, std::exchange(chunk_newest_, 0), chunk_});
  chunk_.reset();
  chunk_room_bytes_ = 0;
}

void RunBuilder::end_run() {
  if (!chunk_) return;
  std::string end_key = std::string(group_.last_key()) + '\0';
  end_group();
  end_chunk();
  Draft draft = std::exchange(draft_, {});
  const std::string index_bytes = draft.index.finish(draft.facts);
  const AllocationPtr index = space_.allocate(index_bytes.size(), room_);
  index->write(space_.persistence(), 0, index_bytes);
  index->collect(written_);
  space_.count_written(index_bytes.size());

  const Position end = position_of(address_of(draft.chunks.size()));
  slices_.emplace_back(
      std::make_shared<const Run>(space_.storage(), draft.facts, index, dictionary_),
      Range{std::move(draft.first_key), std::move(end_key)}, position_of(address_of(0)), end,
      std::move(draft.chunks), std::move(draft.blobs));
}

}  // namespace mckv::detail
