#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <utility>

namespace mckv::cli {

/// The bytes of a file, or of standard input for the path "-". Failures throw `Failure`, and so
/// does a read once the command has been interrupted.
class Source {
 public:
  explicit Source(const std::string& path);
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  ~Source();

  /// Appends up to `max_bytes` to `bytes`. False at the end.
  bool read(std::string& bytes, std::size_t max_bytes);
  /// `idle` is called before each read that has to wait.
  void when_idle(std::function<void()> idle) { idle_ = std::move(idle); }
  /// True for a regular file, even one given as standard input; false for a pipe.
  [[nodiscard]] bool can_rewind() const { return start_ >= 0; }
  void rewind();

  /// For messages.
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::uint64_t read_bytes() const { return read_bytes_; }
  /// 0 for a pipe.
  [[nodiscard]] std::uint64_t size_bytes() const { return size_bytes_; }

 private:
  [[noreturn]] void fail() const;
  void wait_for_bytes();

  std::string name_;
  int descriptor_;
  std::function<void()> idle_;
  std::int64_t start_ = -1;
  std::uint64_t size_bytes_ = 0;
  std::uint64_t read_bytes_ = 0;
};

}  // namespace mckv::cli
