#include "pool/commit.h"

#include <array>

#include "base/hash.h"
#include "pool/pages.h"

namespace mckv::detail {

void Journal::encode(Encoder& encoder) const {
  encoder.fixed(id);
  Pages::encode(encoder, extents);
  encoder.number(serial);
}

Journal Journal::decode(Decoder& decoder) {
  Journal journal{decoder.fixed<std::uint64_t>(), Pages::decode(decoder)};
  if (!decoder.done()) journal.serial = decoder.number(max_serial);
  return journal;
}

Commit Commit::latest(const Storage& storage) {
  const char* const anchor = catalog_anchor(storage);
  for (std::array<char, descriptor_bytes> copy{};;) {
    Commit commit;
    const std::uint64_t word = load_word(anchor);
    if (!commit.word.decode(word)) storage.fail_damaged("the catalog's anchor", anchor);
    if (commit.word.lines == 0) return commit;
    // Once the word has moved on, a writer may put another journal in this place.
    const char* const place = descriptor_at(storage, commit.word.journal);
    const auto read_place = [&] {
      load_words(copy.data(), place, copy.size());
      return load_word(anchor) == word;
    };
    if (!read_place()) continue;
    if (const auto described = unframed({copy.data(), copy.size()}, commit.word.journal)) {
      Decoder decoder(*described, "the catalog's anchor");
      commit.journal = Journal::decode(decoder);
      return commit;
    }
    if (const auto first = copy; read_place() && copy == first)
      storage.fail_damaged("the catalog's anchor", place);
  }
}

std::string framed(std::string_view bytes, std::uint32_t place_salt) {
  std::string frame(
      bytes_of(Frame{checksum(bytes, place_salt), static_cast<std::uint32_t>(bytes.size())}));
  frame += bytes;
  frame.resize(round_up(frame.size(), line_bytes));
  return frame;
}

std::optional<std::string_view> unframed(std::string_view from, std::uint32_t place_salt) {
  const auto frame = load<Frame>(from.data());
  const std::string_view bytes = from.substr(sizeof frame, frame.size_bytes);
  if (bytes.size() != frame.size_bytes || checksum(bytes, place_salt) != frame.checksum) {
    return std::nullopt;
  }
  return bytes;
}

}  // namespace mckv::detail
