#pragma once

#include <filesystem>
#include <map>
#include <mutex>
#include <optional>
#include <random>

#include "crash/interpose.h"
#include "crash/sparse_file.h"

namespace mckv::test {

/// Traces what all threads do to the files under a directory on tmpfs. There is a crash point just
/// before each fence and sync, after each hole is punched, and at the end.
///
/// Plain stores are found by comparing the files with a copy, so none escapes it.
class Recorder final : public Observer {
 public:
  /// `root` holds what a process on `machine` would see.
  Recorder(std::filesystem::path root, const Machine& machine, bool is_pmem, std::uint64_t seed);

  /// From now on one crash point in `one_in` is kept, at random; or none if that is 0. Returns
  /// what it was before.
  unsigned keep_points(unsigned one_in);
  /// A crash point between a caller's own steps, kept like any other. It also waits for a point
  /// that another thread is adding, so a point with a later time has all of the caller's stores.
  void step();
  Trace finish();

  [[nodiscard]] bool is_pmem() const override { return is_pmem_; }
  void mapped(const void* data, std::size_t size_bytes, int descriptor,
              std::size_t offset) override;
  void flushed(const void* data, std::size_t size_bytes) override;
  void fenced() override;
  void synced_pages(const void* data, std::size_t size_bytes) override;
  void synced_file(int descriptor) override;
  void punched() override;

 private:
  struct Watched {
    FileId id;
    SparseFile file;  // Open to the end, so that no other file gets its inode.
    std::map<std::size_t, Page> seen{};
  };
  struct View {
    std::uintptr_t begin;
    std::size_t size_bytes;
    std::size_t offset;
    Watched* watched;  // Null for a file that is elsewhere.
  };

  void scan_names(const std::map<std::string, FileId>& known = {});
  void scan_length(Watched& watched);
  void scan_file(Watched& watched);
  void scan_page(Watched& watched, std::size_t offset, const char* now);
  void offer_point();
  void add_point();
  void add_call(Event event);
  void add_range_call(Event::Kind kind, const void* data, std::size_t size_bytes);

  std::filesystem::path root_;
  bool is_pmem_;
  std::mutex mutex_;
  std::mt19937_64 random_;
  unsigned one_in_ = 1;
  FileId next_file_;
  std::map<ino_t, Watched> files_;
  std::map<ino_t, std::string> directories_;
  std::map<std::string, FileId> names_;
  std::vector<View> views_;  // The newest last.
  Trace trace_;
};

}  // namespace mckv::test
