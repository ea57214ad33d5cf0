#include "pool/attached_storage.h"

#include <libpmemobj.h>

#include <algorithm>
#include <cerrno>
#include <mutex>
#include <optional>

#include "base/error.h"
#include "pool/application_pool.h"

namespace mckv::detail {
namespace {

// libpmemobj gives large objects whole chunks, less a header.
constexpr std::size_t pmdk_chunk_bytes = 256 * kib;
constexpr std::size_t pmdk_object_header_bytes = 16;

constexpr std::size_t min_object_bytes = 1 * mib;
constexpr std::size_t max_object_bytes = 8 * gib;

/// So that two threads that attach to one null anchor do not each make a store.
std::mutex creation_mutex;

class AttachedStorage final : public Storage {
 public:
  AttachedStorage(PMEMobjpool* pool, PMEMoid* anchor, const Options& options)
      : pool_(pool), application_(pool, anchor), options_(options) {
    if (!options.read_only && application_.has_replica()) {
      fail(Code::unsupported,
           "the pool set has a replica, which a store's writes would not reach; "
           "attach with read_only, and back the store up to a directory");
    }
    set_persistence({options.medium, application_.device()});
    table_ = find_or_make_table(anchor);
    lock_.emplace(table_, !options.read_only);
    while (region_count() < max_regions && !OID_IS_NULL(table_[region_count()])) open_next_region();
    if (region_count() == 0) {
      require_creation();
      grow(0);
    }
  }

  void grow(std::size_t wanted_bytes) override {
    // The pool is shared, so grow by little more than is wanted.
    std::size_t size_bytes = std::clamp(std::max(wanted_bytes, total_bytes_ / 4) + pmdk_chunk_bytes,
                                        min_object_bytes, max_object_bytes);
    if (options_.max_bytes != 0) {
      if (total_bytes_ + min_object_bytes > options_.max_bytes) {
        fail(Code::no_space, "the store has reached its max_bytes of ", options_.max_bytes);
      }
      size_bytes = std::min(size_bytes, options_.max_bytes - total_bytes_);
    }
    while (!allocate_region(round_down(size_bytes, pmdk_chunk_bytes) - pmdk_object_header_bytes)) {
      if (errno != ENOMEM || size_bytes == min_object_bytes) fail_to_grow(errno);
      size_bytes = std::max(size_bytes / 2, min_object_bytes);
    }
    open_next_region();
  }

  bool shrink() override {
    const std::size_t last = region_count() - 1;
    // A failed `grow` may have left a region after it, and the table must have no gap.
    if (last + 1 < max_regions && !OID_IS_NULL(table_[last + 1])) return false;
    const Lock lock(regions_mutex_);
    drop_last_region();
    total_bytes_ -= taken_bytes(table_[last]);
    // It frees the object and clears the entry as one durable step.
    pmemobj_free(&table_[last]);
    return true;
  }

  [[nodiscard]] mode_t readers() const override { return application_.readers(); }
  [[nodiscard]] std::uint64_t file_bytes() const override { return total_bytes_; }
  void unlock() noexcept override { lock_.reset(); }
  [[nodiscard]] Location locate_region(std::size_t number) const override {
    return {concat("region ", number, " of the attached store"), 0};
  }

 private:
  /// The whole pages of an object.
  static Region region_of(void* object) {
    const auto address = reinterpret_cast<std::uintptr_t>(object);
    const std::size_t skip_bytes = round_up(address, page_bytes) - address;
    const std::size_t size_bytes = pmemobj_alloc_usable_size(pmemobj_oid(object));
    return {static_cast<char*>(object) + skip_bytes,
            round_down(size_bytes - std::min(size_bytes, skip_bytes), page_bytes)};
  }

  static std::size_t taken_bytes(PMEMoid object) {
    return pmemobj_alloc_usable_size(object) + pmdk_object_header_bytes;
  }

  [[noreturn]] static void fail_to_grow(int error_number) {
    if (error_number == ENOMEM) fail(Code::no_space, "the application's pool is full");
    fail_system(error_number, "allocate in the application's pool");
  }

  void require_creation() const {
    if (options_.read_only || !options_.create_if_missing) {
      fail(Code::not_found, "there is no store at the anchor");
    }
  }

  PMEMoid* find_or_make_table(PMEMoid* anchor) const {
    const std::lock_guard lock(creation_mutex);
    if (OID_IS_NULL(*anchor)) {
      require_creation();
      if (pmemobj_tx_stage() != TX_STAGE_NONE) {
        fail(Code::invalid_argument,
             "a store cannot be created inside a libpmemobj transaction, "
             "since an abort would leave it with no anchor; attach before or after it");
      }
      if (pmemobj_zalloc(pool_, anchor, max_regions * sizeof(PMEMoid), table_type) != 0)
        fail_to_grow(errno);
    }
    return application_.table(anchor);
  }

  /// libpmemobj formats the region and enters it in the table as one atomic step.
  bool allocate_region(std::size_t object_bytes) {
    struct Request {
      RegionHeader header;
      const Persistence& persistence;
      Status outcome;
    } request{next_header(options_.shape), persistence(), {}};
    const auto format = [](PMEMobjpool* /*pool*/, void* object, void* context) {
      auto& asked = *static_cast<Request*>(context);
      asked.outcome =
          guarded([&] { format_region(region_of(object), asked.header, asked.persistence); });
      return asked.outcome.ok() ? 0 : 1;
    };
    PMEMoid* entry = &table_[region_count()];
    const bool done = !OID_IS_NULL(*entry) ||
                      pmemobj_alloc(pool_, entry, object_bytes, region_type, format, &request) == 0;
    throw_unless_ok(request.outcome);
    return done;
  }

  void open_next_region() {
    const PMEMoid object = table_[region_count()];
    if (!application_.holds(object, region_type)) {
      fail(Code::corruption, locate_region(region_count()).file, " is missing");
    }
    add_region(region_of(pmemobj_direct(object)));
    total_bytes_ += taken_bytes(object);
  }

  PMEMobjpool* pool_;
  ApplicationPool application_;
  Options options_;
  std::optional<TableLock> lock_;
  PMEMoid* table_ = nullptr;
  std::atomic<std::size_t> total_bytes_ = 0;
};

}  // namespace

std::unique_ptr<Storage> open_attached_storage(PMEMobjpool* pool, PMEMoid* anchor,
                                               const Options& options) {
  return std::make_unique<AttachedStorage>(pool, anchor, options);
}

}  // namespace mckv::detail
