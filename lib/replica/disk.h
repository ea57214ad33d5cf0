// What a member asks of its disk: one folder of files, and its store. `Folder` is the real one, and
// the tests have one that loses power. Each call throws if it fails.
#pragma once

#include <mckv/db.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace mckv::replica {

/// For one thread at a time. What is written may be lost, or torn, until it is synced.
class File {
 public:
  virtual ~File() = default;

  [[nodiscard]] virtual std::uint64_t size_bytes() const = 0;
  /// Gives fewer bytes only where the file ends.
  [[nodiscard]] virtual std::string read(std::uint64_t offset, std::size_t size_bytes) const = 0;
  virtual void write(std::uint64_t offset, std::string_view bytes) = 0;
  virtual void truncate(std::uint64_t size_bytes) = 0;
  virtual void sync() = 0;

  /// The body of the frame at `offset`, which moves past it. None if it is cut short or damaged.
  std::optional<std::string> read_frame(std::uint64_t& offset) const;
};

/// Safe from any thread.
class Disk {
 public:
  virtual ~Disk() = default;

  /// Sorted.
  [[nodiscard]] virtual std::vector<std::string> list() const = 0;
  /// Where a file is, for a message.
  [[nodiscard]] virtual std::string locate(const std::string& name) const = 0;
  virtual std::unique_ptr<File> open(const std::string& name) = 0;
  /// For many small writes, each soon synced. Until then even a kill may lose them, and zeros may
  /// be added after them. Its size is not kept up to date.
  virtual std::unique_ptr<File> open_to_append(const std::string& name) { return open(name); }
  /// An empty file, whose name is not yet durable.
  virtual std::unique_ptr<File> create(const std::string& name) = 0;
  /// These two are durable when they return.
  virtual void rename(const std::string& from, const std::string& to) = 0;
  virtual void remove(const std::string& name) = 0;

  virtual Status write(Db& store, const Batch& batch) { return store.write(batch); }
  virtual Status set_time(Db& store, Time time) { return store.set_time(time); }
  virtual Status sync(Db& store) { return store.sync(); }

  [[nodiscard]] bool has(const std::string& name) const;
  /// Gives a file new contents, durably. A crash leaves the old or the new.
  void replace(const std::string& name, std::string_view bytes);
  /// Gives `corruption`, and says what to do about it.
  [[noreturn]] void fail_damaged(const std::string& name, const std::string& fault) const;
};

inline const std::string replace_the_member =
    "; remove this member from the group, and add a new one";

}  // namespace mckv::replica
