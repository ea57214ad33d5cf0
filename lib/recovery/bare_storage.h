#pragma once

#include <memory>
#include <vector>

#include "pool/commit.h"
#include "pool/pool_file.h"
#include "pool/storage.h"

namespace mckv::detail {

/// Regions that are taken as they are, and only read. It does not own them. For one thread.
class BareStorage : public Storage {
 public:
  using Storage::set_region;
  using Storage::set_shape;

  /// The same regions again, for an engine to own. This must outlive it.
  [[nodiscard]] std::unique_ptr<Storage> view() const {
    auto same = std::make_unique<BareStorage>();
    same->set_shape(shape());
    same->original_ = this;
    for (std::size_t i = 0; i < region_count(); ++i) same->set_region(i, region(i));
    return same;
  }

  /// An examination promises nothing of what it finds.
  void secure(const std::vector<std::string_view>& /*ranges*/) const final {}

  /// Puts zeros in the place of a region that is missing, so that what lay there reads as damaged
  /// and the rest can still be reached. False if it has not.
  virtual bool stand_in(std::size_t /*number*/) { return false; }

  /// Of a store that is being written.
  struct Moment {
    Commit commit;        ///< It is pinned.
    std::uint64_t clock;  ///< The last write that counts.
  };
  /// None if the store has no writer.
  [[nodiscard]] virtual std::optional<Moment> moment() const { return std::nullopt; }

  /// The pages of a region that may hold anything but zeros.
  [[nodiscard]] virtual std::vector<Extent> written(std::uint32_t number) const {
    return {{number, 0, static_cast<std::uint32_t>(region(number).size_bytes / page_bytes)}};
  }

  /// Whether the device would not read the page of `byte`, which therefore looks like zeros.
  [[nodiscard]] virtual bool is_unreadable(const char* /*byte*/) const { return false; }

  void grow(std::size_t /*wanted_bytes*/) final {
    fail(Code::unsupported, "the store is only being read");
  }

  [[nodiscard]] std::uint64_t file_bytes() const final { return 0; }
  void unlock() noexcept final {}
  [[nodiscard]] Location locate_region(std::size_t number) const override {
    if (original_ != nullptr) return original_->locate_region(number);
    return {PoolFile::name(number), PoolFile::region_offset};
  }

 private:
  const Storage* original_ = nullptr;
};

/// Calls `read` until it ends for some other reason than a region that `stand_in` can supply.
template <class Read>
void with_stand_ins(BareStorage& storage, const Read& read) {
  for (;;) {
    try {
      return read();
    } catch (const Damage& damage) {
      const auto number = damage.missing_region();
      if (!number || *number >= max_regions || !storage.stand_in(*number)) throw;
    }
  }
}

}  // namespace mckv::detail
