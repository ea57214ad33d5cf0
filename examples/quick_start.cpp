// Opens a store, writes a few keys, reads one back and lists those with a prefix.
#include <mckv/db.h>

#include <iostream>

int main() {
  auto db = mckv::Db::open("fruit");
  if (!db.ok()) {
    std::cerr << db.status().message() << '\n';
    return 1;
  }

  mckv::Batch batch;
  batch.put("colour/lime", "green");
  batch.put("colour/cherry", "red");
  batch.put("taste/lime", "sour");
  if (const mckv::Status status = db->write(batch); !status.ok()) {
    std::cerr << status.message() << '\n';
    return 1;
  }

  const auto taste = db->get("taste/lime");
  std::cout << "a lime is " << (taste.ok() ? *taste : taste.status().message()) << '\n';

  mckv::Cursor colours = db->cursor(mckv::Range::prefix("colour/"));
  for (const auto [key, value] : colours) std::cout << key << " = " << value << '\n';
  return taste.ok() && colours.status().ok() ? 0 : 1;
}
