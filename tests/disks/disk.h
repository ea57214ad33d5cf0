// A small, real file system of a test's own, which another file can fill.
//
// It is mounted only in a child's private namespace, and its loop device clears itself, so nothing
// is left behind however the child ends. What fails throws.
#pragma once

#include <filesystem>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/scratch.h"

namespace mckv::test {

/// This user or this machine cannot make or mount the file system.
struct CannotMount : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Runs a program, and throws unless it succeeds.
void run_program(std::vector<std::string> arguments);

class Descriptor {
 public:
  Descriptor(const std::filesystem::path& path, int flags);
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor();

  [[nodiscard]] int number() const { return number_; }

 private:
  int number_;
};

/// A file as a block device. Its readahead is large, so that the page cache uses large folios.
class LoopDevice {
 public:
  explicit LoopDevice(const std::filesystem::path& image);
  LoopDevice(const LoopDevice&) = delete;
  LoopDevice& operator=(const LoopDevice&) = delete;
  /// Restores the readahead, which would outlast the device's use.
  ~LoopDevice();

  [[nodiscard]] const std::string& path() const { return path_; }

 private:
  std::string path_;
  std::optional<Descriptor> device_;
  unsigned long readahead_sectors_ = 0;
};

class Disk {
 public:
  /// `type` is ext3, ext4, xfs or tmpfs. Throws `CannotMount` if `mount` would be refused.
  explicit Disk(std::string type);

  /// Moves this process, which must be a child with one thread, to a namespace that has the disk.
  void mount() const;
  /// Drops what is cached, so that what is read next is what reached the disk. No file may be open.
  void remount() const;
  [[nodiscard]] std::filesystem::path path() const { return scratch_ / "mount"; }

  /// Another file takes every block that is free.
  void fill() const;
  /// That file gives some back.
  void make_room(std::size_t size_bytes) const;

 private:
  [[nodiscard]] bool try_mount() const;
  [[nodiscard]] bool try_mount_privately() const;

  std::string type_;
  Scratch scratch_;
  std::optional<LoopDevice> loop_;
};

}  // namespace mckv::test
