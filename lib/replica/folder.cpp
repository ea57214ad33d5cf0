#include "replica/folder.h"

#include <fcntl.h>

#include <algorithm>

#include "replica/system_file.h"

namespace mckv::replica {
namespace {

void sync_names(const std::filesystem::path& folder) {
  open_system_file(folder, O_RDONLY | O_DIRECTORY)->sync();
}

}  // namespace

Folder::Folder(std::filesystem::path path) : path_(std::move(path)) {
  std::filesystem::create_directory(path_);
  // A member that was killed may have left names that are not durable.
  sync_names(path_ / "..");
  sync_names(path_);
}

std::vector<std::string> Folder::list() const {
  std::vector<std::string> names;
  for (const auto& file : std::filesystem::directory_iterator(path_))
    names.push_back(file.path().filename());
  std::ranges::sort(names);
  return names;
}

std::unique_ptr<File> Folder::open(const std::string& name) {
  return open_system_file(locate(name), O_RDWR);
}

std::unique_ptr<File> Folder::open_to_append(const std::string& name) {
  return open_appended_file(locate(name));
}

std::unique_ptr<File> Folder::create(const std::string& name) {
  return open_system_file(locate(name), O_RDWR | O_CREAT | O_TRUNC);
}

void Folder::rename(const std::string& from, const std::string& to) {
  std::filesystem::rename(path_ / from, path_ / to);
  sync_names(path_);
}

void Folder::remove(const std::string& name) {
  std::filesystem::remove(path_ / name);
  sync_names(path_);
}

}  // namespace mckv::replica
