#include "run/run_builder.h"

#include <algorithm>

namespace mckv::detail {
namespace {

/// A run ends with the first key that finds this many chunks, which is more than a leaf has.
/// Longer runs would leave more index behind while they are being merged.
constexpr std::size_t chunks_per_run = 160;
static_assert(address_of(chunks_per_run + 1) <= Bucket::address_mask);

}  // namespace

void RunBuilder::add(const SoundRecord& sound, bool is_newest, AllocationPtr blob) {
  const Record record = sound.record;
  const std::size_t size_bytes = record.size_bytes();
  if (is_newest && draft_.chunks.size() >= chunks_per_run) end_run();
  if (staged_bytes_ + size_bytes > chunk_room_bytes_) start_chunk(size_bytes);

  RunFacts& facts = draft_.facts;
  const Address address = address_of(draft_.chunks.size(), staged_bytes_);
  char* const to = &staged_[staged_bytes_];
  std::memcpy(to, record.data(), size_bytes);
  store(to, record.header().checksum ^ sound.place_salt ^ salt(facts.id, address));
  staged_bytes_ += size_bytes;
  copied_bytes_ += size_bytes;
  last_key_ = {to + sizeof(RecordHeader), record.key().size()};

  if (facts.record_bytes == 0) draft_.first_key = record.key();
  facts.record_bytes += size_bytes;
  facts.oldest = std::min(facts.oldest, record.timestamp());
  facts.newest = std::max(facts.newest, record.timestamp());
  if (is_newest) {
    draft_.index.add(record.key(), sound.key_hash, address);
    if (record.kind() == Kind::tombstone) facts.tombstone_bytes += size_bytes;
  } else {
    draft_.index.add_older(record.key(), address);
    facts.shadowed_bytes += size_bytes + (blob ? blob->size_bytes() : 0);
  }
  if (blob) draft_.blobs.push_back({address, std::move(blob)});
}

void RunBuilder::add(Slice slice) {
  end_run();
  slices_.push_back(std::move(slice));
}

std::vector<Slice> RunBuilder::finish() {
  end_run();
  // Runs must be durable before the catalog names them.
  space_.persist(std::move(written_));
  return std::move(slices_);
}

void RunBuilder::start_chunk(std::size_t record_bytes) {
  if (chunk_) {
    end_chunk();
  } else {
    draft_.facts.id = random_id();
  }
  if (draft_.chunks.size() == max_chunks) {
    fail(Code::no_space, "snapshots keep more copies of one key than a run can hold");
  }
  const std::size_t least_bytes = sizeof(Label) + record_bytes;
  const auto allocate = [&](std::size_t size_bytes) {
    chunk_ = space_.allocate_extent(size_bytes, chunk_bytes_, room_);
  };
  // Each chunk wastes part of a page, so crumbs are used only when there is nothing else.
  if (!fits([&] { allocate(std::max(least_bytes, chunk_bytes_ / 4)); })) allocate(least_bytes);
  chunk_room_bytes_ = chunk_->size_bytes();
  if (staged_.size() < chunk_room_bytes_) staged_.resize(chunk_room_bytes_);
  staged_bytes_ = sizeof(Label);
}

void RunBuilder::end_chunk() {
  chunk_->shrink(staged_bytes_);
  const Label label{Label::chunk_magic, draft_.facts.id, draft_.chunks.size(),
                    static_cast<std::uint32_t>(staged_bytes_)};
  store(staged_.data(), label.sealed(chunk_->pieces().front().extent));
  const std::size_t size_bytes = round_up(staged_bytes_, line_bytes);
  std::fill(staged_.data() + staged_bytes_, staged_.data() + size_bytes, '\0');
  chunk_->write(space_.persistence(), 0, {staged_.data(), size_bytes});
  chunk_->collect(written_);
  space_.count_written(size_bytes);
  draft_.chunks.push_back({chunk_->at(0), staged_bytes_, chunk_});
  chunk_.reset();
  chunk_room_bytes_ = 0;
}

void RunBuilder::end_run() {
  if (!chunk_) return;
  end_chunk();
  Draft draft = std::exchange(draft_, {});
  const std::string index_bytes = draft.index.finish(draft.facts);
  const AllocationPtr index = space_.allocate(index_bytes.size(), room_);
  index->write(space_.persistence(), 0, index_bytes);
  index->collect(written_);
  space_.count_written(index_bytes.size());

  const Address end = address_of(draft.chunks.size());
  slices_.emplace_back(std::make_shared<const Run>(space_.storage(), draft.facts, index),
                       Range{std::move(draft.first_key), std::string(last_key_) + '\0'},
                       address_of(0), end, std::move(draft.chunks), std::move(draft.blobs));
}

}  // namespace mckv::detail
