#include "recovery/store_copy.h"

#include "pool/directory_storage.h"
#include "recovery/replay.h"

namespace mckv::detail {
namespace {

std::unique_ptr<Storage> begin_copy(const Directory& directory, Shape shape) {
  directory.begin_copy();
  return create_copy_storage(directory, {.shape = shape});
}

}  // namespace

StoreCopy::StoreCopy(const std::filesystem::path& directory, Shape shape)
    : directory_(directory, Directory::Access::create),
      engine_(begin_copy(directory_, shape), {}, {.workers = Workers::none}) {
  replay(engine_);
  engine_.start();
}

void StoreCopy::finish() {
  engine_.compactor().flush();
  throw_unless_ok(engine_.close());
  directory_.finish_copy();
}

}  // namespace mckv::detail
