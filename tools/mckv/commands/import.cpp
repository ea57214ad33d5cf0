// import-leveldb.
#include <fmt/core.h>

#include "base/console.h"
#include "base/interrupt.h"
#include "base/new_store.h"
#include "base/progress_bar.h"
#include "base/units.h"
#include "commands/commands.h"
#include "formats/leveldb_directory.h"

namespace mckv::cli {

Exit run_import_leveldb(const Arguments& arguments) {
  constexpr std::size_t batch_bytes = std::size_t{256} << 10;
  const LevelDbDirectory old(arguments.directory);
  defer_interrupts();
  NewStore copy(arguments.new_directory, arguments.directory, arguments.store);
  std::uint64_t records = 0;
  {
    ProgressBar bar("Copying");
    std::uint64_t copied_bytes = 0;
    Batch batch;
    const auto write_batch = [&] {
      stop_if_interrupted();
      require(copy.db().write(batch));
      bar.update(copied_bytes += batch.size_bytes(), 0);
      batch.clear();
    };
    old.read(copy.scratch(), [&](std::string_view key, std::string_view value) {
      ++records;
      batch.put(key, value);
      if (batch.size_bytes() >= batch_bytes || !batch.status().ok()) write_batch();
    });
    write_batch();
  }
  copy.finish(old.file_permissions());
  tell(fmt::format("Copied {} from {} to {}.", counted(records, "record"), arguments.directory,
                   arguments.new_directory));
  return Exit::done;
}

}  // namespace mckv::cli
