// The checked and compressed pieces that backups are made of. docs/format.md has their bytes.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "base/coding.h"
#include "base/compression.h"

namespace mckv::detail {

/// Writes all of `bytes`, or fails and names `what`.
void write_fully(int descriptor, std::string_view bytes, const std::string& what);
/// At `offset`, or with none from where the descriptor stands. It gives fewer bytes only at the
/// end.
std::string read_fully(int descriptor, std::optional<std::uint64_t> offset, std::size_t size_bytes,
                       const std::string& what);

/// Starts a stream. Each checksum depends on its id and on the frame's place, so no frame can stand
/// in for another. For one thread.
class FrameWriter {
 public:
  using Sink = std::function<void(std::string_view)>;

  FrameWriter(Sink sink, std::uint64_t id);

  void add(std::string_view raw);
  [[nodiscard]] std::uint64_t offset() const { return offset_; }

 private:
  Sink sink_;
  std::uint64_t id_;
  std::uint64_t offset_ = 0;
  Packer packer_;
};

/// It trusts nothing: all damage gives `corruption` of `what`. For one thread.
class FrameReader {
 public:
  /// Gives the bytes at an offset, and fewer only at the end. They are asked for in order, unless
  /// frames are skipped or sought.
  using Source = std::function<std::string(std::uint64_t offset, std::size_t size_bytes)>;

  FrameReader(Source source, std::string what);

  [[nodiscard]] std::uint64_t id() const { return id_; }
  [[nodiscard]] std::uint64_t offset() const { return offset_; }
  void seek(std::uint64_t offset) { offset_ = offset; }
  std::string next();
  /// Passes a frame without reading or verifying it.
  void skip();
  void require_end();
  [[noreturn]] void fail_damaged(std::string_view fault) const;

 private:
  std::string read(std::uint64_t offset, std::size_t size_bytes);

  Source source_;
  std::string what_;
  std::uint64_t id_ = 0;
  std::uint64_t offset_ = 0;
};

}  // namespace mckv::detail
