#include "pool/application_pool.h"

#include <libpmemobj.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <cstring>
#include <fstream>
#include <map>
#include <mutex>
#include <sstream>

#include "base/error.h"
#include "os/file.h"
#include "pool/region.h"

namespace mckv::detail {
namespace {

// In PMDK's pool header: this part's identity, and that of the next replica's first part. With no
// replica they are the same. No call of libpmemobj tells.
constexpr std::size_t uuid_bytes = 16;
constexpr std::size_t own_uuid_offset = 40;
constexpr std::size_t next_replica_uuid_offset = 104;

/// It goes by the device and not by a path, where a file may be mounted from elsewhere.
bool is_tmpfs(unsigned major_number, unsigned minor_number) {
  const std::string wanted = concat(major_number, ":", minor_number);
  std::ifstream mounts("/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    std::string id, parent, device;
    std::istringstream(line) >> id >> parent >> device;
    if (device == wanted) return line.find(" - tmpfs ") != std::string::npos;
  }
  return false;
}

/// `pmem_is_pmem` says no for every libpmemobj mapping, so this asks the kernel.
std::vector<ApplicationPool::Part> find_parts(const PMEMobjpool* pool) {
  occupy_standard_descriptors();
  std::vector<ApplicationPool::Part> parts;
  std::ifstream maps("/proc/self/smaps");
  bool inside = false;
  for (std::string line; std::getline(maps, line);) {
    if (inside && line.starts_with("VmFlags:")) {
      parts.back().device.dax = line.find(" sf") != std::string::npos;  // MAP_SYNC
    }
    std::istringstream fields(line);
    std::uintptr_t begin = 0, end = 0;
    char mark = 0;
    if (!(fields >> std::hex >> begin >> mark >> end) || mark != '-') continue;
    ApplicationPool::Part part{reinterpret_cast<char*>(begin), end - begin, {}, 0, {}};
    inside = pmemobj_pool_by_ptr(part.data) == pool;
    if (!inside && !parts.empty()) break;
    if (!inside) continue;
    std::string protection, offset, path;
    unsigned major_number = 0, minor_number = 0;
    fields >> protection >> offset >> major_number >> mark >> minor_number >> std::dec >>
        part.inode;
    std::getline(fields >> std::ws, path);
    part.path = path;
    part.device.tmpfs = is_tmpfs(major_number, minor_number);
    parts.push_back(std::move(part));
  }
  return parts;
}

std::mutex table_holders_mutex;

/// Readers, or -1 for a writer. Never destroyed, since a static Db may close after it would be.
std::map<const PMEMoid*, int>& table_holders() {
  static auto* const all = new std::map<const PMEMoid*, int>;
  return *all;
}

}  // namespace

ApplicationPool::ApplicationPool(PMEMobjpool* pool, const PMEMoid* anchor) : pool_(pool) {
  if (pool == nullptr || anchor == nullptr || pmemobj_pool_by_ptr(anchor) != pool) {
    fail(Code::invalid_argument, "the anchor must be a PMEMoid that lies inside the open pool");
  }
  parts_ = find_parts(pool);
}

Device ApplicationPool::device() const {
  Device device = parts_.empty() ? Device() : parts_.front().device;
  for (const Part& part : parts_) device = device.with(part.device);
  return device;
}

bool ApplicationPool::has_replica() const {
  // A debugging build of PMDK hides the header.
  ::mprotect(pool_, page_bytes, PROT_READ | PROT_WRITE);
  const char* header = reinterpret_cast<const char*>(pool_);
  return std::memcmp(header + own_uuid_offset, header + next_replica_uuid_offset, uuid_bytes) != 0;
}

mode_t ApplicationPool::readers() const {
  struct stat status {};
  const bool found = !parts_.empty() && ::stat(parts_.front().path.c_str(), &status) == 0 &&
                     status.st_ino == parts_.front().inode;
  return S_IRUSR | S_IWUSR | (found ? status.st_mode & DEFFILEMODE : 0);
}

bool ApplicationPool::holds(PMEMoid object, std::uint64_t type) const {
  return pmemobj_pool_by_oid(object) == pool_ &&
         pmemobj_pool_by_ptr(pmemobj_direct(object)) == pool_ && pmemobj_type_num(object) == type;
}

PMEMoid* ApplicationPool::table(const PMEMoid* anchor) const {
  if (OID_IS_NULL(*anchor)) fail(Code::not_found, "there is no store at the anchor");
  if (!holds(*anchor, table_type)) {
    fail(Code::invalid_argument, "the anchor names an object that is not an mckv store");
  }
  return static_cast<PMEMoid*>(pmemobj_direct(*anchor));
}

TableLock::TableLock(const PMEMoid* table, bool exclusive) : table_(table) {
  const std::lock_guard lock(table_holders_mutex);
  int& count = table_holders()[table];
  if (count < 0 || (exclusive && count > 0)) fail(Code::busy, "the store is already attached");
  count = exclusive ? -1 : count + 1;
}

TableLock::~TableLock() {
  const std::lock_guard lock(table_holders_mutex);
  if (const auto held = table_holders().find(table_); --held->second <= 0)
    table_holders().erase(held);
}

}  // namespace mckv::detail
