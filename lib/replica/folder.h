#pragma once

#include <filesystem>

#include "replica/disk.h"

namespace mckv::replica {

/// A folder of the file system.
class Folder : public Disk {
 public:
  /// Makes it, durably, if its parent lacks it.
  explicit Folder(std::filesystem::path path);

  [[nodiscard]] std::vector<std::string> list() const override;
  [[nodiscard]] std::string locate(const std::string& name) const override { return path_ / name; }
  std::unique_ptr<File> open(const std::string& name) override;
  std::unique_ptr<File> open_to_append(const std::string& name) override;
  std::unique_ptr<File> create(const std::string& name) override;
  void rename(const std::string& from, const std::string& to) override;
  void remove(const std::string& name) override;

 private:
  std::filesystem::path path_;
};

}  // namespace mckv::replica
