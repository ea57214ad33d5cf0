// Stores that live in an application's pool. They are read without libpmemobj, which damage can
// crash.
#pragma once

#include <filesystem>
#include <list>
#include <optional>

#include "os/file_lock.h"
#include "recovery/suspect_storage.h"

namespace mckv::detail {

/// One store in the image of a pool.
class SuspectAttachment final : public SuspectStorage {
 public:
  /// Its table of regions is at `table_offset`. `name` is the pool's, for faults.
  SuspectAttachment(const ImagePtr& image, std::size_t table_offset, std::string name,
                    mode_t readers);

  [[nodiscard]] Location locate_region(std::size_t number) const override;
  [[nodiscard]] mode_t readers() const override { return readers_; }
  /// Whether any of its regions has its header, so that it is sure to be a store.
  [[nodiscard]] bool is_genuine() const { return store_id_.has_value(); }
  /// Whether one of those regions takes in `offset` of the pool.
  [[nodiscard]] bool contains(std::size_t offset) const;

 private:
  void report_missing(std::size_t number) override;

  std::string name_;
  std::size_t table_offset_;
  mode_t readers_;
  std::optional<std::uint64_t> store_id_;
  std::map<std::size_t, std::size_t> offsets_;  // Of the regions, by number.
  std::vector<File::Span> sure_spans_;
};

/// The store at an anchor of an open pool. It holds a reader's lock.
class SuspectAnchor {
 public:
  SuspectAnchor(pmemobjpool* pool, const pmemoid* anchor, Meter& meter);

  SuspectAttachment& store() { return *store_; }

 private:
  std::optional<TableLock> lock_;
  std::optional<SuspectAttachment> store_;
};

/// The stores in a pool's file, which no application may have open. There is at least one.
class SuspectPoolFile {
 public:
  SuspectPoolFile(const std::filesystem::path& path, Meter& meter);

  std::list<SuspectAttachment>& stores() { return stores_; }

 private:
  std::optional<FileLock> lock_;
  std::list<SuspectAttachment> stores_;
};

}  // namespace mckv::detail
