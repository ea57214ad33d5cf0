// Real records, read from the machine that the race runs on. No two of a set have one key.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace mckv::bench {

struct RealRecord {
  std::string key;
  std::string value;
};
using RealRecords = std::vector<RealRecord>;

/// Each package that apt knows, as JSON under its name and version. If apt has no lists, those that
/// are installed.
RealRecords package_records(std::size_t most);
/// The attributes of each file under /usr, as JSON under its path.
RealRecords file_records(std::size_t most);
/// Just `count` of the same, from a series of backups. Each value also has the path.
RealRecords backup_records(std::size_t count);

inline constexpr const char* unicode_file = "/usr/share/unicode/UnicodeData.txt";
/// The properties of each character, as JSON under its code.
RealRecords character_records(std::size_t most);

}  // namespace mckv::bench
