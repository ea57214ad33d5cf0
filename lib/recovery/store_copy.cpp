#include "recovery/store_copy.h"

#include "engine/replay.h"
#include "pool/directory_storage.h"
#include "pool/pool_file.h"

namespace mckv::detail {

StoreCopy::Target::~Target() {
  if (filled) return;
  // If this fails too, the mark stays.
  std::ignore = guarded([this] {
    for (const std::size_t number : list().pools)
      std::filesystem::remove(path() / PoolFile::name(number));
    // The pools must be gone for good before the mark is.
    sync();
    finish_copy();
  });
}

StoreCopy::StoreCopy(const std::filesystem::path& directory, Shape shape)
    : target_(directory),
      engine_(create_copy_storage(target_, {.shape = shape}), {}, {.workers = Workers::none}) {
  replay(engine_);
  engine_.start();
}

void StoreCopy::finish() {
  engine_.compactor().flush();
  throw_unless_ok(engine_.close());
  target_.filled = true;
  target_.finish_copy();
}

}  // namespace mckv::detail
