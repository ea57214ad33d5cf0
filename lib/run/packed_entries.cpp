#include "run/packed_entries.h"

#include <algorithm>

namespace mckv::detail {
namespace {

constexpr std::size_t entry_fields = 5;
/// Where each field starts in an entry, and its width in the word of widths. Then where they end.
constexpr std::array<unsigned, entry_fields + 1> field_shifts{0,
                                                              GroupEntry::shared_shift,
                                                              GroupEntry::suffix_shift,
                                                              GroupEntry::value_shift,
                                                              GroupEntry::distance_shift,
                                                              64};
constexpr std::array<unsigned, entry_fields + 1> width_shifts{0, 2, 6, 10, 14, 20};
constexpr std::size_t widths_bytes = 3;

constexpr std::uint64_t bits_of(std::uint64_t word, unsigned from, unsigned to) {
  return word >> from & ((std::uint64_t{1} << (to - from)) - 1);
}

}  // namespace

void pack_entries(const GroupHeader& header, const char* entries, std::string& packed) {
  const std::size_t count = header.count - std::size_t{1};
  if (count == 0) return;
  // With its sign flipped, the distance is in order as an unsigned number.
  const std::uint64_t sign = std::uint64_t{1} << (8 * header.entry_bytes() - 1);
  const auto field = [&](std::size_t entry, std::size_t i) {
    const auto word =
        (load<std::uint64_t>(entries + entry * header.entry_bytes()) ^ sign) & (2 * sign - 1);
    return bits_of(word, field_shifts[i], field_shifts[i + 1]);
  };
  std::array<std::uint64_t, entry_fields> least{};
  std::array<unsigned, entry_fields> widths{};
  std::uint64_t base = 0;
  std::uint64_t widths_word = 0;
  for (std::size_t i = 0; i < entry_fields; ++i) {
    std::uint64_t most = least[i] = field(0, i);
    for (std::size_t entry = 1; entry < count; ++entry) {
      least[i] = std::min(least[i], field(entry, i));
      most = std::max(most, field(entry, i));
    }
    widths[i] = static_cast<unsigned>(std::bit_width(most - least[i]));
    base |= least[i] << field_shifts[i];
    widths_word |= std::uint64_t{widths[i]} << width_shifts[i];
  }
  packed += bytes_of(base ^ sign).substr(0, header.entry_bytes());
  if (count == 1) return;
  packed += bytes_of(widths_word).substr(0, widths_bytes);

  std::array<char, max_group_records * sizeof(GroupEntry)> excesses{};
  std::size_t bit = 0;
  for (std::size_t i = 0; i < entry_fields; ++i) {
    for (std::size_t entry = 0; entry < count && widths[i] != 0; ++entry, bit += widths[i]) {
      char* const at = &excesses[bit / 8];
      store(at, load<std::uint8_t>(at) | (field(entry, i) - least[i]) << bit % 8);
    }
  }
  packed.append(excesses.data(), (bit + 7) / 8);
}

bool unpack_entries(const GroupHeader& header, std::string_view& packed, char* entries) {
  const std::size_t count = header.count - std::size_t{1};
  if (count == 0) return true;
  const std::size_t start_bytes = header.entry_bytes() + (count == 1 ? 0 : widths_bytes);
  if (packed.size() < start_bytes) return false;
  std::array<std::uint64_t, max_group_records> words{};
  words.fill(load<std::uint64_t>(packed.data()));
  const std::uint64_t widths_word =
      count == 1 ? 0 : load<std::uint32_t>(packed.data() + header.entry_bytes());
  packed.remove_prefix(start_bytes);

  std::size_t bit = 0;
  for (std::size_t i = 0; i < entry_fields; ++i) {
    const auto width =
        static_cast<unsigned>(bits_of(widths_word, width_shifts[i], width_shifts[i + 1]));
    if (width > field_shifts[i + 1] - field_shifts[i] || bit + count * width > 8 * packed.size())
      return false;
    for (std::size_t entry = 0; entry < count && width != 0; ++entry, bit += width)
      words[entry] += bits_of(load<std::uint64_t>(&packed[bit / 8]) >> bit % 8, 0, width)
                      << field_shifts[i];
  }
  packed.remove_prefix((bit + 7) / 8);
  for (std::size_t entry = 0; entry < count; ++entry)
    store(entries + entry * header.entry_bytes(), words[entry]);
  return true;
}

}  // namespace mckv::detail
