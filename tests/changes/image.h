// A whole store as a value, and a consumer that keeps one from a feed.
#pragma once

#include <map>

#include "support/data.h"

namespace mckv::test {

/// Maps a keyspace's name and a key to the value and its expiry.
using Image = std::map<std::pair<std::string, std::string>, std::pair<std::string, Time>>;

inline Image image_of(const Db& db) {
  Image image;
  std::vector<std::string> names = db.keyspaces().value();
  names.emplace_back();
  for (const std::string& name : names) {
    Cursor cursor = db.find_keyspace(name)->cursor();
    for (const auto [key, value] : cursor)
      image[{name, std::string(key)}] = {std::string(value),
                                         cursor.expiry()->value_or(Time::max())};
    EXPECT_OK(cursor.status());
  }
  return image;
}

inline Image unexpired(Image image) {
  std::erase_if(
      image, [now = Time::clock::now()](const auto& entry) { return entry.second.second <= now; });
  return image;
}

inline void apply_to(Image& image, const BatchEntry& entry) {
  const std::pair place(std::string(entry.keyspace), std::string(entry.key));
  if (entry.kind == BatchEntry::Kind::put) image[place] = {std::string(entry.value), entry.expires};
  if (entry.kind == BatchEntry::Kind::erase) image.erase(place);
  if (entry.kind != BatchEntry::Kind::erase_range) return;
  auto at = image.lower_bound(place);
  while (at != image.end() && at->first.first == entry.keyspace &&
         (!entry.end || at->first.second < *entry.end))
    at = image.erase(at);
}

inline std::uint64_t bytes_in(const std::filesystem::path& directory) {
  std::uint64_t size_bytes = 0;
  for (const auto& file : std::filesystem::directory_iterator(directory))
    size_bytes += file.file_size();
  return size_bytes;
}

}  // namespace mckv::test
