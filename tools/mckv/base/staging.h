#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

namespace mckv::cli {

/// Fills an absent or empty directory with files that appear only when all are whole. Until then
/// they are built in a folder inside it. So the directory itself is never replaced, and may be a
/// mount point, the working directory, or in a parent that cannot be written.
///
/// If this is destroyed before `publish`, all that it made is removed. What a killed process left
/// is removed by the next one that does the same task there. Failures are thrown.
class Staging {
 public:
  struct Task {
    std::string_view name;
    /// The file without which the others are not taken for a database. It appears last.
    std::string_view last_file;
    /// Whether a file of that name, which no reader accepts, holds its place meanwhile. This keeps
    /// a program from starting an empty database there.
    bool has_stand_in = false;
    /// What a program leaves when the stand-in turns it away.
    std::vector<std::string_view> traces{};
  };

  /// `directory` must lie outside `source`. If it is made, it gets the permissions of `source`.
  Staging(Task task, const std::filesystem::path& directory, const std::filesystem::path& source);
  Staging(const Staging&) = delete;
  Staging& operator=(const Staging&) = delete;
  ~Staging();

  /// Where to build the files.
  [[nodiscard]] std::filesystem::path files() const { return work_ / "files"; }
  /// An empty folder that lasts until `publish`.
  [[nodiscard]] std::filesystem::path scratch() const { return work_ / "scratch"; }
  /// Durably moves the files in. Nobody gets more on them than on the file `model` of the source.
  void publish(std::string_view model);

 private:
  void claim(const std::filesystem::path& given);
  [[nodiscard]] std::filesystem::path moving() const { return work_ / "moving"; }
  [[nodiscard]] std::filesystem::path last_file() const { return directory_ / task_.last_file; }
  [[nodiscard]] std::string stand_in_text() const { return work_.filename().string() + '\n'; }
  void place_stand_in() const;
  void remove_work(std::error_code& error) const;
  void release() noexcept;

  Task task_;
  std::filesystem::path source_;
  std::filesystem::path directory_;
  std::filesystem::path work_;
  int lock_ = -1;
  bool made_ = false;
  bool claimed_ = false;
  std::vector<std::filesystem::path> moved_;
};

}  // namespace mckv::cli
