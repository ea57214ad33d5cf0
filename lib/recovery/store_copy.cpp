#include "recovery/store_copy.h"

#include "engine/replay.h"
#include "graph/compression_settings.h"
#include "pool/directory_storage.h"

namespace mckv::detail {

StoreCopy::Target::Target(const std::filesystem::path& path, mode_t readers)
    // Whoever may read the pools may also search the directory.
    : Directory(path, Access::create, readers | (readers & (S_IRUSR | S_IRGRP | S_IROTH)) >> 2) {
  begin_copy();
}

StoreCopy::Target::~Target() {
  // If this fails too, the mark stays.
  if (!filled) std::ignore = guarded([this] { remove_store(list()); });
}

StoreCopy::StoreCopy(const std::filesystem::path& directory, Shape shape, mode_t readers)
    : readers_(readers),
      target_(directory, readers_),
      engine_(create_copy_storage(target_, {.shape = shape}, readers_), {},
              {.workers = Workers::none}) {
  replay(engine_);
  engine_.start();
}

void StoreCopy::finish() {
  CompressionSettings(engine_.graph()).has_any() ? engine_.compactor().compact({})
                                                 : engine_.compactor().flush();
  throw_unless_ok(engine_.close());
  target_.filled = true;
  target_.finish_copy();
}

}  // namespace mckv::detail
