#include "pool/pool_file.h"

#include <fcntl.h>
#include <libpmemobj.h>

#include "support/scratch.h"

namespace mckv::detail {
namespace {

TEST(PoolFile, ANewOneTakesAFewPagesAndIsStillAPoolToPmdk) {
  const test::Scratch scratch("/dev/shm");
  const File directory(scratch.path(), O_RDONLY | O_DIRECTORY);
  const auto created =
      PoolFile::create(directory, PoolFile::min_bytes, {}, Medium::detect, nullptr, 0600);
  EXPECT_LE(created->file().allocated_bytes(), 16 * page_bytes);

  const std::filesystem::path path = scratch / PoolFile::name(0);
  EXPECT_EQ(pmemobj_check(path.c_str(), "mckv"), 1) << pmemobj_errormsg();
  PMEMobjpool* pool = pmemobj_open(path.c_str(), "mckv");
  ASSERT_NE(pool, nullptr) << pmemobj_errormsg();
  const PMEMoid object = pmemobj_first(pool);
  EXPECT_GE(pmemobj_alloc_usable_size(object), created->region().size_bytes);
  EXPECT_TRUE(OID_IS_NULL(pmemobj_next(object)));
  pmemobj_close(pool);
}

}  // namespace
}  // namespace mckv::detail
