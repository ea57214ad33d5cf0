#pragma once

#include <map>
#include <memory>

#include "recovery/bare_storage.h"
#include "recovery/pool_image.h"

namespace mckv::detail {

/// The regions of a store, in whatever state they are, seen through images of its pools.
class SuspectStorage : public BareStorage {
 public:
  using ImagePtr = std::shared_ptr<const PoolImage>;

  bool stand_in(std::size_t number) final;
  [[nodiscard]] std::vector<Extent> written(std::uint32_t number) const final;
  [[nodiscard]] bool is_unreadable(const char* byte) const final;

  /// It grows whenever a page turns into zeros, which may have been trusted before it did.
  [[nodiscard]] std::size_t lost_pages() const;
  /// Puts what is wrong with the pools themselves at the head of the faults.
  void report(Findings& findings) const;

 protected:
  /// Region `number` is `size_bytes` from `offset` of `image`.
  void place(std::size_t number, ImagePtr image, std::size_t offset, std::size_t size_bytes);
  /// The header at `data`, if it is intact and could be true. Gives `unsupported` for a newer
  /// format.
  static std::optional<RegionHeader> usable_header(const char* data, const std::string& name);
  void add_fault(const Location& place, Range keys, std::string what) {
    own_.add_fault(place, std::move(keys), std::move(what));
  }
  /// Adds the fault of a region that is not there, unless it has one.
  virtual void report_missing(std::size_t number) = 0;
  [[nodiscard]] const std::vector<Fault>& faults() const { return own_.report.faults; }

 private:
  std::map<std::size_t, ImagePtr> images_;
  Findings own_;
};

}  // namespace mckv::detail
