// A store inside the application's own libpmemobj pool, beside its other objects. With
// libpmemobj-cpp, pass `pool.handle()` to Db::attach.
#include <libpmemobj.h>
#include <mckv/db.h>
#include <unistd.h>

#include <iostream>
#include <memory>
#include <string>

#include "must.h"

struct Root {
  std::uint64_t starts;  // The application's own data.
  PMEMoid store;         // The anchor: OID_NULL until the first attach fills it in.
};

// One run of the application. Returns whether the store remembers the run before.
bool start(const char* path) {
  const std::unique_ptr<PMEMobjpool, void (*)(PMEMobjpool*)> pool(
      access(path, F_OK) == 0 ? pmemobj_open(path, "example")
                              : pmemobj_create(path, "example", 64 << 20, 0600),
      pmemobj_close);
  if (!pool) must({mckv::Code::io_error, pmemobj_errormsg()});
  auto* root = static_cast<Root*>(pmemobj_direct(pmemobj_root(pool.get(), sizeof(Root))));
  ++root->starts;
  pmemobj_persist(pool.get(), &root->starts, sizeof root->starts);

  // The pool does not grow, so the store's root, and with it its logs, should be small beside it.
  // Declared after the pool, the store closes before it.
  mckv::Db db = must(mckv::Db::attach(pool.get(), &root->store, {.root_bytes = 1 << 20}));
  const auto before = db.get("last start");
  must(db.put("last start", std::to_string(root->starts)));
  std::cout << "start " << root->starts << "; the last was " << (before.ok() ? *before : "never")
            << '\n';
  return before.ok() && *before == std::to_string(root->starts - 1);
}

int main() {
  start("application.pool");
  return start("application.pool") ? 0 : 1;
}
