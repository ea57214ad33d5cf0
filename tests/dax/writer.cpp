// Goes on with the workload from where the store has got to, until it is killed or a write fails.
// Whenever the first N writes are sure to survive power loss, it prints "DIR promised N".
//
// Usage: dax_writer DIR MODE PROMISED, where PROMISED is the last writer's last promise.
//
//   dax          promises each write, and never syncs
//   sync_writes  the same, with that option
//   sync         promises after each call of sync()
//   liar         the planted fault: promises after a sync() that it leaves out, and then waits
#include <unistd.h>

#include "workload.h"

namespace mckv::test {
namespace {

// Small, so that kills land among flushes, merges and splits.
constexpr std::size_t root_bytes = 4 * min_root_bytes;
constexpr std::uint64_t writes_per_sync = 100;

[[noreturn]] void write(const std::string& directory, std::string_view mode,
                        std::uint64_t promised) {
  const bool lies = mode == "liar";
  const bool promises_each = mode == "dax" || mode == "sync_writes";
  if (!lies && !promises_each && mode != "sync") fail("there is no such mode");
  const auto promise = [&](std::uint64_t writes) {
    std::cout << directory + " promised " + std::to_string(writes) + '\n' << std::flush;
  };

  Db db =
      must(Db::open(directory, {.sync_writes = mode == "sync_writes", .root_bytes = root_bytes}));
  const Guarantee needed = promises_each ? Guarantee::power_loss : Guarantee::power_loss_after_sync;
  if (db.stats().guarantee != needed) fail("the store's guarantee does not fit the mode");

  std::uint64_t writes = audit(db, promised);
  promise(writes);  // What an open for writing has recovered is durable.
  for (;;) {
    must(apply(db, ++writes));
    if (promises_each) {
      promise(writes);
    } else if (writes % writes_per_sync == 0) {
      if (!lies) must(db.sync());
      promise(writes);
      // More writes would fill the root, and its flush would make the lie true.
      if (lies) ::pause();
    }
  }
}

}  // namespace
}  // namespace mckv::test

int main(int argc, char** argv) {
  if (argc != 4) mckv::test::fail("usage: dax_writer DIR MODE PROMISED");
  mckv::test::write(argv[1], argv[2], std::stoull(argv[3]));
}
