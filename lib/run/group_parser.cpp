#include "run/group_parser.h"

#include "run/packed_entries.h"

namespace mckv::detail {

bool GroupParser::open_packed(std::string_view bytes, std::uint32_t place_salt,
                              const Unpacker* unpacker, std::string& room) {
  // zstd copies in wide strides only where it has this much to spare.
  constexpr std::size_t spare_bytes = 2 * group_slack_bytes;
  if (unpacker == nullptr || !verify(bytes, place_salt) || !header.is_packed() ||
      header.size_bytes() < packed_header_bytes)
    return false;
  std::string_view rest = bytes.substr(0, header.size_bytes()).substr(packed_header_bytes);
  header.words = load<std::uint16_t>(&bytes[sizeof header]);
  if (header.size_bytes() < sizeof header + header.entries_bytes()) return false;
  std::array<char, max_group_records * sizeof(GroupEntry)>
      entries;  // NOLINT(*-member-init): set next.
  if (!unpack_entries(header, rest, entries.data())) return false;

  // The frame is made whole behind the place for the group.
  const std::size_t frame_offset = header.size_bytes() + spare_bytes;
  const std::size_t frame_bytes = frame_magic.size() + rest.size();
  if (room.size() < frame_offset + frame_bytes) room.resize(frame_offset + frame_bytes);
  frame_magic.copy(&room[frame_offset], frame_magic.size());
  rest.copy(&room[frame_offset + frame_magic.size()], rest.size());
  const std::size_t entries_offset = header.size_bytes() - header.entries_bytes();
  if (!unpacker->unpack({&room[frame_offset], frame_bytes},
                        std::span(room).first(frame_offset).subspan(sizeof header),
                        entries_offset - sizeof header))
    return false;
  std::memcpy(&room[entries_offset], entries.data(), header.entries_bytes());
  return enter(room.data());
}

}  // namespace mckv::detail
