// Prints the guarantees of two new stores with no option set: one in a directory, and one attached
// to a pool. Both go in the current directory.
#include <libpmemobj.h>
#include <mckv/db.h>

#include "program.h"

namespace {

constexpr std::size_t pool_bytes = std::size_t{128} << 20;

std::string_view guarantee_of(const mckv::Db& db) {
  switch (db.stats().guarantee) {
    case mckv::Guarantee::process_crash:
      return "process_crash";
    case mckv::Guarantee::power_loss_after_sync:
      return "power_loss_after_sync";
    case mckv::Guarantee::power_loss:
      return "power_loss";
  }
  return "unknown";
}

}  // namespace

int main() {
  using namespace mckv::test;
  std::cout << guarantee_of(must(mckv::Db::open("store"))) << ' ';

  PMEMobjpool* pool = pmemobj_create("pool", "probe", pool_bytes, 0600);
  if (pool == nullptr) fail(pmemobj_errormsg());
  auto* anchor = static_cast<PMEMoid*>(pmemobj_direct(pmemobj_root(pool, sizeof(PMEMoid))));
  std::cout << guarantee_of(must(mckv::Db::attach(pool, anchor))) << '\n';
  pmemobj_close(pool);
}
