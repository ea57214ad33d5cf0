#include "pool/pool_file.h"

#include <fcntl.h>
#include <libpmemobj.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <charconv>
#include <memory>

#include "base/error.h"
#include "base/hash.h"

namespace mckv::detail {
namespace {

constexpr std::string_view name_prefix = "pool-";
constexpr std::size_t name_digits = 4;

/// What libpmemobj keeps of a pool for itself, with the header of our object.
constexpr std::size_t pmdk_overhead_bytes = 3840 * kib + 16;
/// The signature, versions and identities. The shutdown state, which PMDK's tools alter, follows.
constexpr std::size_t pmdk_fixed_header_bytes = 2 * kib;
/// Where the pool's descriptor has the offset of the lanes, and that of the heap, which follows
/// them.
constexpr std::size_t pmdk_lanes_field = 4 * kib + PMEMOBJ_MAX_LAYOUT;
constexpr std::size_t pmdk_heap_field = pmdk_lanes_field + 2 * sizeof(std::uint64_t);

/// More than the 11 MiB that libpmemobj allocates for an open pool.
constexpr std::size_t pmdk_memory_bytes = 14 * mib;

[[noreturn]] void fail_in_pmdk(std::string_view doing) {
  if (errno > 0 && errno != EINVAL) fail_system(errno, doing);
  fail(Code::io_error, "cannot ", doing, ": libpmemobj says: ", pmemobj_errormsg());
}

/// libpmemobj allocates every block of a new pool, which on tmpfs takes a quarter as long as
/// filling it. While one of these lives, it leaves a file that it is given as it is. That setting
/// is the whole process's, so it is changed for as short a time as can be, and by one thread at a
/// time.
class SparseCreation : Immovable {
 public:
  SparseCreation() {
    int off = 0;
    if (is_ours_ && pmemobj_ctl_get(nullptr, setting, &before_) == 0)
      pmemobj_ctl_set(nullptr, setting, &off);
  }
  ~SparseCreation() {
    const int error = errno;
    if (before_ != 0) pmemobj_ctl_set(nullptr, setting, &before_);
    if (is_ours_) is_taken.clear();
    errno = error;
  }

 private:
  static constexpr const char* setting = "fallocate.at_create";
  static inline std::atomic_flag is_taken;

