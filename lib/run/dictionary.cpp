#include "run/dictionary.h"

#include <algorithm>

namespace mckv::detail {

DictionaryPtr Dictionary::write(Space& space, Reservation& room, std::string_view content,
                                std::size_t gain) {
  const std::uint64_t id = random_id() >> Label::chunk_number_bits | 1;
  const std::size_t used_bytes = header_bytes + content.size();
  assert(used_bytes <= most_copy_bytes);
  std::string bytes(round_up(used_bytes, line_bytes), '\0');
  store(&bytes[sizeof(Label)], hash(content) ^ id);
  content.copy(&bytes[header_bytes], content.size());

  Copies copies;
  std::vector<std::string_view> written;
  for (AllocationPtr& copy : copies) {
    copy = space.allocate_extent(bytes.size(), bytes.size(), room);
    const Label label{Label::dictionary_magic, id, 0, static_cast<std::uint32_t>(used_bytes)};
    store(bytes.data(), label.sealed(copy->pieces().front().extent));
    copy->write(space.persistence(), 0, bytes);
    copy->collect(written);
    space.count_written(bytes.size());
  }
  // A dictionary must be durable before the catalog names it.
  space.persist(std::move(written));
  return std::make_shared<const Dictionary>(id, gain, std::move(copies));
}

std::optional<std::string_view> Dictionary::read_copy(std::string_view bytes, Extent place,
                                                      std::uint64_t id) {
  const auto label = Label::read(bytes.data(), place);
  if (!label || label->magic != Label::dictionary_magic || label->owner_id != id ||
      label->used_bytes <= header_bytes ||
      label->used_bytes > std::min(bytes.size(), most_copy_bytes))
    return std::nullopt;
  const std::string_view content = bytes.substr(header_bytes, label->used_bytes - header_bytes);
  if (load<std::uint64_t>(&bytes[sizeof(Label)]) != (hash(content) ^ id)) return std::nullopt;
  return content;
}

bool Dictionary::is_fit(const Space& space) const {
  return std::ranges::all_of(copies_, [&](const AllocationPtr& copy) {
    return !space.is_evacuating(*copy) && read(*copy);
  });
}

std::optional<Unpacker> Dictionary::make_unpacker() const {
  std::optional<Unpacker> unpacker;
  for (const AllocationPtr& copy : copies_) {
    const auto content = read(*copy);
    if (content && is_sound([&] { unpacker.emplace(*content); })) break;
  }
  return unpacker;
}

void Dictionary::encode(Encoder& encoder, const Dictionary* dictionary) {
  encoder.number(dictionary != nullptr ? dictionary->id_ : 0);
  if (dictionary == nullptr) return;
  encoder.number(dictionary->gain_);
  for (const AllocationPtr& copy : dictionary->copies_) copy->encode(encoder);
}

DictionaryPtr Dictionary::decode(Decoder& decoder, Space& space,
                                 std::map<std::uint64_t, DictionaryPtr>& known) {
  const std::uint64_t id = decoder.number(UINT64_MAX >> Label::chunk_number_bits);
  if (id == 0) return nullptr;
  const std::size_t gain = decoder.number(1000);
  Copies copies;
  for (AllocationPtr& copy : copies) {
    copy = space.adopt(Pages::decode(decoder));
    decoder.require(copy->pieces().size() == 1);
  }
  DictionaryPtr& dictionary = known[id];
  if (!dictionary) dictionary = std::make_shared<const Dictionary>(id, gain, copies);
  decoder.require(
      std::ranges::equal(dictionary->copies_, copies, {}, &Pages::extents, &Pages::extents));
  return dictionary;
}

}  // namespace mckv::detail
