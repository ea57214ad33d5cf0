#include "pool/destroy.h"

#include <libpmemobj.h>
#include <unistd.h>

#include <cerrno>

#include "base/error.h"
#include "pool/directory.h"
#include "pool/pool_file.h"
#include "pool/sharing.h"

namespace mckv::detail {

void destroy_directory_store(const std::filesystem::path& path) {
  const Directory directory(path, Directory::Access::write);
  if (!directory.is_alone() || Sharing::has_followers(directory.file()))
    fail(Code::busy, "the store at ", directory.path().string(), " is being followed");
  Directory::Listing listing = directory.list();
  if (listing.pools.empty() && !listing.foreign.empty()) {
    fail(Code::invalid_argument, directory.path().string(),
         " is not an mckv store: it holds other files, such as ", listing.foreign);
  }
  const auto remove = [&](const std::string& name) {
    const bool removed = directory.file().remove(name.c_str());
    if (!removed && errno != ENOENT)
      fail_system(errno, concat("remove ", (directory.path() / name).string()));
    return removed;
  };
  if (!remove(PoolFile::unfinished_name) && listing.pools.empty() && !listing.incomplete)
    fail(Code::not_found, "there is no store at ", directory.path().string());
  for (; !listing.pools.empty(); listing.pools.pop_back())
    remove(PoolFile::name(listing.pools.back()));
  // The pools of an interrupted copy must be gone for good before its mark is.
  directory.sync();
  if (listing.incomplete) directory.finish_copy();
  // It stays if it holds anything else, or is a mount point or a link.
  ::rmdir(directory.path().c_str());
}

void destroy_attached_store(PMEMobjpool* pool, PMEMoid* anchor) {
  const ApplicationPool application(pool, anchor);
  PMEMoid* table = application.table(anchor);
  if (pmemobj_tx_stage() != TX_STAGE_NONE) {
    fail(Code::invalid_argument,
         "a store cannot be destroyed inside a libpmemobj transaction, since an abort would not "
         "bring it back");
  }
  const TableLock lock(table, true);
  // Each call frees an object and clears the pointer to it as one atomic step. An entry that
  // damage has led elsewhere may name an object of the application's.
  for (std::size_t number = max_regions; number-- > 0;) {
    if (application.holds(table[number], region_type)) pmemobj_free(&table[number]);
  }
  pmemobj_free(anchor);
}

}  // namespace mckv::detail
