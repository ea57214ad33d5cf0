#include "pool/pool_file.h"

#include <fcntl.h>
#include <libpmemobj.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <cstdio>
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

/// MADV_COLLAPSE, which Linux has had since 6.1 and glibc has named since 2.37.
constexpr int advice_to_collapse = 25;

/// Has libpmemobj lay out a pool at `path` with one object that covers the region.
void create_with_pmdk(const std::filesystem::path& path, std::size_t size_bytes) {
  const std::string doing = concat("create a pool in ", path.parent_path().string());
  // Past this limit the kernel would send SIGXFSZ.
  if (rlimit limit{}; ::getrlimit(RLIMIT_FSIZE, &limit) == 0 && size_bytes > limit.rlim_cur) {
    fail_system(EFBIG, doing);
  }
  // PMDK applies the mode with chmod, past the umask. So we create the file, and pass on its mode.
  const mode_t mode = File(path, O_CREAT | O_EXCL | O_WRONLY).status().st_mode & ACCESSPERMS;
  ::unlink(path.c_str());

  const std::unique_ptr<PMEMobjpool, decltype(&pmemobj_close)> pool(
      pmemobj_create(path.c_str(), "mckv", size_bytes, mode), pmemobj_close);
  if (!pool) fail_system(errno, doing);
  PMEMoid object = OID_NULL;
  const std::size_t object_bytes = size_bytes - pmdk_overhead_bytes;
  if (pmemobj_alloc(pool.get(), &object, object_bytes, 0, nullptr, nullptr) != 0) {
    fail_system(errno, doing);
  }
  if (object.off > PoolFile::region_offset ||
      object.off + object_bytes < size_bytes - PoolFile::tail_bytes) {
    fail(Code::unsupported, "this version of libpmemobj lays out its pools in an unknown way");
  }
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

void PoolFile::create(const std::filesystem::path& directory, std::size_t size_bytes,
                      RegionHeader header, Medium medium) {
  const std::filesystem::path unfinished = directory / unfinished_name;
  const std::filesystem::path finished = directory / name(header.number);
  ::unlink(unfinished.c_str());
  const Finally clean_up([&] { ::unlink(unfinished.c_str()); });

  create_with_pmdk(unfinished, size_bytes);
  const PoolFile pool(unfinished, true);
  header.pool_hash = pool_hash(pool.bytes().data());
  format_region(pool.region(), header, Persistence(medium, pool.device()));
  // PMDK allocated the whole file. Pages are taken again as the store comes to need them.
  const std::size_t used_bytes = region_offset + first_free_page * page_bytes;
  pool.file().punch(used_bytes, size_bytes - used_bytes);

  // The file's length and blocks must be durable before its name, and its name before any use.
  pool.file().sync();
  if (std::rename(unfinished.c_str(), finished.c_str()) != 0) {
    fail_system(errno, concat("create ", finished.string()));
  }
  sync_directory(directory);
}

PoolFile::PoolFile(const std::filesystem::path& path, bool writable)
    : file_(path, writable ? O_RDWR : O_RDONLY), mapping_(file_.map(writable, device_)) {}

Region PoolFile::region() const {
  if (mapping_.size_bytes() <= region_offset + tail_bytes) return {};
  return {mapping_.data() + region_offset, mapping_.size_bytes() - region_offset - tail_bytes};
}

void PoolFile::back(Extent extent) const {
  const std::size_t begin = region_offset + extent.offset_bytes();
  const std::size_t end = begin + extent.size_bytes();
  if (device_.tmpfs) {
    // Asks for huge pages, which DAX gives unasked. The kernel makes one only where it finds a
    // small one, and if it declines, small ones fill the rest below.
    for (std::size_t at = round_up(begin, huge_page_bytes); at + huge_page_bytes <= end;
         at += huge_page_bytes) {
      file_.allocate(at, page_bytes);
      ::madvise(mapping_.data() + at, huge_page_bytes, advice_to_collapse);
    }
  }
  file_.allocate(begin, extent.size_bytes());
  // One call maps pages faster than a fault for each. On a disk it would also dirty them.
  if (device_.tmpfs || device_.dax) {
    ::madvise(mapping_.data() + begin, extent.size_bytes(), MADV_POPULATE_WRITE);
  }
}

std::uint64_t PoolFile::pool_hash(const char* data) {
  return hash({data, pmdk_fixed_header_bytes});
}

}  // namespace mckv::detail
