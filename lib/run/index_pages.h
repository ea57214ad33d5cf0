#pragma once

#include <string>

#include "run/layout.h"
#include "space/space.h"

namespace mckv::detail {

/// The pages of a stored index. They hold *units*, each of which starts with its checksum.
/// Immutable, and safe from any thread.
class IndexPages {
 public:
  /// `what` names it in an error.
  IndexPages(const Storage& storage, std::uint64_t id, AllocationPtr pages, const char* what)
      : whole_(pages->pieces().size() == 1 ? pages->at(0) : nullptr),
        id_(id),
        storage_(storage),
        pages_(std::move(pages)),
        what_(what) {}

  /// Writes the checksum of the unit at `unit`, which will be stored at `offset`.
  static void seal(char* unit, std::size_t size_bytes, std::uint64_t id, std::size_t offset) {
    store(unit, index_checksum({unit, size_bytes}, id, offset));
  }

  [[nodiscard]] const Storage& storage() const { return storage_; }
  [[nodiscard]] const Pages& pages() const { return *pages_; }

  /// Null unless it is one extent.
  [[nodiscard]] const char* whole() const { return whole_; }
  /// Not verified. The bytes from here to the end of the page are contiguous.
  [[nodiscard]] const char* at(std::size_t offset) const {
    return whole_ != nullptr ? whole_ + offset : pages_->at(offset);
  }
  [[nodiscard]] bool is_intact(std::string_view unit, std::size_t offset) const {
    return load<std::uint32_t>(unit.data()) == index_checksum(unit, id_, offset);
  }
  [[noreturn]] void fail_damaged(std::size_t offset) const {
    storage_.fail_damaged(what_, at(offset));
  }
  /// For what follows the checksum of a unit of any size, which may be put in `scratch`.
  Decoder decode(std::size_t offset, std::size_t size_bytes, std::string& scratch) const {
    pages_->will_read(storage_, offset, size_bytes);
    const std::string_view unit = pages_->read(offset, size_bytes, scratch);
    Decoder decoder(unit, what_);
    decoder.fixed<std::uint32_t>();
    if (!is_intact(unit, offset)) fail_damaged(offset);
    return decoder;
  }

 private:
  const char* whole_;
  std::uint64_t id_;
  const Storage& storage_;
  AllocationPtr pages_;
  const char* what_;
};

}  // namespace mckv::detail
