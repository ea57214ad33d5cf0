// Makes the checksums of a store hold for whatever bytes it now has, so that the fuzzer gets past
// them. Each function takes the parts as they lay before the bytes were changed.
#pragma once

#include "recovery/anatomy.h"

namespace mckv::test {

inline char* writable(const char* data) { return const_cast<char*>(data); }

/// `salt_at` gives the salt for an offset in `bytes`.
template <class SaltAt>
void seal_records(std::string_view bytes, std::size_t offset, const SaltAt& salt_at) {
  using namespace detail;
  while (const LogRecord record = LogRecord::within(bytes.substr(offset))) {
    store(writable(record.data()), record_checksum(record_digest(hash_of_key(record.key()),
                                                                 record.value(), record.expires()),
                                                   record.header().stamp, salt_at(offset)));
    offset += record.size_bytes();
  }
}

template <class SaltAt>
void seal_groups(std::string_view chunk, const SaltAt& salt_at) {
  using namespace detail;
  for (std::size_t offset = sizeof(Label); offset + sizeof(GroupHeader) <= chunk.size();) {
    const std::size_t size_bytes = load<GroupHeader>(&chunk[offset]).size_bytes();
    if (size_bytes < sizeof(GroupHeader)) return;
    store(writable(&chunk[offset]),
          checksum(chunk.substr(offset + 4, size_bytes - 4), salt_at(offset)));
    offset += size_bytes;
  }
}

/// For the units of one index, each given by its offset and size.
inline auto sealer_of(const detail::Pages& index, std::uint64_t id) {
  return [&index, id](std::size_t offset, std::size_t size_bytes) {
    std::string scratch;
    detail::store(index.at(offset),
                  detail::index_checksum(index.read(offset, size_bytes, scratch), id, offset));
  };
}

inline void seal_runs(const Anatomy& anatomy) {
  using namespace detail;
  for (const Slice* slice : anatomy.slices()) {
    const RunFacts& facts = slice->run().facts();
    std::size_t number = slice->first_chunk();
    for (const Slice::Chunk& chunk : slice->chunks()) {
      seal_groups({chunk.data, chunk.used_bytes},
                  [&](std::size_t offset) { return salt(facts.id, address_of(number, offset)); });
      store(writable(chunk.data), load<Label>(chunk.data).sealed(chunk.pages->pieces()[0].extent));
      ++number;
    }
    const auto seal_unit = sealer_of(slice->run().index(), facts.id);
    for (std::size_t i = 0; i < facts.buckets; ++i) seal_unit(i * sizeof(Bucket), sizeof(Bucket));
    for (std::size_t i = 0; i < facts.blocks; ++i)
      seal_unit(facts.block_offset(i), sizeof(SeekBlock));
    seal_unit(facts.fence_offset(), facts.fence_bytes);
  }
  for (const std::string_view copy : anatomy.spans(Part::dictionary)) {
    store(writable(&copy[sizeof(Label)]),
          hash(copy.substr(Dictionary::header_bytes)) ^ load<Label>(copy.data()).owner_id);
  }
  for (const Guide* guide : anatomy.guides()) {
    const Guide::Facts& facts = guide->facts();
    const auto seal_unit = sealer_of(guide->pages(), facts.id);
    for (std::size_t i = 0; i < facts.blocks(); ++i)
      seal_unit(i * sizeof(DenseBlock), sizeof(DenseBlock));
    seal_unit(facts.fence_offset(), facts.fence_bytes);
  }
}

inline void seal_logs(const Anatomy& anatomy) {
  using namespace detail;
  for (const RedoLog& log : anatomy.logs()) {
    const Pages::Piece& first = log.pages()->pieces().front();
    store(first.data, load<Label>(first.data).sealed(first.extent));
    store(first.data + RedoLog::watermark_offset + 4,
          salt(~log.id(), load<std::uint32_t>(first.data + RedoLog::watermark_offset)));
    // The specimen's records fit in a page.
    if (log.capacity_bytes() == 0) continue;
    seal_records({log.pages()->at(RedoLog::header_bytes), page_bytes}, 0,
                 [&](std::size_t offset) { return salt(log.id(), offset); });
  }
}

inline void seal_catalog(const Anatomy& anatomy) {
  using namespace detail;
  const auto seal_frame = [](std::string_view from, std::uint32_t place_salt) {
    const std::string_view bytes = from.substr(8, load<std::uint32_t>(from.data() + 4));
    store(writable(from.data()), checksum(bytes, place_salt));
    return round_up(8 + bytes.size(), line_bytes);
  };
  const std::vector<std::string_view>& spans = anatomy.spans(Part::catalog);
  CommitWord word;
  word.decode(load<std::uint64_t>(spans[0].data()));
  store(writable(spans[0].data()), word.encode());
  seal_frame(spans[1], word.journal);
  for (std::size_t at = 0; at < spans[2].size();) {
    at += seal_frame(spans[2].substr(at), salt(anatomy.journal_id(), at));
  }
}

/// `slots` are the four of the floor.
inline void seal_floor(std::string_view slots, std::uint64_t store_id) {
  using namespace detail;
  for (std::size_t at = 0; at < slots.size(); at += slots.size() / 4) {
    const std::size_t steps = std::min<std::size_t>(load<std::uint64_t>(&slots[at + 24]), 46);
    store(writable(&slots[at]), hash(slots.substr(at + 8, 24 + 16 * steps)) ^ store_id);
  }
}

}  // namespace mckv::test
