#include "real_records.h"

#include <fmt/format.h>
#include <sys/stat.h>

#include <array>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <map>
#include <memory>
#include <nlohmann/json.hpp>
#include <sstream>

namespace mckv::bench {
namespace {

using Json = nlohmann::ordered_json;

std::string text_of(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

std::string available_packages() {
  // NOLINTNEXTLINE(cert-env33-c): the command is fixed.
  const std::unique_ptr<FILE, int (*)(FILE*)> pipe(::popen("apt-cache dumpavail 2>/dev/null", "r"),
                                                   ::pclose);
  std::string text;
  std::array<char, 65536> buffer{};
  while (const std::size_t size_bytes =
             pipe ? std::fread(buffer.data(), 1, buffer.size(), pipe.get()) : 0)
    text.append(buffer.data(), size_bytes);
  return text;
}

/// Calls `visit(path, attributes)` for that many files under /usr, or for all if there are fewer.
void list_files(std::size_t most, const auto& visit) {
  namespace fs = std::filesystem;
  for (const auto& entry :
       fs::recursive_directory_iterator("/usr", fs::directory_options::skip_permission_denied)) {
    struct stat file {};
    if (::lstat(entry.path().c_str(), &file) != 0) continue;
    const char* const type =
        S_ISREG(file.st_mode) ? "file" : (S_ISDIR(file.st_mode) ? "directory" : "link");
    visit(entry.path().string(), Json{{"type", type},
                                      {"size", file.st_size},
                                      {"mode", fmt::format("{:04o}", file.st_mode & ALLPERMS)},
                                      {"uid", file.st_uid},
                                      {"gid", file.st_gid},
                                      {"links", file.st_nlink},
                                      {"inode", file.st_ino},
                                      {"modified", file.st_mtim.tv_sec}});
    if (--most == 0) return;
  }
}

}  // namespace

RealRecords package_records(std::size_t most) {
  std::stringstream lines(available_packages());
  if (lines.view().empty()) lines << std::ifstream("/var/lib/dpkg/status").rdbuf();
  std::map<std::string, std::string> packages;
  Json fields = Json::object();
  std::string name;
  for (std::string line; packages.size() < most && std::getline(lines, line);) {
    if (line.empty()) {
      if (fields.contains("Package"))
        packages[fields.value("Package", "") + "=" + fields.value("Version", "")] = text_of(fields);
      fields = Json::object();
    } else if (line.front() == ' ') {
      fields[name] = fields.value(name, "") + "\n" + line.substr(1);
    } else {
      name = line.substr(0, line.find(':'));
      fields[name] = line.substr(std::min(name.size() + 2, line.size()));
    }
  }
  RealRecords records;
  for (auto& [key, value] : packages) records.push_back({key, std::move(value)});
  return records;
}

RealRecords file_records(std::size_t most) {
  RealRecords records;
  list_files(most, [&](const std::string& path, const Json& attributes) {
    records.push_back({path, text_of(attributes)});
  });
  return records;
}

RealRecords backup_records(std::size_t count) {
  std::vector<std::pair<std::string, Json>> files;
  list_files(count, [&](const std::string& path, const Json& attributes) {
    files.emplace_back(path, attributes);
  });
  RealRecords records;
  for (std::size_t at = 0; at < count && !files.empty(); ++at) {
    auto& [path, attributes] = files[at % files.size()];
    const std::string key = fmt::format("/backup/{}{}", at / files.size(), path);
    attributes["path"] = key;
    records.push_back({key, text_of(attributes)});
  }
  return records;
}

RealRecords character_records(std::size_t most) {
  constexpr std::array names{"code",       "name",          "category", "combining_class",
                             "bidi_class", "decomposition", "decimal",  "digit",
                             "numeric",    "mirrored",      "old_name", "comment",
                             "uppercase",  "lowercase",     "titlecase"};
  std::ifstream lines(unicode_file);
  RealRecords records;
  for (std::string line; records.size() < most && std::getline(lines, line);) {
    std::istringstream parts(line);
    Json fields;
    for (const char* name : names) {
      std::string part;
      std::getline(parts, part, ';');
      fields[name] = part;
    }
    records.push_back({fields.value("code", ""), text_of(fields)});
  }
  return records;
}

}  // namespace mckv::bench