  bool is_ours_ = !is_taken.test_and_set();
  int before_ = 0;
};

/// Has libpmemobj lay out the unfinished pool, with one object that covers the region.
void create_with_pmdk(const File& directory, const File& file, std::size_t size_bytes) {
  const std::string doing = concat("create a pool in ", directory.path().string());
  // Past this limit the kernel would send SIGXFSZ.
  if (rlimit limit{}; ::getrlimit(RLIMIT_FSIZE, &limit) == 0 && size_bytes > limit.rlim_cur) {
    fail_system(EFBIG, doing);
  }
  // If libpmemobj runs out of memory it gives a wrong reason, or crashes. So see that it will not.
  if (Mapping::aligned_hint(size_bytes + pmdk_memory_bytes) == nullptr) fail_system(ENOMEM, doing);
  const auto path = directory.stable_path() / PoolFile::unfinished_name;
  occupy_standard_descriptors();
  if (::ftruncate(file.descriptor(), static_cast<off_t>(size_bytes)) != 0)
    fail_system(errno, doing);
  // All that libpmemobj touches, and the region's header.
  file.allocate(0, PoolFile::region_offset + huge_page_bytes);
  const auto create = [&] {
    const SparseCreation sparse;
    return pmemobj_create(path.c_str(), "mckv", 0, 0);
  };
  const std::unique_ptr<PMEMobjpool, decltype(&pmemobj_close)> pool(create(), pmemobj_close);
  if (!pool) fail_in_pmdk(doing);
  PMEMoid object = OID_NULL;
  const std::size_t object_bytes = size_bytes - pmdk_overhead_bytes;
  if (pmemobj_alloc(pool.get(), &object, object_bytes, 0, nullptr, nullptr) != 0) {
    fail_in_pmdk(doing);
  }
  if (object.off > PoolFile::region_offset ||
      object.off + object_bytes < size_bytes - PoolFile::tail_bytes) {
    fail(Code::unsupported, "this version of libpmemobj lays out its pools in an unknown way");
  }
}

/// Of PMDK's 4 MiB, few pages say anything. Most are its lanes: empty logs, which may be zeros.
void punch_idle_metadata(const File& file, const char* data) {
  const auto lanes_begin = load<std::uint64_t>(data + pmdk_lanes_field);
  const auto lanes_end = load<std::uint64_t>(data + pmdk_heap_field);
  const auto is_idle = [&](std::size_t at) {
    return (lanes_begin <= at && at + page_bytes <= lanes_end) ||
           std::string_view(data + at, page_bytes).find_first_not_of('\0') == std::string::npos;
  };
  for (std::size_t at = 0; at < PoolFile::region_offset; at += page_bytes) {
    const std::size_t begin = at;
    while (at < PoolFile::region_offset && is_idle(at)) at += page_bytes;
    if (at != begin) file.punch(begin, at - begin);
  }
}

/// Otherwise root, by writing to a user's store, would leave it with a pool that they cannot open.
void copy_owner(const File& from, const File& to) {
  const struct stat status = from.status();
  if (::fchown(to.descriptor(), status.st_uid, status.st_gid) == 0) return;
  std::ignore = ::fchown(to.descriptor(), static_cast<uid_t>(-1), status.st_gid);
}

}  // namespace

std::string PoolFile::name(std::size_t number) {
  std::string digits = std::to_string(number);
  digits.insert(0, name_digits - std::min(name_digits, digits.size()), '0');
  return concat(name_prefix, digits, ".mckv");
}

std::optional<std::size_t> PoolFile::number_of(std::string_view name) {
  if (!name.starts_with(name_prefix)) return std::nullopt;
  std::size_t number = 0;
  std::from_chars(name.data() + name_prefix.size(), name.data() + name.size(), number);
  if (number >= max_regions || name != PoolFile::name(number)) return std::nullopt;
  return number;
}

std::unique_ptr<PoolFile> PoolFile::create(const File& directory, std::size_t size_bytes,
                                           RegionHeader header, Medium medium,
                                           const PoolFile* first, mode_t mode) {
  assert(size_bytes % mib == 0);
  const std::string finished = name(header.number);
  directory.remove(unfinished_name);
  const char* rubbish = unfinished_name;
  const Finally clean_up([&] {
    if (rubbish != nullptr) directory.remove(rubbish);
  });

  File file(directory, unfinished_name, O_CREAT | O_EXCL | O_RDWR,
            first != nullptr ? S_IRUSR | S_IWUSR : mode);
  if (first != nullptr &&
      ::fchmod(file.descriptor(), first->file_.status().st_mode & ACCESSPERMS) != 0)
    fail_system(errno, concat("set the mode of ", file.path().string()));
  create_with_pmdk(directory, file, size_bytes);
  auto pool = std::make_unique<PoolFile>(std::move(file), header.number, true);
  pool->modification_time_.forget_earlier();
  if (first != nullptr) {
    copy_owner(first->file_, pool->file_);
    if (first->device_.with(pool->device_) != first->device_) {
      fail(Code::unsupported, "a new pool in ", directory.path().string(),
           " would not be as durable as ", name(0), ", which is on another kind of medium");
    }
  }
  header.pool_hash = pool_hash(pool->bytes().data());
  format_region(pool->region(), header, Persistence(medium, pool->device()));
  // PMDK may have allocated the whole file. Pages are taken as the store comes to need them.
  pool->backing_.punch_all_but_headers();
  punch_idle_metadata(pool->file_, pool->bytes().data());

  // The file's length and blocks must be durable before its name, and its name before any use.
  pool->file_.sync();
  pool->backing_.forget_cached({header.number, 0, first_free_page});  // PMDK left large folios.
  directory.rename(pool->file_, finished);
  rubbish = finished.c_str();
  directory.sync();
  rubbish = nullptr;
  return pool;
}

PoolFile::PoolFile(File file, std::uint32_t number, bool writable)
    : file_(std::move(file)),
      mapping_(file_.map(writable, device_)),
      backing_(file_, {number, region_offset, region()}, device_, writable) {}

void PoolFile::map_again(const File& directory) const {
  const auto again = File::if_present(directory, file_.path().filename().native(), O_RDONLY);
  if (!again || !directory.holds(file_)) return;
  again->map_over(mapping_.data(), {0, mapping_.size_bytes()});
  advise(bytes(), MADV_RANDOM);
}

Region PoolFile::region() const {
  if (mapping_.size_bytes() <= region_offset + tail_bytes) return {};
  return {mapping_.data() + region_offset, mapping_.size_bytes() - region_offset - tail_bytes};
}

std::uint64_t PoolFile::pool_hash(const char* data) {
  return hash({data, pmdk_fixed_header_bytes});
}

}  // namespace mckv::detail
