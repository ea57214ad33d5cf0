#include "pool/attached_storage.h"

#include <libpmemobj.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <map>
#include <mutex>
#include <sstream>

#include "base/error.h"
#include "pool/file.h"

namespace mckv::detail {
namespace {

// Type numbers, by which an application that walks its objects can tell ours.
constexpr std::uint64_t table_type = 0x6d636b76'00000001;
constexpr std::uint64_t region_type = 0x6d636b76'00000002;

// libpmemobj gives large objects whole chunks, less a header.
constexpr std::size_t pmdk_chunk_bytes = 256 * kib;
constexpr std::size_t pmdk_object_header_bytes = 16;

constexpr std::size_t min_object_bytes = 1 * mib;
constexpr std::size_t max_object_bytes = 8 * gib;

using RegionTable = std::array<PMEMoid, max_regions>;

/// `pmem_is_pmem` says no for every libpmemobj mapping, so ask the kernel about this one.
Device device_of(const void* address) {
  const auto wanted = reinterpret_cast<std::uintptr_t>(address);
  std::ifstream maps("/proc/self/smaps");
  Device device;
  bool inside = false;
  for (std::string line; std::getline(maps, line);) {
    if (inside && line.starts_with("VmFlags:")) {
      device.dax = line.find(" sf") != std::string::npos;  // MAP_SYNC
      break;
    }
    std::istringstream fields(line);
    std::uintptr_t begin = 0;
    std::uintptr_t end = 0;
    char dash = 0;
    if (!(fields >> std::hex >> begin >> dash >> end) || dash != '-') continue;
    inside = begin <= wanted && wanted < end;
    if (const auto path = line.find('/'); inside && path != std::string::npos) {
      device.tmpfs = is_on_tmpfs(std::filesystem::path(line.substr(path)).parent_path());
    }
  }
  return device;
}

/// A lock on an anchor. libpmemobj keeps other processes out of the pool, so this one is enough.
class AnchorLock {
 public:
  AnchorLock(const PMEMoid* anchor, bool exclusive) : anchor_(anchor) {
    const std::lock_guard lock(mutex);
    int& count = holders()[anchor];
    if (count < 0 || (exclusive && count > 0)) fail(Code::busy, "the store is already attached");
    count = exclusive ? -1 : count + 1;
  }
  AnchorLock(const AnchorLock&) = delete;
  AnchorLock& operator=(const AnchorLock&) = delete;
  ~AnchorLock() { unlock(); }

  void unlock() noexcept {
    const std::lock_guard lock(mutex);
    const auto held = holders().find(std::exchange(anchor_, nullptr));
    if (held != holders().end() && --held->second <= 0) holders().erase(held);
  }

 private:
  /// Readers, or -1 for a writer. Never destroyed, since a static Db may close after it would be.
  static std::map<const PMEMoid*, int>& holders() {
    static auto* const all = new std::map<const PMEMoid*, int>;
    return *all;
  }

  static inline std::mutex mutex;
  const PMEMoid* anchor_;
};

class AttachedStorage final : public Storage {
 public:
  AttachedStorage(PMEMobjpool* pool, PMEMoid* anchor, const Options& options)
      : pool_(pool), options_(options), lock_(anchor, !options.read_only) {
    set_persistence({options.medium, device_of(pool)});
    if (OID_IS_NULL(*anchor)) {
      require_creation();
      if (pmemobj_zalloc(pool, anchor, sizeof(RegionTable), table_type) != 0) fail_to_grow(errno);
    }
    if (!is_ours(*anchor, table_type)) {
      fail(Code::invalid_argument, "the anchor names an object that is not an mckv store");
    }
    table_ = static_cast<RegionTable*>(pmemobj_direct(*anchor));
    while (region_count() < max_regions && !OID_IS_NULL((*table_)[region_count()])) {
      open_next_region();
    }
    if (region_count() == 0) {
      require_creation();
      grow(0);
    }
  }

  void grow(std::size_t wanted_bytes) override {
    // The pool is shared and objects are never given back, so grow by little more than is wanted.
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

  // The file is the application's, and libpmemobj allocated all of it.
  void back(Extent /*extent*/) override {}
  void punch(Extent /*extent*/) noexcept override {}

  [[nodiscard]] std::uint64_t file_bytes() const override { return total_bytes_; }
  void unlock() noexcept override { lock_.unlock(); }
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

  [[noreturn]] static void fail_to_grow(int error_number) {
    if (error_number == ENOMEM) fail(Code::no_space, "the application's pool is full");
    fail_system(error_number, "allocate in the application's pool");
  }

  void require_creation() const {
    if (options_.read_only || !options_.create_if_missing) {
      fail(Code::not_found, "there is no store at the anchor");
    }
  }

  [[nodiscard]] bool is_ours(PMEMoid object, std::uint64_t type) const {
    return pmemobj_pool_by_oid(object) == pool_ &&
           pmemobj_pool_by_ptr(pmemobj_direct(object)) == pool_ && pmemobj_type_num(object) == type;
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
    PMEMoid* entry = &(*table_)[region_count()];
    const bool done = !OID_IS_NULL(*entry) ||
                      pmemobj_alloc(pool_, entry, object_bytes, region_type, format, &request) == 0;
    throw_unless_ok(request.outcome);
    return done;
  }

  void open_next_region() {
    const PMEMoid object = (*table_)[region_count()];
    if (!is_ours(object, region_type)) {
      fail(Code::corruption, locate_region(region_count()).file, " is missing");
    }
    add_region(region_of(pmemobj_direct(object)));
    total_bytes_ += pmemobj_alloc_usable_size(object) + pmdk_object_header_bytes;
  }

  PMEMobjpool* pool_;
  Options options_;
  AnchorLock lock_;
  RegionTable* table_ = nullptr;
  std::atomic<std::size_t> total_bytes_ = 0;
};

}  // namespace

std::unique_ptr<Storage> open_attached_storage(PMEMobjpool* pool, PMEMoid* anchor,
                                               const Options& options) {
  if (pool == nullptr || anchor == nullptr || pmemobj_pool_by_ptr(anchor) != pool) {
    fail(Code::invalid_argument, "the anchor must be a PMEMoid that lies inside the open pool");
  }
  return std::make_unique<AttachedStorage>(pool, anchor, options);
}

}  // namespace mckv::detail
