// Passes if a store is sound and holds a prefix of the workload with all that was promised, and
// prints that prefix's length. It changes nothing, so the next writer meets what the crash left.
//
// Usage: dax_checker DIR PROMISED
#include "workload.h"

int main(int argc, char** argv) {
  using namespace mckv::test;
  if (argc != 3) fail("usage: dax_checker DIR PROMISED");
  const mckv::CheckReport report = must(mckv::check(argv[1]));
  if (!report.ok()) fail("damaged: " + report.faults.front().what);
  const mckv::Db db = must(mckv::Db::open(argv[1], {.read_only = true}));
  std::cout << audit(db, std::stoull(argv[2])) << '\n';
}
