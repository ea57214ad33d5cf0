#include "pool/destroy.h"

#include <libpmemobj.h>
#include <unistd.h>

#include "base/error.h"
#include "pool/directory.h"
#include "pool/pool_file.h"
#include "pool/sharing.h"

namespace mckv::detail {

void destroy_directory_store(const std::filesystem::path& path) {
  const Directory directory(path, Directory::Access::write);
  if (!directory.is_alone() || is_followed(directory.file()))
    fail(Code::busy, "the store at ", directory.path().string(), " is being followed");
  const Directory::Listing listing = directory.list();
  directory.refuse_foreign(listing);
  if (!directory.remove(PoolFile::unfinished_name) && listing.pools.empty() && !listing.incomplete)
    fail(Code::not_found, "there is no store at ", directory.path().string());
  directory.remove_store(listing);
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
